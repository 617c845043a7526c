"""When each row of a table happened, from one column or from a date and a time of day."""

import re

import numpy as np
import pandas as pd

from callorbit.model.errors import InputError
from callorbit.traffic.reading.account import shown
from callorbit.traffic.reading.headers import says_utc, unit_in
from callorbit.traffic.reading.numbers import read_numbers
from callorbit.traffic.reading.stamps import read_stamps
from callorbit.traffic.reading.stretches import DAY
from callorbit.traffic.reading.table import Table
from callorbit.traffic.reading.texts import as_text
from callorbit.traffic.reading.vocabulary import TOTAL, plain
from callorbit.traffic.records import Floats, Mask

_EPOCH_SECONDS = (6e8, 4.2e9)  # 1989 to 2103
_SERIAL_DAYS = (32874, 73051)  # a spreadsheet's 1990 to 2100
_SERIAL_1970 = 25569
_CONTENT = ("outcome", "event", "attempts", "answered", "abandoned", "wait", "service", "duration")


def place_in_time(table: Table) -> bool:
    """Add the columns `time` and `offset`, drop rows without a time, and say if on a clock."""
    if {"arrival", "date"} <= table.headers.keys() and _date_has_the_time(table):
        del table.headers["arrival"]
    field = "arrival" if "arrival" in table else "date"
    bare = None if {"arrival", "date"} <= table.headers.keys() else _bare_numbers(table, field)
    if bare is None:
        time, offset = _from_calendar(table, field)
        clock = True
    else:
        time, offset, clock = _from_numbers(table, field, bare)
    if says_utc(table.headers[field]):
        offset = np.nan_to_num(offset)
    table["time"], table["offset"] = time, offset
    _drop_timeless(table, field)
    return clock


def time_until(table: Table, field: str) -> Floats:
    """The time from each row's start to the moment in this column. NaN where there is none."""
    start, offset = table["time"], table["offset"]
    if (bare := _bare_numbers(table, field)) is not None:
        return np.asarray(_from_numbers(table, field, bare)[0] - start)
    end = read_stamps(table, field)
    dated = end.day + np.nan_to_num(end.clock) - start - np.nan_to_num(end.offset - offset)
    return np.asarray(np.where(np.isnan(end.day), (end.clock - start) % DAY, dated))


def holds_moments(table: Table, field: str) -> bool:
    """Whether a column such as "answer time" has moments, rather than durations or counts."""
    if table[field].dtype.kind == "M":
        return True
    if (bare := _bare_numbers(table, field)) is not None:
        return bool(np.nanmedian(bare) > _EPOCH_SECONDS[0])
    later = time_until(table, field)
    return bool(np.isfinite(later).any() and 0 <= np.nanquantile(later, 0.75) < 3600)


def _date_has_the_time(table: Table) -> bool:
    """Beside a full timestamp, a column named "time" or "interval" may well be a length."""
    sample = table["date"][:: max(len(table) // 200, 1)]
    times = {time for cell in sample for time in re.findall(r"(?<![-+\d:])\d+:\d\d", as_text(cell))}
    return len(times) > 1 and "arrival" not in table.options.columns


def _bare_numbers(table: Table, field: str) -> Floats | None:
    """The column's values, if it holds numbers that are not dates such as 20260302."""
    column = table[field]
    if column.dtype.kind in "mM":
        return None
    cells = [as_text(cell).strip() for cell in column[:: max(len(column) // 200, 1)]]
    sample = [cell for cell in cells if re.search(r"\d", cell)]

    def share(pattern: str) -> float:
        return sum(bool(re.fullmatch(pattern, cell)) for cell in sample) / max(len(sample), 1)

    year = r"(19|20)\d\d" if field != "date" else r"(19|20)?\d\d"
    dotted = share(r"\d+\. ?\d\d?\. ?\d\d.*")
    packed = share(rf"{year}(0[1-9]|1[0-2])[0-3]\d(\d{{6}})?")
    if share(r"[-+]?[\d.,'\s]+([eE][-+]?\d+)?") < 0.5 or dotted > 0.4 or packed > 0.9:
        return None
    numbers = read_numbers(table, field)
    return numbers if np.isfinite(numbers).any() else None


def _from_numbers(table: Table, field: str, values: Floats) -> tuple[Floats, Floats, bool]:
    """Times, offsets, and whether the numbers turned out to be on a clock."""
    name = table.headers[field]
    unknown = np.full(len(values), np.nan)
    known = values[np.isfinite(values)]
    low, high = np.quantile(known[:: max(len(known) // 1000, 1)], [0.05, 0.95])
    for scale in (1, 1e3, 1e6, 1e9):
        if _EPOCH_SECONDS[0] < low / scale and high / scale < _EPOCH_SECONDS[1]:
            table.account.assume(f"{shown(name)} is Unix time.")
            return _within(values / scale, *_EPOCH_SECONDS), np.zeros(len(values)), True
    if _SERIAL_DAYS[0] <= low and high < _SERIAL_DAYS[1] and _is_serial(table, name, high - low):
        table.account.assume(f"{shown(name)} counts days as a spreadsheet does, from 1900.")
        return np.round((_within(values, *_SERIAL_DAYS) - _SERIAL_1970) * DAY, 3), unknown, True
    unit = unit_in(name) or table.options.time_unit
    if unit is None:
        return _within(values, -1e15, 1e15), unknown, False
    table.account.assume(f"{shown(name)} is in {unit.name} from a midnight, with no date.")
    return _within(values, 0, _EPOCH_SECONDS[1] / unit.seconds) * unit.seconds, unknown, True


def _within(values: Floats, low: float, high: float) -> Floats:
    return np.where((values >= low) & (values <= high), values, np.nan)


def _is_serial(table: Table, name: str, span: float) -> bool:
    """A log in bare numbers may also start near 46,000, but its calls fit into its span."""
    if table.options.time_unit and plain(name) == "arrival":
        return False
    if plain(name) != "arrival":  # seconds of the day fall in the same range, but spread wider
        return "date" in plain(name) or (span < 1500 and unit_in(name) is None)
    if "service" not in table:
        return False
    service = read_numbers(table, "service")
    return not np.isfinite(service).any() or bool(np.nansum(service) > 5000 * span)


def _from_calendar(table: Table, field: str) -> tuple[Floats, Floats]:
    both = field == "arrival" and "date" in table
    if both and (numbers := _bare_numbers(table, field)) is not None:
        if np.nanmedian(numbers) > _EPOCH_SECONDS[0]:
            return _from_numbers(table, field, numbers)[:2]
        unknown = np.full(len(table), np.nan)
        day, clock, offset = unknown, _clock_from_numbers(table, numbers), unknown
    else:
        day, clock, offset = read_stamps(table, field)
    if np.isfinite(day).sum() >= np.isfinite(clock).sum() / 2:
        return day + np.nan_to_num(clock), offset
    if both:
        return _dates(table) + clock, offset
    backwards = clock < np.fmax.accumulate(clock) - 3600  # calls may be listed as they end
    if backwards.any():
        raise InputError(
            f"{table.cite(field, backwards)}, a time of day that is earlier than those above it, "
            "and no column is known to give the date. Add one, or give --column date=HEADER."
        )
    table.account.assume("The file has times of day but no date, so it is taken to be one day.")
    return clock, offset


def _dates(table: Table) -> Floats:
    """The date column's midnights. A date that is written only once holds for the rows below it."""
    if (numbers := _bare_numbers(table, "date")) is None:
        day = read_stamps(table, "date").day
    elif _SERIAL_DAYS[0] <= np.nanmedian(numbers) < _SERIAL_DAYS[1]:
        day = (np.floor(_within(numbers, *_SERIAL_DAYS)) - _SERIAL_1970) * DAY
    else:
        day = np.full(len(table), np.nan)
    blank = table.blank("date", np.isnan(day))
    if blank.mean() > 0.5:
        table.account.assume("An empty date is the date of the row above.")
        day = np.where(blank, pd.Series(day).ffill(), day)
    table["dateless"] = np.isnan(day)
    return day


def _clock_from_numbers(table: Table, numbers: Floats) -> Floats:
    """Times of day written as a share of the day, an hour, 930 or 93005."""
    top = np.nanmax(numbers, initial=0)
    name = shown(table.headers["arrival"])
    if (numbers % 1 > 0).any():
        if top < 1:
            table.account.assume(f"{name} is the time of day as a share of 24 hours.")
            return np.round(numbers * DAY, 3)
        return read_stamps(table, "arrival").clock  # 9.30
    if 24 < top < 100:  # the numbers of intervals, whose length is unknown
        return np.full(len(numbers), np.nan)
    scale, form = (10000, "hours") if top <= 24 else (100, "hhmm") if top <= 2400 else (1, "hhmmss")
    packed = numbers * scale
    hour, minute, second = packed // 10000, packed // 100 % 100, packed % 100
    table.account.assume(f"{name} is the time of day in {form}.")
    valid = (packed >= 0) & (packed <= 240000) & (minute < 60) & (second < 60)
    return np.where(valid, 3600 * hour + 60 * minute + second, np.nan)


def _drop_timeless(table: Table, field: str) -> None:
    timeless = np.isnan(table["time"])
    if not timeless.any():
        return
    notes = np.zeros(len(table), bool)
    notes[timeless] = _notes(table.only(timeless), field)
    # A total row without a label stands at the top or at the bottom.
    filled = np.flatnonzero(~notes)
    if len(filled) > 2 and "outcome" not in table:
        ends = filled[[0, -1]]
        notes[ends] = table.blank(field, timeless)[ends]
    if not notes.all():
        table.drop(notes, "empty, title or total rows")
    timeless = np.isnan(table["time"])
    if "dateless" in table.columns and table["dateless"].sum() > timeless.sum() / 2:
        field = "date"
    table.tolerate(
        field,
        timeless,
        "which is not a date or time",
        "Write times as 2026-03-02 09:30:00, check --date-order, or name the right column with "
        f"--column {field}=HEADER.",
        "Such rows are left out.",
    )
    table.drop(timeless, "no readable time")


def _notes(table: Table, field: str) -> Mask:
    """Which of these rows without a time were never meant to be calls or intervals."""
    content = [each for each in _CONTENT if each in table]
    empty = np.ones(len(table), bool)
    for each in content or [field]:
        empty = table.blank(each, empty)
    repeated = table.where(field, lambda cell: cell == table.headers[field])
    totals = [table.where(each, TOTAL.match) for each in ("label", "date", "queue", field)]
    return np.asarray(empty | repeated | np.any(totals, axis=0))
