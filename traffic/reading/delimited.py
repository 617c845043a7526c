"""Tables in text: CSV with any usual separator, and title lines above the header.

Only the columns that were recognised are loaded. Cells stay text, so that nothing is guessed
here, except that plain numbers in a comma-separated file are left to pandas, for speed.
"""

import csv
import io
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from callorbit.model.errors import InputError
from callorbit.traffic.reading import headers
from callorbit.traffic.reading.account import Account
from callorbit.traffic.reading.files import require_few_rows, truncated
from callorbit.traffic.reading.options import Options
from callorbit.traffic.reading.table import NUMERIC, Table
from callorbit.traffic.reading.texts import LONGEST_CELL, characters_of
from callorbit.traffic.reading.vocabulary import BANK, TOTAL

_SEPARATORS = ",;\t|"
_SAMPLE = 2**18
_PLAIN_NUMBER = re.compile(r"\s*(-?\d+(\.\d*)?(e[-+]?\d+)?)?\s*")


def read_delimited(name: str, data: bytes, options: Options, account: Account) -> Table:
    """The table in UTF-8 text."""
    lines = data[:_SAMPLE].decode(errors="replace").split("\n")
    tried = [
        (top, separator)
        for top in range(min(len(lines), headers.ROWS_ABOVE_HEADER))
        for separator in _SEPARATORS
    ]
    best, header = headers.choose(
        name, [split(lines[top], separator) for top, separator in tried], options.columns
    )
    top, separator = tried[best]
    if not re.compile(rb"[^ \n,;\t|]").search(data, start := _after_line(data, top)):
        raise InputError(f"{name} has a header but no rows. Check the dates that were exported.")
    width = len(header.names)
    if header.layout is BANK and separator == "\t":
        data = data[:start] + _with_tabs(data[start:], width)
    _require_whole_last_line(name, data, separator, start)
    sample = [split(line, separator) for line in lines[top + 1 : top + 200]]
    numeric = [
        place
        for field, place in header.places.items()
        if field in NUMERIC and separator == "," and options.decimal != ","
        if all(_PLAIN_NUMBER.fullmatch(row[place]) for row in sample if place < len(row))
    ]
    places = {**header.places, "label": 0, "surplus": width}
    cells = load_columns(name, data, separator, places, account, numeric, skip=top + 1)
    names = {field: header.names[place].strip() for field, place in header.places.items()}
    table = Table(name, header.layout, names, cells, options, account, _decimal(sample, separator))
    _drop_overlong(table)
    return table


def split(line: str, separator: str) -> list[str]:
    """The cells of one line."""
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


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
    start = _after_line(data, skip - 1)
    end = len(data) - len(data[-_SAMPLE:]) + len(data[-_SAMPLE:].rstrip())
    require_few_rows(name, lines := data.count(b"\n", start, end) + 1)
    # A header of our own lets rows be shorter or longer than the first.
    numbering = separator.join(map(str, range(max(places.values()) + 1)))
    text = b"\n".join([numbering.encode(), memoryview(data)[start:end]])
    widths = _likely_widths(data[start : start + _SAMPLE // 8], separator, places.values())
    try:
        loaded = _load(name, text, separator, {**widths, **dict.fromkeys(numeric, "float")}, quoted)
    except ValueError:  # some cell further down is not a plain number
        loaded = _load(name, text, separator, widths, quoted)
    full = [
        place
        for place, cells in loaded.items()
        if cells.dtype.kind == "S" and characters_of(cells)[:, -1].any()
    ]
    if full:
        wide = _load(name, text, separator, dict.fromkeys(full, f"S{LONGEST_CELL}"), quoted)
        loaded |= {p: each.astype(f"S{np.strings.str_len(each).max()}") for p, each in wide.items()}
    rows = len(next(iter(loaded.values())))
    account.rows += rows
    if lines > rows:
        account.warn(
            f"{name} has {lines - rows:,} line breaks inside quoted cells. If those lines are "
            "calls, a quotation mark is out of place and they were not counted."
        )
    cells = {field: loaded[place] for field, place in places.items()}
    return {**cells, "row": np.arange(skip + 1, skip + 1 + rows)}


def _load(
    name: str, text: bytes, separator: str, types: Mapping[int, str], quoted: bool
) -> dict[int, Any]:
    try:
        frame = pd.read_csv(
            io.BytesIO(text),
            sep=separator,
            usecols=sorted(types),
            dtype={str(place): kind for place, kind in types.items()},
            na_values={str(place): [""] for place, kind in types.items() if kind == "float"},
            keep_default_na=False,
            index_col=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
            encoding_errors="replace",
        )
    except pd.errors.ParserError:
        raise InputError(
            f"{name} is truncated or damaged: a quotation mark is never closed. Export it again."
        ) from None
    return {place: np.asarray(frame[str(place)].values, kind) for place, kind in types.items()}


def _likely_widths(head: bytes, separator: str, places: Iterable[int]) -> dict[int, str]:
    """Room for the cells of the first rows and a little more. Too little costs a second pass."""
    rows = [split(line, separator) for line in head.decode(errors="replace").split("\n")]
    longest = {
        place: max((len(row[place].encode()) for row in rows if place < len(row)), default=0)
        for place in places
    }
    return {p: f"S{min((size + 5) // 8 * 8 + 8, LONGEST_CELL)}" for p, size in longest.items()}


def _after_line(data: bytes, index: int) -> int:
    place = 0
    for _ in range(index + 1):
        place = data.find(b"\n", place) + 1 or len(data)
    return place


def _with_tabs(body: bytes, width: int) -> bytes:
    """Some of the bank's rows have spaces in place of a tab."""
    if b" " not in body:
        return body
    return b"\n".join(
        b"\t".join(line.split()) if line.count(b"\t") < width - 1 else line
        for line in body.split(b"\n")
    )


def _require_whole_last_line(name: str, data: bytes, separator: str, start: int) -> None:
    """A last line without a newline is cut if it starts like the one above but has fewer cells."""
    tail = data[max(start, len(data) - _SAMPLE) :].decode(errors="replace").split("\n")
    if len(tail) < 2 or not tail[-1].strip():
        return
    above, last = split(tail[-2], separator), split(tail[-1], separator)
    if not 0 < len(last) < len(above) or TOTAL.match(last[0]):
        return
    begun, usual = (re.sub(r"\d+", "9", row[0]) for row in (last, above))
    if usual.startswith(begun) or len(last) > 2:
        raise truncated(name, data.count(b"\n") + 1)


def _decimal(sample: list[list[str]], separator: str) -> str | None:
    """The decimal mark that the first rows show beyond doubt, or that the separator implies."""
    cells = "\n".join(cell.strip() for row in sample for cell in row)
    marks = set(re.findall(r"(?m)^(?:0(?=[.,])|\d+(?![.,]\d{3}\b))([.,])\d+%?$", cells))
    if len(marks) == 1:
        return str(marks.pop())
    return "." if separator == "," and "," not in cells else None


def _drop_overlong(table: Table) -> None:
    """A separator inside a cell moves every later cell into the wrong column."""
    overlong = table["surplus"] != b""
    table.tolerate(
        "surplus",
        overlong,
        "beyond the last column of the header",
        "Put cells that hold the separator, such as decimal commas, in quotation marks.",
        "Such rows are left out.",
    )
    table.drop(overlong, "more cells than the header")
    del table.columns["surplus"]
