"""Dates and times of day as people write them, with day and month never swapped by a guess."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from callorbit.model.errors import InputError
from callorbit.traffic.reading.shapes import Shape, shapes
from callorbit.traffic.reading.stretches import DAY
from callorbit.traffic.reading.table import Table
from callorbit.traffic.records import Floats

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_GAP = r"(?:st|nd|rd|th)?[-/., ?]{1,2}"  # a character that is not ASCII arrives as ?
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?\s+)?"
    rf"(?:(?P<a>9999|99?|{_MONTH}){_GAP}(?P<b>99?|{_MONTH}){_GAP}(?P<c>9999|99?)[.?]?"
    r"|(?P<compact>9{8}|9{6}))"
)
_TIME = (
    r"(?P<h>99?)[:.h](?P<m>99)(?:[:.](?P<s>99)(?:[.,:](?P<f>9+))?)?(?:\s*(?P<half>[ap])\.?m\.?)?"
    r"|(?P<hour>99?)\s*(?P<noon>[ap])m|(?<=[t9])(?P<hms>9{6})"
)
_UNTIL = r"(?<!t99:99)(?<!:99:99)(?<![.,]999)\s*(?:-|to)\s*"
_UNTIL += r"(?P<last>99?)[:.]99(?:\s*(?P<ending>[ap])m)?"
_ZONE = r"\s*(?:(?P<utc>z|utc|gmt)?(?:(?P<sign>[-+])(?P<zh>99?):?(?P<zm>99)?)?|[a-z]{1,3}t)"
_STAMP = re.compile(
    rf"""[\s'="]*(?:{_DATE}(?:t|,?\s+(?:at\s+)?|_|(?=9{{6}})|(?=[\s"]*$)))?"""
    rf"""(?:(?:{_TIME})(?:{_UNTIL}|{_ZONE}))?[\s"]*"""
)
_MONTH_STARTS = np.arange("1970-01", "2200-02", dtype="M8[M]").astype("M8[D]").astype(np.int64)
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}  # where year, month and day are
_SAID = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Stamps(NamedTuple):
    """The parts of each cell in seconds, NaN where the cell has no such part or is unreadable."""

    day: Floats  # its midnight, from 1970-01-01
    clock: Floats  # from midnight
    offset: Floats  # ahead of UTC


def read_stamps(table: Table, field: str) -> Stamps:
    """A column of dates, times of day, or both."""
    column = table[field]
    if column.dtype.kind in "mM":
        return _from_pandas(pd.Series(column))
    day, clock, offset = np.full((3, len(table)), np.nan)
    doubtful = np.full((3, len(table)), -1, np.int16)
    unreadable = np.zeros(len(table), bool)
    dotted = True
    for shape in shapes(column):
        if not (stamp := _STAMP.fullmatch(shape.text)):
            continue
        if stamp["h"] or stamp["hour"] or stamp["hms"]:
            clock[shape.rows], offset[shape.rows] = _clock(shape, stamp), _offset(shape, stamp)
            unreadable[shape.rows] = np.isnan(clock[shape.rows])
        if stamp["a"] or stamp["compact"]:
            parts, order = _date_parts(shape, stamp, table.options.date_order)
            if order:
                day[shape.rows] = _midnights(parts, order)
                unreadable[shape.rows] |= np.isnan(day[shape.rows])
            else:
                doubtful[:, shape.rows] = parts
                dotted &= shape.text[stamp.end("a")] == "."
    if (rows := doubtful[0] >= 0).any():
        day[rows] = _settle_order(table, field, doubtful, dotted)
        unreadable[rows] |= np.isnan(day[rows])
    day[unreadable] = clock[unreadable] = np.nan
    return Stamps(day, clock, offset)


def _from_pandas(column: pd.Series) -> Stamps:
    nothing = np.full(len(column), np.nan)
    if column.dtype.kind == "m":
        return Stamps(nothing, column.dt.total_seconds().to_numpy(), nothing)
    local = column.dt.tz_localize(None)
    day, clock = np.divmod((local - pd.Timestamp("1970-01-01")).dt.total_seconds().to_numpy(), DAY)
    if column.dt.tz is None:
        return Stamps(day * DAY, clock, nothing)
    offset = (local - column.dt.tz_convert(None)).dt.total_seconds().to_numpy()
    return Stamps(day * DAY, clock, offset)


def _clock(shape: Shape, stamp: re.Match[str]) -> Floats:
    hour, minute, second = (shape.integer(stamp.span(part)) for part in "hms")
    if stamp["hms"]:
        packed = shape.integer(stamp.span("hms"))
        hour, minute, second = packed // 10000, packed // 100 % 100, packed % 100
    hour = hour + shape.integer(stamp.span("hour"))
    valid = (minute < 60) & (second <= 60)
    if half := stamp["half"] or stamp["noon"]:
        valid &= hour <= 12
        hour = hour % 12 + 12 * (half == "p")
    elif half := stamp["ending"]:  # as in 11:30-12:00 PM: the start is less than 12 hours earlier
        last = shape.integer(stamp.span("last")) % 12 + 12 * (half == "p")
        hour = (last - (last - hour) % 12) % 24
    seconds = 3600 * hour + 60 * minute + second + shape.fraction(stamp.span("f"))
    return np.where(valid & (seconds <= DAY), seconds, np.nan)


def _offset(shape: Shape, stamp: re.Match[str]) -> Floats | float:
    if not stamp["sign"]:
        return 0.0 if stamp["utc"] else np.nan
    seconds = 3600.0 * shape.integer(stamp.span("zh")) + 60 * shape.integer(stamp.span("zm"))
    return -seconds if stamp["sign"] == "-" else seconds


def _date_parts(
    shape: Shape, stamp: re.Match[str], given: str | None
) -> tuple[NDArray[np.int64], str | None]:
    """The three numbers of each date as written, and their order if the shape alone shows it."""
    if stamp["compact"]:
        first, last = stamp.span("compact")
        order = given or "ymd"
        cuts = [first, *((last - 4, last - 2) if order == "ymd" else (first + 2, first + 4)), last]
        return np.array([shape.integer((cuts[i], cuts[i + 1])) for i in range(3)]), order
    parts = np.array([shape.integer(stamp.span(part)) for part in "abc"])
    named = None
    for place, part in enumerate("ab"):
        if stamp[part].isalpha():
            parts[place], named = _MONTHS.index(stamp[part][:3]) + 1, ("mdy", "dmy")[place]
    return parts, "ymd" if stamp["a"] == "9999" else named or given


def _midnights(parts: NDArray[np.integer], order: str) -> Floats:
    year, month, day = (parts[place].astype(np.int64) for place in _ORDERS[order])
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    valid = (year >= 1970) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0)
    days = _MONTH_STARTS[months] + day - 1
    return np.where(valid & (days < _MONTH_STARTS[months + 1]), days * DAY, np.nan)


def _settle_order(table: Table, field: str, doubtful: NDArray[np.int16], dotted: bool) -> Floats:
    """The dates in the one order that the calendar allows."""
    rows = doubtful[0] >= 0
    days = {order: _midnights(doubtful[:, rows], order) for order in _ORDERS}
    valid = {order: int(np.isfinite(each).sum()) for order, each in days.items()}
    orders = [order for order in _ORDERS if valid[order] == max(valid.values())]
    if not valid[orders[0]]:
        return days["dmy"]
    if dotted and "dmy" in orders:  # no country writes month.day.year
        orders = ["dmy"]
    spans = {order: np.nanmax(days[order]) - np.nanmin(days[order]) for order in orders}
    if orders[0] != "ymd" and spans.get("ymd", 0) >= min(
        spans[each] for each in orders[:-1] or orders
    ):
        orders = [order for order in orders if order != "ymd"]  # rare, so it needs some evidence
    chosen = days[orders[0]]
    differing = np.zeros(len(table), bool)
    for order in orders[1:]:
        differing[rows] |= np.nan_to_num(days[order]) != np.nan_to_num(chosen)
    if differing.any():
        raise InputError(
            f"{table.cite(field, differing)}, which may be written "
            f"{' or '.join(_SAID[order] for order in orders)}, and no other row settles it. "
            f"Give {' or '.join(f'--date-order {order}' for order in orders)}."
        )
    table.account.assume(f"Dates are written {_SAID[orders[0]]}.")
    return chosen
