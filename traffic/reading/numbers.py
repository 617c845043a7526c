"""Counts and durations as people write them: 1.234,5 and 1,234.5, 2:17, 00:02:17 and 2m 17s.

"1,234" may be a thousand times more or less. The other cells of its column decide, then the rest
of the file, and failing both the user is asked.
"""

import re
from typing import NamedTuple

import numpy as np

from callorbit.model.errors import InputError
from callorbit.model.units import HOUR, SECOND, unit_named
from callorbit.traffic.reading.account import shown
from callorbit.traffic.reading.headers import unit_in
from callorbit.traffic.reading.shapes import Shape, shapes
from callorbit.traffic.reading.stretches import DAY
from callorbit.traffic.reading.table import Table
from callorbit.traffic.records import Floats, Mask

_NUMBER = re.compile(r"""[\s'="]*([-+]?)(9[9 '.,]*?|[.,]9+)(e[-+]?9+)?[\s"]*""")
_WRITTEN = {
    mark: re.compile(rf"(9*|9{{1,3}}(?:[ '{other}]99)*(?:[ '{other}]999)+)(?:[{mark}]9*)?")
    for mark, other in (".,", ",.")
}
_CLOCK = re.compile(
    r"[\s']*(?P<sign>-?)(?:(?P<d>9{1,4}) days?,? )?(?P<a>9{0,6}):(?P<b>99)(?::(?P<c>99))?"
    r"(?:[.,](?P<f>9+))?\s*"
)
_AMOUNT = re.compile(
    r"\s*(9{1,9})(?:[.,](9+))?\s*(ms|h|hrs?|hours?|m|mins?|minutes?|s|secs?|seconds?)(?![a-z])\s*"
)


class Durations(NamedTuple):
    """A column of durations. NaN where there is none."""

    values: Floats
    bare: bool  # whether some are numbers whose unit nobody stated


def read_numbers(table: Table, field: str, *, whole: bool = False) -> Floats:
    """The cells that are numbers, and NaN for the others. `whole` says that counts are expected."""
    column = table[field]
    if column.dtype.kind == "f":
        return np.where(np.isfinite(column), column, np.nan)
    return _numbers(table, field, list(shapes(column)), whole)


def read_counts(table: Table, field: str, *, whole: bool = True) -> Floats:
    """Numbers that are not negative, and NaN in empty cells."""
    values = read_numbers(table, field, whole=whole)
    faulty = ~(values >= 0) & ~table.blank(field, np.isnan(values)) | (values > 1e12)
    if faulty.any():
        raise InputError(
            f"{table.cite(field, faulty)}, which is not a count. Correct it, or name the right "
            f"column with --column {field}=HEADER."
        )
    return values


def read_durations(table: Table, field: str) -> Durations:
    """Durations in seconds. Bare numbers are in the header's unit, else that of --time-unit."""
    column = table[field]
    if column.dtype.kind == "m":
        return Durations(_checked(table, field, np.array(column.total_seconds())), False)
    found = [] if column.dtype.kind == "f" else list(shapes(column))
    values = _numbers(table, field, found) if found else read_numbers(table, field)
    unit = unit_in(table.headers[field]) or table.options.time_unit
    bare = unit is None and bool((values > 0).any())
    with np.errstate(over="ignore"):
        values *= (unit or SECOND).seconds
    for shape in found:
        if clock := _CLOCK.fullmatch(shape.text):
            values[shape.rows] = _clock(table, field, shape, clock)
        elif shape.text and not _AMOUNT.sub("", shape.text):
            values[shape.rows] = sum(
                (shape.integer(part.span(1)) + shape.fraction(part.span(2)))
                * unit_named(field, part[3]).seconds
                for part in _AMOUNT.finditer(shape.text)
            )
    return Durations(_checked(table, field, values), bare)


def _numbers(table: Table, field: str, found: list[Shape], whole: bool = False) -> Floats:
    readings = [(shape, _readings(shape)) for shape in found]
    mark = table.options.decimal or _decimal_mark(table, field, readings, whole)
    values = np.full(len(table), np.nan)
    for shape, options in readings:
        if mark in options:
            values[shape.rows] = options[mark]
        elif len(options) == 1 and not table.options.decimal:
            (values[shape.rows],) = options.values()
    return np.where(np.isfinite(values), values, np.nan)


def _readings(shape: Shape) -> dict[str, Floats]:
    """What these cells come to under each decimal mark that fits them."""
    if not (number := _NUMBER.fullmatch(shape.text)):
        return {}
    if not (number[1] or number[3] or number[2].strip("9")) and len(number[2]) < 16:
        return dict.fromkeys(".,", shape.integer(number.span(2)).astype(float))
    readings: dict[str, Floats] = {}
    first, last = number.span(2)
    for mark, pattern in _WRITTEN.items():
        if not pattern.fullmatch(number[2]):
            continue
        grouped = number[2].strip(f"9{mark}") != ""
        if grouped and (number[3] or (shape.characters[:, first] == ord("0")).any()):
            continue
        kept = [i for i in range(first, last) if shape.text[i] in ("9", mark)]
        kept = [*range(*number.span(1)), *kept, *range(*number.span(3))]
        text = np.ascontiguousarray(shape.characters[:, kept])
        text[text == ord(",")] = ord(".")
        with np.errstate(over="ignore"):
            readings[mark] = text.view(f"S{len(kept)}").ravel().astype(float)
    return readings


def _decimal_mark(
    table: Table, field: str, readings: list[tuple[Shape, dict[str, Floats]]], whole: bool
) -> str:
    certain = {next(iter(options)) for _, options in readings if len(options) == 1}
    doubtful = [
        (shape, options)
        for shape, options in readings
        if len(options) == 2 and not np.array_equal(options["."], options[","])
    ]
    if len(certain) == 1 or not doubtful:
        return min(certain, default=".")
    shape, options = doubtful[0]
    hints = {table.decimal} - {None}
    if whole:
        thousands = "," if "." in shape.text else "."
        if any(len(each) == 2 and (each["."] == each[","]).all() for _, each in readings):
            hints = {thousands}  # the other counts have no decimals
        elif (np.minimum(options["."], options[","]) % 1).any():
            hints.add(thousands)
    if len(hints) == 1 and not certain:
        return str(hints.pop())
    row = table["row"][shape.rows[0]]
    raise InputError(
        f"{table.name} row {row} has a number written as {shape.text.strip()} in column "
        f"{shown(table.headers[field])}, whose mark may stand for decimals or for thousands. "
        "Say how decimals are written with --decimal point or --decimal comma."
    )


def _clock(table: Table, field: str, shape: Shape, clock: re.Match[str]) -> Floats:
    days, first, second, third = (shape.integer(clock.span(part)) for part in "dabc")
    seconds = 60.0 * first + second
    name = table.headers[field]
    if clock["c"]:
        seconds = 60 * seconds + third
    elif table.options.time_unit == HOUR or re.search(r"(?i)h:mm(?!:)", name):
        seconds *= 60
    else:
        table.account.assume(
            "A duration such as 2:17 is minutes and seconds (--time-unit h makes it hours)."
        )
    seconds += days * DAY + shape.fraction(clock.span("f"))
    return np.where((second < 60) & (third < 60), -seconds if clock["sign"] else seconds, np.nan)


def _checked(table: Table, field: str, values: Floats) -> Floats:
    usable: Mask = (values >= 0) & (values < 1e12)
    table.tolerate(
        field,
        ~usable & ~table.blank(field, np.isnan(values)),
        "which is not a duration of 0 or more",
        f"Write it as 137, 2:17 or 00:02:17. To use another column give --column {field}=HEADER, "
        f"and to use none, --column {field}=.",
        "The row is used, with that duration unknown.",
    )
    return values if usable.all() else np.where(usable, values, np.nan)
