"""Which methods the data allow, and one answer from their findings.

IDs are direct evidence, so they lead where they settle H. Timestamps are fitted as well, because
they rest on other assumptions: where the two disagree, the answer covers both. Both use
every hour of the selected days, since a window hides the retries that come after it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from callorbit.model.calls import NOBODY, CallLog
from callorbit.model.errors import InputError
from callorbit.model.interval import Interval
from callorbit.model.results import Progress
from callorbit.model.tables import show
from callorbit.traffic.demand.balance import Balance
from callorbit.traffic.demand.callers import from_callers
from callorbit.traffic.demand.counts import Counts
from callorbit.traffic.demand.findings import WIDEST, MethodFinding, between, covering
from callorbit.traffic.records import Traffic

_ENOUGH_TO_CHECK = 200_000  # attempts


class Choice(NamedTuple):
    """The finding to report, why, and all the findings behind it."""

    headline: MethodFinding
    reason: str
    methods: tuple[MethodFinding, ...]


def choose(
    traffic: Traffic, counts: Counts, method: str, ignore_callers: bool, progress: Progress
) -> Choice:
    """Estimate with neither H nor λ given."""
    selected, traffic = traffic.whole_days is not None, traffic.context
    calls = traffic.calls
    has_ids = calls is not None and bool((calls.caller != NOBODY).any())
    _require_data(method, calls is not None, has_ids, counts.has_outcomes)
    if calls is None or method == "counters" or not counts.lost.any():
        return _bounds_only(counts, calls is not None)
    found = []
    if has_ids and not ignore_callers and method != "timestamps":
        progress(0.0, "linking calls by caller")
        found.append(from_callers(traffic, calls))
    if method != "callers":
        only_check = bool(found) and found[0].identifiable
        found.append(_from_timestamps(traffic, calls, only_check, progress))
    methods = tuple(_with_demand(each, counts) for each in found)
    headline = found[0]
    if len(found) == 2:
        headline, reason = _reconciled(*found)
    elif method != "auto":
        reason = f"The method was set to {method}."
    else:
        ids = "Caller IDs were ignored" if has_ids else "The log has no caller IDs"
        reason = f"{ids}, so retries were sought in the timestamps."
    if selected:
        reason += " H is that of all hours, since retries cross the edges of the selected ones."
    return Choice(headline, reason, methods)


def _require_data(method: str, has_calls: bool, has_ids: bool, has_outcomes: bool) -> None:
    if method in ("callers", "timestamps"):
        needs = {
            "a row for each call, not counters": has_calls,
            "the outcome of each call": has_outcomes,
            "caller IDs": has_ids or method == "timestamps",
        }
        for need, met in needs.items():
            if not met:
                raise InputError(
                    f"--method {method} needs {need}, which these data lack. Leave out --method."
                )


def _bounds_only(counts: Counts, has_calls: bool) -> Choice:
    if not counts.has_outcomes:
        reason, note = "No outcomes are recorded, so only attempts were counted.", ""
    elif not counts.lost.any():
        reason = "No attempt was lost, so counting is enough."
        note = "With no losses there is nothing to say about H."
    else:
        source = "Only the counters were used" if has_calls else "The data are counters"
        reason = f"{source} and neither H nor λ was given, so λ has bounds only."
        note = "Counters cannot separate λ from H: give --retry-probability or --arrival-rate."
    found = MethodFinding("counters", caveat=note)
    return Choice(found, reason, (found,))


def _from_timestamps(
    traffic: Traffic, calls: CallLog, only_check: bool, progress: Progress
) -> MethodFinding:
    from callorbit.traffic.demand.timestamps import from_timestamps  # loads Numba

    if not only_check or len(calls) <= _ENOUGH_TO_CHECK:
        return from_timestamps(traffic, calls, progress)
    stop = calls.arrival[_ENOUGH_TO_CHECK]
    early = replace(traffic, observed=np.minimum(traffic.observed, stop))
    found = from_timestamps(early, calls[calls.arrival < stop], progress)
    return replace(found, note=f"From the first {_ENOUGH_TO_CHECK:,} attempts. {found.note}")


def _with_demand(found: MethodFinding, counts: Counts) -> MethodFinding:
    """The finding with the λ and the primary calls that follow from its H."""
    if not found.identifiable:
        return found
    delay = found.estimates.get("retry_delay")
    balance = Balance(counts, delay.value if delay else None)
    demand = balance.estimates(found.estimates["retry_probability"])
    return replace(found, estimates={**demand, **found.estimates})


def _reconciled(callers: MethodFinding, timestamps: MethodFinding) -> tuple[MethodFinding, str]:
    by_id, by_time = callers.span, timestamps.span
    if by_id and by_time and (by_id.low > by_time.high or by_time.low > by_id.high):
        reason = "Caller IDs and timestamps were both used, and they disagree."
        return _covering_both(callers, by_id, by_time), reason
    if callers.identifiable and by_id:
        if not (timestamps.identifiable and by_time):
            return callers, "Caller IDs link retries to losses; timestamps could not check them."
        value = min(callers.readings, key=lambda reading: abs(reading - by_time.value))
        found = _with_retry(callers, Interval(value, by_id.low, by_id.high))
        return found, "Caller IDs link retries to losses, and timestamps agree with them."
    if timestamps.identifiable and _borne_out(timestamps, callers):
        caveat = f"{timestamps.caveat} {callers.caveat}".strip()
        found = replace(timestamps, caveat=caveat, warnings=callers.warnings)
        return found, "Caller IDs leave H open, so retries were sought in the timestamps."
    by_timestamps = (
        f"Timestamps suggest H = {show(by_time, digits=2)}, which IDs do not bear out."
        if timestamps.identifiable
        else timestamps.caveat
    )
    both = replace(callers, caveat=f"{callers.caveat} {by_timestamps}")
    return both, "Neither caller IDs nor timestamps settle H."


def _borne_out(timestamps: MethodFinding, callers: MethodFinding) -> bool:
    """Whether IDs allow the H of timestamps, and show no retries too slow for those to see."""
    if callers.span and timestamps.estimates["retry_probability"].value not in callers.span:
        return False
    delay, linked = timestamps.estimates.get("retry_delay"), callers.linked_delay
    return linked is None or (delay is not None and linked.low <= delay.high)


def _covering_both(callers: MethodFinding, by_id: Interval, by_time: Interval) -> MethodFinding:
    retry = covering(by_id.value, (by_id, by_time))
    caveat = (
        f"The methods disagree: H is {between(by_id)} by caller IDs, but {between(by_time)} by "
        "timestamps."
    )
    found = replace(callers, caveat=f"{caveat} {callers.caveat}".strip())
    if retry.high - retry.low > WIDEST:
        return replace(found, estimates={})
    return _with_retry(found, retry)


def _with_retry(found: MethodFinding, retry: Interval) -> MethodFinding:
    return replace(found, estimates={**found.estimates, "retry_probability": retry})
