"""Tables in text: CSV with any usual separator, and title lines above the header.

Only the columns that were recognised are loaded. Cells stay text, so that nothing is guessed
here, except that plain numbers in a comma-separated file are left to pandas, for speed.
"""

import re

import numpy as np

from callorbit.model.errors import InputError
from callorbit.traffic.reading import headers
from callorbit.traffic.reading.account import Account
from callorbit.traffic.reading.files import truncated
from callorbit.traffic.reading.loading import after_line, load_columns, split
from callorbit.traffic.reading.options import Options
from callorbit.traffic.reading.table import NUMERIC, Table
from callorbit.traffic.reading.vocabulary import BANK, TOTAL, plain

_SEPARATORS = ",;\t|"
_SAMPLE = 2**18
# Avaya CMS spreads a row's interval over three cells, as 11:30,-,12:00PM.
_SPLIT_RANGE = re.compile(
    rb'(?im)^[ "]*(\d\d?:\d\d)[ "]*([,;\t|])[ "]*-[ "]*\2[ "]*(\d\d?:\d\d(?: ?[ap]m)?)"?'
)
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
    if not re.compile(rb"[^ \n,;\t|]").search(data, start := after_line(data, top)):
        raise InputError(f"{name} has a header but no rows. Check the dates that were exported.")
    width = len(header.names)
    if header.layout is BANK and separator == "\t":
        data = data[:start] + _with_tabs(data[start:], width)
    _require_whole_last_line(name, data, separator, start)
    ranges = _SPLIT_RANGE.search(data, start, start + _SAMPLE)
    if ranges:
        data = data[:start] + _SPLIT_RANGE.sub(rb"\1-\3\2\2", data[start:])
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
    if ranges and "date" not in names and (date := _title_date(lines[:top], separator)):
        names["date"], cells["date"] = "Date", np.full(len(cells["row"]), date.encode())
    table = Table(name, header.layout, names, cells, options, account, _decimal(sample, separator))
    _drop_overlong(table)
    return table


def _title_date(titles: list[str], separator: str) -> str | None:
    """The date in a line such as "Date:,3/16/2026" above the header."""
    rows = (split(line, separator) for line in titles)
    return next((row[1] for row in rows if len(row) > 1 and plain(row[0]) == "date"), None)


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
