"""Chosen columns of delimited text as arrays, in little more memory than the arrays take.

pandas does the parsing, a block of rows at a time. Text columns are as wide as their first and last
cells suggest, and are read a second time if another cell turns out not to fit.
"""

import csv
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from callorbit.model.errors import InputError
from callorbit.traffic.reading.account import Account
from callorbit.traffic.reading.files import require_few_rows
from callorbit.traffic.reading.texts import LONGEST_CELL, characters_of

_SAMPLE = 2**14
_BLOCK = 2**17


class _Source(NamedTuple):
    name: str
    rows: memoryview
    lines: int
    separator: str
    quoted: bool
    spaced: bool  # skipping spaces takes time even where there are none


class _Headed:
    """A header and then the rows, as one stream, without a copy of the rows.

    It is no `io` class, since pandas would decode that and then encode it again.
    """

    def __init__(self, header: bytes, rows: memoryview) -> None:
        self._left = [memoryview(header), rows]

    def read(self, size: int) -> bytes:
        part = 0 if self._left[0] else 1
        piece, self._left[part] = self._left[part][:size], self._left[part][size:]
        return bytes(piece)

    def __iter__(self) -> Iterator[bytes]:
        return iter(lambda: self.read(_BLOCK), b"")


def split(line: str, separator: str) -> list[str]:
    """The cells of one line."""
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def after_line(data: bytes, index: int) -> int:
    """Where the text goes on after the line of this index, counted from 0."""
    place = 0
    for _ in range(index + 1):
        place = data.find(b"\n", place) + 1 or len(data)
    return place


def load_columns(
    name: str,
    data: bytes,
    separator: str,
    places: Mapping[str, int],
    account: Account,
    numeric: Collection[int] = (),
    *,
    skip: int = 0,
    quoted: bool = True,
) -> dict[str, Any]:
    """These columns below the first `skip` lines: numbers where `numeric` holds true, else text."""
    start, tail = after_line(data, skip - 1), data[-_SAMPLE:]
    end = len(data) - len(tail) + len(tail.rstrip())
    body = memoryview(data)[start:end]
    require_few_rows(name, lines := _count_lines(body))
    source = _Source(name, body, lines, separator, quoted, data.find(b" ", start) >= 0)
    widths = _likely_widths(source, set(places.values()))
    try:
        loaded = _load(source, {**widths, **dict.fromkeys(numeric, "float")})
    except ValueError:  # some cell further down is not a plain number
        loaded = _load(source, widths)
    full = [
        place
        for place, cells in loaded.items()
        if cells.dtype.kind == "S" and characters_of(cells)[:, -1].any()
    ]
    if full:
        for place, cells in _load(source, dict.fromkeys(full, f"S{LONGEST_CELL}")).items():
            loaded[place] = cells.astype(f"S{np.strings.str_len(cells).max()}")
    rows = len(next(iter(loaded.values())))
    account.rows += rows
    if lines > rows:
        account.warn(
            f"{name} has {lines - rows:,} line breaks inside quoted cells. If those lines are "
            "calls, a quotation mark is out of place and they were not counted."
        )
    cells = {field: loaded[place] for field, place in places.items()}
    return {**cells, "row": np.arange(skip + 1, skip + 1 + rows, dtype=np.int32)}


def _count_lines(text: memoryview) -> int:
    """Several times faster than `bytes.count`."""
    codes = np.frombuffer(text, np.uint8)
    blocks = (codes[first : first + _BLOCK] for first in range(0, len(codes), _BLOCK))
    return 1 + sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks)


def _likely_widths(source: _Source, places: Iterable[int]) -> dict[int, str]:
    head, tail = bytes(source.rows[:_SAMPLE]), bytes(source.rows[-_SAMPLE:])
    lines = [*head.split(b"\n"), *tail.split(b"\n")[1:]]
    rows = [split(line.decode(errors="replace"), source.separator) for line in lines]
    widths = {}
    for place in places:
        longest = max((len(row[place].encode()) for row in rows if place < len(row)), default=0)
        widths[place] = f"S{min((longest + 2) // 8 * 8 + 8, LONGEST_CELL)}"
    return widths


def _load(source: _Source, types: Mapping[int, str]) -> dict[int, Any]:
    # With a header of our own, rows may be shorter or longer than the first.
    numbering = source.separator.join(map(str, range(max(types) + 1))) + "\n"
    columns = {place: np.empty(source.lines, kind) for place, kind in types.items()}
    filled = 0
    try:
        with pd.read_csv(
            _Headed(numbering.encode(), source.rows),
            sep=source.separator,
            usecols=sorted(types),
            dtype={str(place): kind for place, kind in types.items()},
            na_values={str(place): [""] for place, kind in types.items() if kind == "float"},
            keep_default_na=False,
            index_col=False,
            skip_blank_lines=False,
            skipinitialspace=source.spaced,
            quoting=csv.QUOTE_MINIMAL if source.quoted else csv.QUOTE_NONE,
            encoding_errors="replace",
            low_memory=False,
            chunksize=_BLOCK,
        ) as blocks:
            for block in blocks:
                for place, column in columns.items():
                    column[filled : filled + len(block)] = block[str(place)].to_numpy()
                filled += len(block)
    except pd.errors.ParserError:
        raise InputError(
            f"{source.name} is truncated or damaged: a quotation mark is never closed. "
            "Export it again."
        ) from None
    return {place: column[:filled] for place, column in columns.items()}
