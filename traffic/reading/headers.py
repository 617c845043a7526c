"""Finding the header row among titles and notes, and which field each column holds."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from callorbit.model.errors import InputError, quoted
from callorbit.model.units import Unit, unit_named
from callorbit.traffic.reading.account import listed, shown
from callorbit.traffic.reading.vocabulary import (
    BANK,
    DETAIL_RECORD,
    GENERAL,
    QUEUE_LOG,
    Layout,
    plain,
)

ROWS_ABOVE_HEADER = 50
MAX_COLUMNS = 1000

_UNIT = re.compile(
    r"(?:[\W_]+(?:in[\W_]+)?|(?<=[a-z])(?=[A-Z]))"
    r"(?i:(ms|milliseconds|s|secs?|seconds|mins?|minutes|h|hrs|hours))[\W_]*$"
)
_REMARK = re.compile(r"(?i)[(\[]?\b(?:h?h:mm(?::ss)?|mm:ss|local(?: time)?)\b[)\]]?")
_UTC = re.compile(r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z]|\s*[-+]\d)")
_STAMP = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}")


class Header(NamedTuple):
    """A row of column names, and what was recognised in it."""

    layout: Layout
    names: Sequence[str]
    places: Mapping[str, int]  # field → column

    @property
    def usable(self) -> bool:
        """Whether it says when calls came."""
        return "arrival" in self.places or "date" in self.places


def match(names: Sequence[str], columns: Mapping[str, str]) -> Header:
    """The fields among these names. The user's `columns` come before the usual names."""
    if len(names) > MAX_COLUMNS or any(_STAMP.search(name) for name in names):
        return Header(GENERAL, names, {})
    exact = [plain(name[:200]) for name in names]
    keys = [plain(_UNIT.sub("", _UTC.sub("", _REMARK.sub("", name[:200])))) for name in names]
    given = {}
    for field, name in columns.items():
        if name and name in names:
            given[field] = names.index(name)
        elif plain(name) and plain(name) in exact:
            given[field] = exact.index(plain(name))
    for layout in (BANK, QUEUE_LOG, GENERAL):
        places = dict(given)
        for field, known in layout.fields.items():
            free = [
                (known.index(key), place)
                for place, key in enumerate(keys)
                if key in known and place not in places.values()
            ]
            if free and field not in columns:
                places[field] = min(free)[1]
        if all(field in places for field in layout.required):
            break
    return Header(layout, names, places)


def choose(
    name: str, candidates: Sequence[Sequence[str]], columns: Mapping[str, str]
) -> tuple[int, Header]:
    """The candidate row with the most known names, once it is seen to be readable."""
    headers = [match(names, columns) for names in candidates]
    best = max(range(len(headers)), key=lambda i: (len(headers[i].places), _words(candidates[i])))
    header = headers[best]
    if not header.places and any(_STAMP.search(cell) for cell in candidates[best]):
        raise InputError(
            f"{name} has no header row, so its columns cannot be told apart. Add one. If it is a "
            f"switch's Master.csv or other call detail record: {_WHY_NOT_DETAIL_RECORDS}"
        )
    _require_columns(name, header, columns)
    return best, header


def unit_in(name: str) -> Unit | None:
    """The unit that a header states, as in "Wait (min)" or "talk_ms"."""
    found = _UNIT.search(_REMARK.sub("", name))
    return unit_named(name, found[1]) if found else None


def says_utc(name: str) -> bool:
    """Whether a header states that its times are in UTC."""
    return bool(_UTC.search(name))


_WHY_NOT_DETAIL_RECORDS = (
    "those have a row for each leg of a call and count an IVR's answer as an answer, so they "
    "cannot show who was lost. Use the queue's own log, such as Asterisk's queue_log."
)


def _words(names: Sequence[str]) -> int:
    return sum(any(map(str.isalpha, name[:50])) for name in names[:MAX_COLUMNS])


def _require_columns(name: str, header: Header, columns: Mapping[str, str]) -> None:
    names = [each for each in header.names if each.strip()]
    for field, wanted in columns.items():
        if wanted and field not in header.places:
            near = get_close_matches(wanted[:100], [each[:100] for each in names], n=1)
            fix = f"Did you mean {shown(near[0])}?" if near else f"It has {listed(names)}."
            raise InputError(f"{name} has no column {quoted(wanted)} (--column {field}). {fix}")
    keys = [plain(each[:200]) for each in header.names]
    if DETAIL_RECORD.intersection(keys) and "outcome" not in columns:
        raise InputError(
            f"{name} holds a switch's call detail records: {_WHY_NOT_DETAIL_RECORDS} "
            "If you have reduced it to one row a call, say so with --column outcome=HEADER."
        )
    if not header.usable:
        raise InputError(
            f"{name} has no column that is known to hold the time of a call or the start of an "
            f"interval. Its header seems to be {listed(names) or 'empty'}. "
            "Name the column with --column arrival=HEADER."
        )
    for place in header.places.values():
        if [each.strip() for each in header.names].count(header.names[place].strip()) > 1:
            raise InputError(
                f"{name} has two columns named {shown(header.names[place])}. Rename or remove one."
            )
