"""Tables in text: CSV with any usual separator, and title lines above the header.

Only the columns that were recognised are loaded. Cells stay text, so that nothing is guessed
here, except that plain numbers in a comma-separated file are left to pandas, for speed.
"""

import csv
import io
import re
from collections.abc import Collection, Mapping

import pandas as pd

from callorbit.model.errors import InputError
from callorbit.traffic.reading import headers
from callorbit.traffic.reading.account import Account
from callorbit.traffic.reading.files import require_few_rows, truncated
from callorbit.traffic.reading.options import Options
from callorbit.traffic.reading.table import NUMERIC, Table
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
    body = b"".join(data.split(b"\n", top + 1)[top + 1 :])
    if not body.strip(f" \n{separator}".encode()):
        raise InputError(f"{name} has a header but no rows. Check the dates that were exported.")
    width = len(header.names)
    if header.layout is BANK and separator == "\t":
        body = _with_tabs(body, width)
    _require_whole_last_line(name, body, separator, top + 2)
    sample = [
        split(line, separator) for line in lines[top + 1 : top + 200][:-1] or lines[top + 1 :]
    ]
    numeric = [
        place
        for field, place in header.places.items()
        if field in NUMERIC and separator == "," and options.decimal != ","
        if all(_PLAIN_NUMBER.fullmatch(row[place]) for row in sample if place < len(row))
    ]
    places = {**header.places, "label": 0, "surplus": width}
    frame = load_columns(name, body, separator, places, numeric, first_row=top + 2)
    account.rows += len(frame)
    if (joined := body.rstrip().count(b"\n") + 1 - len(frame)) > 0:
        account.warn(
            f"{name} has {joined:,} line breaks inside quoted cells. If those lines are calls, "
            "a quotation mark is out of place and they were not counted."
        )
    names = {field: header.names[place].strip() for field, place in header.places.items()}
    table = Table(name, header.layout, names, frame, options, account, _decimal(sample, separator))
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
    body: bytes,
    separator: str,
    places: Mapping[str, int],
    numeric: Collection[int] = (),
    *,
    first_row: int = 1,
    quoted: bool = True,
) -> pd.DataFrame:
    """These columns of headerless text, as numbers where `numeric` holds true and else as text."""
    require_few_rows(name, body.count(b"\n"))
    numbering = separator.join(map(str, range(max(places.values()) + 1)))
    try:
        frame = pd.read_csv(
            io.BytesIO(b"\n".join([numbering.encode(), body.rstrip()])),
            sep=separator,
            usecols=sorted(set(places.values())),
            dtype={str(place): float if place in numeric else object for place in places.values()},
            na_values={str(place): [""] for place in numeric},
            keep_default_na=False,
            index_col=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
            encoding_errors="replace",
        )
    except ValueError:
        if numeric:
            return load_columns(name, body, separator, places, first_row=first_row, quoted=quoted)
        raise InputError(
            f"{name} is truncated or damaged: a quotation mark is never closed. Export it again."
        ) from None
    frame.index = pd.RangeIndex(first_row, first_row + len(frame))
    return pd.DataFrame({field: frame[str(place)] for field, place in places.items()}, copy=False)


def _with_tabs(body: bytes, width: int) -> bytes:
    """Some of the bank's rows have spaces in place of a tab."""
    if b" " not in body:
        return body
    return b"\n".join(
        b"\t".join(line.split()) if line.count(b"\t") < width - 1 else line
        for line in body.split(b"\n")
    )


def _require_whole_last_line(name: str, body: bytes, separator: str, first_row: int) -> None:
    """A last line without a newline is cut if it starts like the one above but has fewer cells."""
    tail = body[-_SAMPLE:].decode(errors="replace").split("\n")
    if len(tail) < 2 or not tail[-1].strip():
        return
    above, last = split(tail[-2], separator), split(tail[-1], separator)
    if not 0 < len(last) < len(above) or TOTAL.match(last[0]):
        return
    start, usual = (re.sub(r"\d+", "9", row[0]) for row in (last, above))
    if usual.startswith(start) or len(last) > 2:
        raise truncated(name, first_row + body.count(b"\n"))


def _decimal(sample: list[list[str]], separator: str) -> str | None:
    """The decimal mark that the first rows show beyond doubt, or that the separator implies."""
    cells = "\n".join(cell.strip() for row in sample for cell in row)
    marks = set(re.findall(r"(?m)^(?:0(?=[.,])|\d+(?![.,]\d{3}\b))([.,])\d+%?$", cells))
    if len(marks) == 1:
        return str(marks.pop())
    return "." if separator == "," and "," not in cells else None


def _drop_overlong(table: Table) -> None:
    """A separator inside a cell moves every later cell into the wrong column."""
    overlong = table.where("surplus", bool)
    table.tolerate(
        "surplus",
        overlong,
        "beyond the last column of the header",
        "Put cells that hold the separator, such as decimal commas, in quotation marks.",
        "Such rows are left out.",
    )
    table.drop(overlong, "more cells than the header")
    del table.frame["surplus"]
