"""Method 2: H and the retry delay from calls that carry the same ID.

A lost caller stays away for a time t only by neither retrying nor calling anyway, so

    share of lost callers not yet back = (1 − H·F(t)) × share of served callers not yet back,

where F is the law of the delay, of any shape. Two things cannot be read from the log, and the
interval spans both readings of each: whether lost callers would also make the quick callbacks that
served ones make, and whether calls without an ID hide retries of callers who had one.
"""

import math
from dataclasses import dataclass

import numpy as np

from callorbit.model.calls import NOBODY, CallLog, Outcome
from callorbit.model.interval import Interval
from callorbit.model.tables import percent, show
from callorbit.model.units import Dimension
from callorbit.traffic.demand.batches import t_quantile, wilson
from callorbit.traffic.demand.counts import end_times
from callorbit.traffic.demand.findings import WIDEST, MethodFinding, between, covering
from callorbit.traffic.demand.returns import (
    BINS,
    BINS_PER_OCTAVE,
    GROUPS,
    Returns,
    follow,
    shared_ids,
)
from callorbit.traffic.records import Floats, Mask, Traffic

METHOD = "callers"
_CLEAR = 3.0  # standard errors
_NOTABLE = 0.02  # a difference in H that is worth a sentence


@dataclass(frozen=True)
class _Linked:
    """H and the delay, as far as IDs show them."""

    retry: Interval
    delay: Interval | None
    window: float  # how long after a loss a call can count as its retry
    after_lost: float  # the shares of callers back within the window
    after_served: float
    callbacks: float  # the part of `after_served` beyond the rate at which anybody calls
    unfinished: float  # retries that may lie beyond the longest wait that can be seen


def from_callers(traffic: Traffic, calls: CallLog) -> MethodFinding:
    """Link calls by ID, and judge what the links leave open."""
    shared = shared_ids(calls)
    returns = follow(traffic, calls[(calls.caller != NOBODY) & ~shared])
    if returns is None:
        return MethodFinding(METHOD, caveat="No lost call has an ID that can be followed.")
    linked = _link(returns)
    shows, hides = _visibility(calls[~shared], returns.lags[returns.lags <= linked.window])

    def with_hidden(seen: float) -> float:
        # A retry is linked if it shows its ID, or is lost unseen and a later retry is linked.
        return min(seen / max(shows + hides * seen, 1e-9), 1.0)

    seen = linked.retry
    readings = (seen.value, with_hidden(seen.value))
    retry = Interval(
        readings[1] if readings[1] < 1 else sum(readings) / 2,
        seen.low,
        with_hidden(seen.high + linked.unfinished),
    )
    if selective := _selective(calls):
        # Those who leave no ID are then no random sample, and may retry always or never.
        known = float(np.mean(calls.caller[calls.lost] != NOBODY))
        retry = Interval(retry.value, known * retry.low, known * retry.high + 1 - known)
    caveat, *lesser = _caveats(calls, linked, retry, selective) or [""]
    window = show(linked.window, traffic.units, Dimension.SPAN, digits=2)
    note = (
        f"Within {window} the same ID is back after {percent(linked.after_lost)} of "
        f"{returns.followed:,} lost calls, and after {percent(linked.after_served)} of served ones."
    )
    note = " ".join((note, *lesser))
    warnings = tuple(_warnings(calls, shared, linked, selective))
    if retry.high - retry.low > WIDEST:
        caveat = f"IDs only put H {between(retry)}. {caveat}".strip()
        shown = linked.delay if seen.low > 0 else None
        return MethodFinding(METHOD, note, {}, caveat, warnings, retry, linked_delay=shown)
    estimates = {"retry_probability": retry}
    if linked.delay and retry.low > 0:
        # A link that skips a hidden retry spans two delays.
        direct, delay = 1 - hides * retry.value, linked.delay
        estimates["retry_delay"] = Interval(delay.value * direct, delay.low * direct, delay.high)
    return MethodFinding(METHOD, note, estimates, caveat, warnings, retry, readings=readings)


def _link(returns: Returns) -> _Linked:
    seen, expected, z = returns.contrast()
    bins = _window(returns, z)
    lost, served = returns.hazard[:, 0, :bins], returns.hazard[:, 1, :bins]
    steady = _steady_hazard(returns, bins)[:, None] * np.diff(returns.edges[:bins], prepend=0)
    # The share of lost callers who have retried by the end of each bin, on each reading.
    net, gross = (-np.expm1(np.cumsum(other - lost, axis=1)) for other in (served, steady))
    # Callbacks belong to served calls alone if at some lag lost callers clearly do not make them.
    curves = [gross] if np.any((z < -_CLEAR - 1) & (seen < expected / 2)) else [net, gross]
    shares = [_share(curve[:, -1], returns.followed) for curve in curves]
    delays = [_mean_delay(curve, returns.lag[:, :bins]) for curve in curves]
    still_coming = seen[-1] - expected[-1] > _CLEAR * math.sqrt(seen[-1] + expected[-1])
    return _Linked(
        retry=covering(shares[0].value, shares),
        delay=covering(delays[0].value, [each for each in delays if each]) if delays[0] else None,
        window=float(returns.edges[bins - 1]),
        after_lost=1 - math.exp(-lost[0].sum()),
        after_served=1 - math.exp(-served[0].sum()),
        callbacks=-math.expm1(steady[0].sum() - served[0].sum()),
        unfinished=_unfinished(curves[0][0]) if bins == BINS and still_coming else 0.0,
    )


def _window(returns: Returns, z: Floats) -> int:
    """How many bins to count: past the last clear excess, and on while that adds little noise."""
    clear = np.flatnonzero(z > _CLEAR)
    bins = min((int(clear[-1]) + 2) * BINS_PER_OCTAVE, BINS) if len(clear) else 1
    background = np.cumsum(returns.hazard[0, 1])
    allowed = background[bins - 1] + (0.02 if len(clear) else 0.2)
    return int(np.searchsorted(background, allowed, side="right"))


def _steady_hazard(returns: Returns, bins: int) -> Floats:
    """The rate at which callers call whatever happened: that of both kinds, after the window."""
    first = min(bins, BINS - BINS_PER_OCTAVE)
    last = min(first + 2 * BINS_PER_OCTAVE, BINS)
    length = returns.edges[last - 1] - returns.edges[first - 1]
    return np.asarray(returns.hazard[..., first:last].sum(axis=2).min(axis=1) / length)


def _margin(samples: Floats) -> float:
    """The jackknife's half-width."""
    return t_quantile(GROUPS - 1) * math.sqrt((GROUPS - 1) * samples[1:].var())


def _share(samples: Floats, trials: int) -> Interval:
    value, margin = float(np.clip(samples[0], 0, 1)) + 0.0, _margin(samples)
    least = wilson(value, trials)
    return Interval(
        value, max(min(value - margin, least.low), 0), min(max(value + margin, least.high), 1)
    )


def _mean_delay(retried: Floats, lag: Floats) -> Interval | None:
    if retried[:, -1].min() <= 0:
        return None
    means = np.sum(np.diff(retried, prepend=0) * lag, axis=1) / retried[:, -1]
    margin = _margin(means)
    return (
        Interval(means[0], max(means[0] - margin, 0), means[0] + margin) if means[0] > 0 else None
    )


def _unfinished(retried: Floats) -> float:
    """Retries still to come, if each doubling of the wait adds less by the same ratio."""
    before, last = np.diff(retried[[-1 - 2 * BINS_PER_OCTAVE, -1 - BINS_PER_OCTAVE, -1]])
    if last > retried[-1] / 3:  # hardly slowing, so there is no telling
        return 1.0
    ratio = min(last / before, 0.75) if before > 0 else 0.75
    return float(max(last, 0) * ratio / (1 - ratio))


def _selective(calls: CallLog) -> str:
    """How having an ID depends on what happened to the call, if it does."""
    known, served = calls.caller != NOBODY, calls.outcome == Outcome.SERVED
    kinds = {
        "lost calls": calls.lost,
        "calls served after a wait": served & (calls.wait > 0),
        "calls served at once": served & ~(calls.wait > 0),
    }
    sizes = {name: int(rows.sum()) for name, rows in kinds.items() if rows.sum() >= 50}
    shares = {name: float(known[kinds[name]].mean()) for name in sizes}
    if not shares or np.ptp(list(shares.values())) < 0.05 + 2 / math.sqrt(min(sizes.values())):
        return ""
    return ", ".join(f"{percent(share, 2)} of {name}" for name, share in shares.items())


def _visibility(calls: CallLog, lags: Floats) -> tuple[float, float]:
    """The chances that a retry shows its ID, and that it is lost without one.

    Retries come when the centre is busy, which may decide whether an ID is taken. So the chances
    are those of the calls that arrived one retry delay after a loss.
    """
    known: Mask = calls.caller != NOBODY
    lost = np.flatnonzero(calls.lost & known)
    due = end_times(calls)[lost] + np.resize(lags, len(lost))
    # The last call before then, since the next would find a queue that had had time to shorten.
    probe = np.searchsorted(calls.arrival, due) - 1
    probe -= probe == lost
    return float(known[probe].mean()), float(np.mean(~known[probe] & calls.lost[probe]))


def _caveats(calls: CallLog, linked: _Linked, retry: Interval, selective: str) -> list[str]:
    caveats = []
    if selective:
        caveats.append(
            f"IDs are not missing at random ({selective} have one), so linking undercounts."
        )
    elif retry.high - linked.retry.high - linked.unfinished > _NOTABLE:
        caveats.append(
            f"{percent(np.mean(calls.caller == NOBODY), 2)} of calls have no ID, so the interval "
            "runs from no retry being hidden among them to their full share."
        )
    if linked.callbacks > _NOTABLE:
        caveats.append("Served callers also call again soon, which blurs what counts as a retry.")
    if linked.unfinished > _NOTABLE:
        caveats.append("Lost callers are still coming back when observation stops.")
    return caveats


def _warnings(calls: CallLog, shared: Mask, linked: _Linked, selective: str) -> list[str]:
    warnings = []
    if shared.any():
        warnings.append(
            f"{shared.sum():,} calls carry IDs that are served too often to be one person's "
            f"({len(np.unique(calls.caller[shared])):,} such). They were counted but not linked."
        )
    if linked.callbacks > _NOTABLE:
        warnings.append(
            f"About {percent(linked.callbacks, 2)} of served callers call again soon after. Those "
            "calls are not retries of a loss, so they are among the primary calls."
        )
    if not selective and np.mean(((calls.caller == NOBODY) | shared)[calls.lost]) > 0.1:
        warnings.append("Lost callers without a usable ID are taken to retry as the others do.")
    if not linked.after_lost and not linked.after_served:
        warnings.append(
            "No ID ever calls again. If the column numbers calls rather than callers, use "
            "--ignore-callers."
        )
    return warnings
