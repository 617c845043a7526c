"""Tables with a row for each interval: calls offered, answered, abandoned and blocked.

Switches count a call as offered when it comes and as answered or abandoned when it ends, and some
calls leave in other ways. So the counts need not balance, and they are not made to.
"""

import numpy as np
import pandas as pd

from callorbit.model.errors import InputError
from callorbit.traffic.reading.account import shown
from callorbit.traffic.reading.call_table import is_flag, require_believable
from callorbit.traffic.reading.clock import to_zone
from callorbit.traffic.reading.headers import unit_in
from callorbit.traffic.reading.numbers import read_counts, read_durations
from callorbit.traffic.reading.part import COUNTS, Part, describe_columns, queue_names
from callorbit.traffic.reading.table import Table
from callorbit.traffic.reading.times import holds_moments, time_until
from callorbit.traffic.reading.vocabulary import plain
from callorbit.traffic.records import Floats

_USED = (
    *COUNTS,
    "arrival",
    "date",
    "end",
    "mean_service",
    "total_service",
    "mean_wrap_up",
    "mean_wait",
    "operators",
)


def holds_counters(table: Table) -> bool:
    """Whether the rows are intervals rather than calls."""
    if "attempts" in table.options.columns and "attempts" in table:
        return True
    counted = any(
        field in table and not is_flag(table, field) and not holds_moments(table, field)
        for field in COUNTS[1:]
    )
    if "caller" in table or "call_id" in table:
        return counted and "attempts" in table
    if "attempts" in table and ("outcome" not in table or "answered" in table):
        return True
    if "attempts" in table and not is_flag(table, "attempts"):
        raise InputError(
            f"{table.name} has both an outcome and a count of calls, "
            f"{shown(table.headers['attempts'])}. Give each outcome a column of counts; or, "
            "if each row is one call, set the count aside with --column attempts=."
        )
    return counted


def read_counters(table: Table, clock: bool) -> Part:
    """The intervals in a table whose rows have been placed in time."""
    describe_columns(table, _USED)
    columns = _counts(table)
    columns |= _means(table, columns, clock)
    if "operators" in table:
        operators = read_counts(table, "operators", whole=False)
        columns |= {"operators": operators} if np.isfinite(operators).any() else {}
    columns["duration"] = _lengths(table, clock)
    queues = queue_names(table)
    if clock:
        seen = pd.DataFrame({"time": table["time"], "queue": queues})
        to_zone(table, seen.duplicated().to_numpy())
    times = {field: table[field] for field in ("time", "offset")}
    frame = pd.DataFrame({**times, **columns, "queue": queues})
    unknown = frame[[field for field in COUNTS if field in frame]].isna().any(axis=1)
    frame = table.account.drop(frame, unknown, "a count is missing")
    return Part("table of counters", table.name, frame, clock)


def _counts(table: Table) -> dict[str, Floats]:
    read = {field: read_counts(table, field) for field in COUNTS if field in table}
    counts = {field: values for field, values in read.items() if np.isfinite(values).any()}
    ends = [field for field in COUNTS[1:] if field in counts]
    if "attempts" not in counts and ("answered" not in ends or len(ends) < 2):
        raise InputError(
            f"{table.name} has no count of the calls offered, nor of both the answered and the "
            "lost. Name one with --column attempts=HEADER."
        )
    _fill_empty(table, counts, ends)
    if "attempts" not in counts:
        table.account.assume(f"Attempts are the sum of {' and '.join(ends)} calls.")
        counts["attempts"] = np.sum([counts[field] for field in ends], axis=0)
    elif "blocked" in counts:
        _include_blocked(table, counts, ends)
    if "answered" in counts and "abandoned" not in counts:
        table.account.warn(
            "There is no count of abandoned calls, so every call that was neither answered nor "
            "blocked is taken as abandoned. That includes any that went to another queue."
        )
        rest = counts["attempts"] - counts["answered"] - counts.get("blocked", 0)
        counts["abandoned"] = np.maximum(rest, 0)
    return counts


def _fill_empty(table: Table, counts: dict[str, Floats], ends: list[str]) -> None:
    """Reports leave out zeros, but an empty cell is 0 only where the row's other counts agree."""
    ended = np.nansum([np.zeros(len(table)), *(counts[field] for field in ends)], axis=0)
    offered = np.nan_to_num(counts.get("attempts", ended))
    balanced = np.abs(offered - ended) <= 0.02 * offered
    for field, values in counts.items():
        # A column that never shows a zero must be writing it as nothing.
        silent = field != "attempts" and not (values == 0).any() and np.nanmin(values) <= 2
        zero = np.isnan(values) & (balanced | silent)
        if zero.any():
            table.account.assume(f"Empty cells in {shown(table.headers[field])} are 0.")
            values[zero] = 0.0
        if count := int(np.isnan(values).sum()):
            table.account.warn(
                f"{table.cite(field, np.isnan(values))}, and its other counts do not show that "
                f"this means 0. Such rows ({count:,}) are left out; to keep them, fill them in or "
                f"set the column aside with --column {field}=."
            )


def _include_blocked(table: Table, counts: dict[str, Floats], ends: list[str]) -> None:
    """Some switches count as offered only the calls that got a line."""
    offered, blocked = np.nansum(counts["attempts"]), np.nansum(counts["blocked"])
    ended = sum(np.nansum(counts[field]) for field in ends)
    if ended - offered > blocked / 2 > 0:
        table.account.assume("Blocked calls are not among the offered ones, so they are added.")
        counts["attempts"] = counts["attempts"] + counts["blocked"]
    else:
        table.account.assume("Blocked calls are among the offered ones.")


def _means(table: Table, counts: dict[str, Floats], clock: bool) -> dict[str, Floats]:
    means = {}
    answered = counts.get("answered", counts["attempts"])
    for field in ("total_service", "mean_service", "mean_wait"):
        if field not in table:
            continue
        values, bare = read_durations(table, field)
        values = np.where(answered > 0, values, np.nan)
        if field == "total_service":
            values = values / np.where(answered > 0, answered, 1)
        if clock:
            require_believable(table, field, values, bare, talk=field != "mean_wait")
        if np.isfinite(values).any():
            means[field.replace("total", "mean")] = values
    if "mean_service" in means:
        means["mean_service"] = means["mean_service"] + _after_talk(table)
    return means


def _after_talk(table: Table) -> Floats | float:
    """Wrap-up keeps an operator busy too, and a talk time leaves it out."""
    name = plain(table.headers.get("mean_service") or table.headers["total_service"])
    if not any(word in name for word in ("talk", "acd", "interaction")):
        return 0.0
    if "mean_hold" in table:
        table.account.warn(
            f"{shown(table.headers['mean_hold'])} is left out of the service time, since it may be "
            "a mean over held calls only. Export the handle time to include it."
        )
    if "mean_wrap_up" not in table:
        return 0.0
    table.account.assume("Service is talk time plus wrap-up.")
    return np.nan_to_num(read_durations(table, "mean_wrap_up").values)


def _lengths(table: Table, clock: bool) -> Floats:
    """The lengths that the rows state. Bare ones on a clock may be minutes, and are unused."""
    if "end" in table:
        lengths = time_until(table, "end")
        return np.where(lengths > 0, lengths, np.nan)
    if "duration" in table and (not clock or unit_in(table.headers["duration"])):
        lengths = read_durations(table, "duration").values
        return np.where(lengths > 0, lengths, np.nan)
    return np.full(len(table), np.nan)
