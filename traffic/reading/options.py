"""What the user says about a file, checked before the file is opened."""

import codecs
import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from callorbit.model.errors import InputError, quoted, unknown
from callorbit.model.units import Unit, unit_named
from callorbit.traffic.reading import stretches
from callorbit.traffic.reading.stretches import DAY, WEEK
from callorbit.traffic.reading.vocabulary import FIELDS, OUTCOME_CODES, plain
from callorbit.traffic.records import Floats

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_FIRST_MONDAY = 4 * DAY  # 1970-01-01 was a Thursday
_HOUR = r"(\d{1,2})(?::([0-5]\d))?"
_DATE_ORDERS = {"dmy": "dmy", "mdy": "mdy", "ymd": "ymd", "dayfirst": "dmy", "monthfirst": "mdy"}
_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}


@dataclass(frozen=True)
class Options:
    """How to understand a file. None leaves the matter to the file."""

    columns: Mapping[str, str] = field(default_factory=dict)  # field → header
    outcomes: Mapping[str, int] = field(default_factory=dict)  # plain word → code
    time_unit: Unit | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    timezone: ZoneInfo | None = None
    sheet: str | None = None
    queue: str | None = None


@dataclass(frozen=True)
class Selection:
    """The dates, hours of the day and days of the week to keep. None keeps all."""

    dates: Floats | None
    hours: Floats | None
    weekdays: Floats | None

    @property
    def given(self) -> bool:
        """Whether anything was selected."""
        return any(each is not None for each in (self.dates, self.hours, self.weekdays))

    @property
    def round_the_clock(self) -> bool:
        """Whether the user asked for all 24 hours, so that none may be taken as closed."""
        return self.hours is not None and stretches.length(self.hours) == DAY

    def between(self, first: float, last: float) -> Floats:
        """The selected time, for a log that runs from `first` to `last`."""
        chosen = np.array([[-np.inf, np.inf]]) if self.dates is None else self.dates
        for pattern, period in ((self.hours, DAY), (self.weekdays, WEEK)):
            if pattern is not None:
                chosen = stretches.overlap(chosen, stretches.repeated(pattern, period, first, last))
        return chosen


def parse_columns(columns: Mapping[str, str] | None) -> dict[str, str]:
    """Our field → their header."""
    parsed = {}
    for name, header in _pairs("--column", "FIELD=HEADER", columns):
        key = re.sub(r"[\s-]+", "_", name.strip().lower())
        key = {"start": "arrival", "time": "arrival", "offered": "attempts"}.get(key, key)
        if key not in FIELDS:
            raise unknown("field in --column:", name, FIELDS)
        parsed[key] = header
    return parsed


def parse_outcomes(outcomes: Mapping[str, str] | None) -> dict[str, int]:
    """Their word → the code of our outcome."""
    parsed = {}
    for word, outcome in _pairs("--outcome", "WORD=OUTCOME", outcomes):
        if (code := OUTCOME_CODES.get(plain(outcome))) is None:
            raise unknown("outcome in --outcome:", outcome, OUTCOME_CODES)
        parsed[plain(word)] = code
    return parsed


def parse_time_unit(name: str | None) -> Unit | None:
    """The unit of durations that are bare numbers."""
    return None if name is None else unit_named("--time-unit", name)


def parse_date_order(order: str | None) -> str | None:
    """One of dmy, mdy and ymd."""
    if order is not None and plain(order) not in _DATE_ORDERS:
        raise InputError(f"--date-order is {quoted(order)}. Use dmy, mdy or ymd.")
    return None if order is None else _DATE_ORDERS[plain(order)]


def parse_decimal(mark: str | None) -> str | None:
    """A point or a comma."""
    if mark is not None and str(mark).lower() not in _DECIMALS:
        raise InputError(f"--decimal is {quoted(mark)}. Use point or comma.")
    return None if mark is None else _DECIMALS[mark.lower()]


def parse_encoding(name: str | None) -> str | None:
    """The name of a text encoding."""
    if name is None:
        return None
    try:
        b"text".decode(name, errors="replace")
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"--encoding is {quoted(name)}, which is not a text encoding. "
            "Use a name such as utf-8, cp1252 or shift-jis."
        ) from None
    return codecs.lookup(name).name


def parse_timezone(name: str | None) -> ZoneInfo | None:
    """A zone of the IANA database, in any case."""
    if name is None:
        return None
    zones = {zone.lower(): zone for zone in available_timezones()}
    if (zone := zones.get(str(name).strip().lower())) is None:
        raise InputError(
            f"--timezone is {quoted(name)}, which is not a known zone. "
            "Use a name such as Europe/Berlin, America/Chicago or UTC."
        )
    return ZoneInfo(zone)


def parse_selection(dates: object, hours: object, weekdays: object) -> Selection:
    """Each is a range, or several with commas between."""
    return Selection(
        None if dates is None else stretches.union(*map(_dates, _items(dates))),
        None if hours is None else stretches.union(*map(_hours, _items(hours))),
        None if weekdays is None else stretches.union(*map(_weekdays, _items(weekdays))),
    )


def _pairs(flag: str, form: str, given: object) -> list[tuple[str, str]]:
    if given is None:
        return []
    if not isinstance(given, Mapping):
        raise InputError(f"{flag} takes pairs of the form {form}; from Python, give a dict.")
    return [(str(key), str(value)) for key, value in given.items()]


def _items(text: object) -> list[str]:
    return [item.strip() for item in str(text).lower().replace("–", "-").split(",")]


def _dates(text: str) -> Floats:
    first, dots, last = (part.strip() for part in text.partition(".."))
    try:
        start = _midnight(first) if first or not last else -np.inf
        end = _midnight(last or first) + DAY if last or not dots else np.inf
    except ValueError:
        start = end = 0.0
    if end <= start:
        raise InputError(
            f"--dates has {quoted(text)}. Give one day as 2026-03-02, or the first and the last "
            "as 2026-03-02..2026-03-08."
        )
    return np.array([[start, end]])


def _midnight(date: str) -> float:
    return (dt.date.fromisoformat(date) - dt.date(1970, 1, 1)).days * DAY


def _hours(text: str) -> Floats:
    start = end = 0
    if match := re.fullmatch(rf"{_HOUR}\s*(?:-|\.\.)\s*{_HOUR}", text):
        start, end = (3600 * int(match[i]) + 60 * int(match[i + 1] or 0) for i in (1, 3))
    if start == end or start >= DAY or end > DAY:
        raise InputError(
            f"--hours has {quoted(text)}. Give a start and an end on the 24-hour clock, "
            "as 9-17, 09:30-12:00 or 22-6."
        )
    return np.array([[start, end if end > start else end + DAY]], dtype=float)


def _weekdays(text: str) -> Floats:
    names = [name.strip() for name in re.split(r"-|\.\.", text)]
    days = [
        index
        for name in names
        for index, day in enumerate(_WEEKDAYS)
        if len(name) >= 2 and day.startswith(name)
    ]
    if len(days) != len(names) or len(days) > 2:
        raise InputError(f"--weekdays has {quoted(text)}. Write it as mon-fri, sun-thu or sat,sun.")
    start = (_FIRST_MONDAY + days[0] * DAY) % WEEK
    return np.array([[start, start + ((days[-1] - days[0]) % 7 + 1) * DAY]])
