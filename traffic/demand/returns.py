"""How soon the same ID calls again, after a lost call and after a served one.

Each identified call is followed from its end until the ID's next call, or until observation stops.
The waits are tallied in bins of growing width, apart for lost and served calls, and apart for
groups of callers so that a jackknife can leave out one group at a time.
"""

from dataclasses import dataclass

import numpy as np

from callorbit.model.calls import NOBODY, CallLog, Outcome
from callorbit.model.units import DAY
from callorbit.traffic.demand.counts import end_times
from callorbit.traffic.records import Floats, Mask, Traffic

OCTAVES, BINS_PER_OCTAVE = 22, 4
BINS = OCTAVES * BINS_PER_OCTAVE
GROUPS = 50
_CROWD = 20


@dataclass(frozen=True, eq=False)
class Returns:
    """Life tables, indexed [sample, 0 for lost and 1 for served, bin].

    Sample 0 holds everybody, and each later one lacks a group of callers.
    """

    edges: Floats  # the upper end of each bin
    returned: Floats
    at_risk: Floats
    lag: Floats  # [sample, bin]: the mean wait of lost callers who returned in the bin
    lags: Floats  # every such wait
    followed: int  # lost calls

    @property
    def hazard(self) -> Floats:
        """Each bin's part of −log(share not yet back), by Kaplan and Meier's product."""
        share = self.returned / np.maximum(self.at_risk, 0.5)
        return np.asarray(-np.log1p(-np.minimum(share, 1 - 1e-9)))

    def contrast(self) -> tuple[Floats, Floats, Floats]:
        """By octave: returns after losses, as seen, as expected of served callers, and z.

        z is that of the log-rank test between the two kinds of call.
        """
        (lost, served), (lost_risk, served_risk) = self.returned[0], self.at_risk[0]
        share = lost_risk / np.maximum(lost_risk + served_risk, 1e-9)
        both = lost + served
        columns = (
            lost,
            served * lost_risk / np.maximum(served_risk, 0.5),
            lost - both * share,
            both * share * (1 - share),
        )
        seen, expected, excess, variance = (x.reshape(OCTAVES, -1).sum(axis=1) for x in columns)
        return seen, expected, excess / np.sqrt(variance + 1)


def shared_ids(calls: CallLog) -> Mask:
    """Which calls carry an ID that stands for many people, such as a switchboard's.

    Only calls that were not lost count, since one person may well retry a hundred times.
    """
    known = calls.caller != NOBODY
    _, code = np.unique(calls.caller[known], return_inverse=True)
    done = np.bincount(code, ~calls.lost[known])
    shared = np.zeros(len(calls), bool)
    if done.any():
        usual = np.quantile(done[done > 0], 0.9, method="lower")
        shared[known] = (done > max(_CROWD, min(5 * usual, done.sum() / _CROWD)))[code]
    return shared


def follow(traffic: Traffic, calls: CallLog) -> Returns | None:
    """The returns among calls that all have an ID; None if no lost call can be followed."""
    calls = calls[np.argsort(calls.caller, kind="stable")]
    ended = end_times(calls)
    same = calls.caller[1:] == calls.caller[:-1]
    wait = np.append(np.where(same, calls.arrival[1:], np.inf), np.inf) - ended
    opens, closes = traffic.observed.T
    watched = closes[np.maximum(np.searchsorted(opens, calls.arrival, side="right") - 1, 0)] - ended
    # A call that began before this one ended, beyond any rounding, was not caused by its ending.
    rounding = 2 * traffic.resolution + 1e-5 * (ended - calls.arrival) + 4 * np.spacing(ended)
    served = calls.outcome == Outcome.SERVED
    usable = (calls.lost | served) & (watched > 0) & (wait >= -rounding)
    if not np.any(usable & ~served):
        return None
    group = np.cumsum(np.append(0, ~same))[usable] % GROUPS
    wait, watched, served = np.maximum(wait[usable], 0), watched[usable], served[usable]

    longest = float(np.quantile(watched[~served], 0.75))
    longest = longest if traffic.units.abstract else min(longest, DAY.seconds)
    edges = longest * 2 ** (np.arange(1 - BINS, 1) / BINS_PER_OCTAVE)
    back = wait <= watched
    cell = (2 * group + served) * (BINS + 1) + np.searchsorted(edges, np.minimum(wait, watched))

    def table(weights: Floats | Mask) -> Floats:
        sums = np.bincount(cell, weights, GROUPS * 2 * (BINS + 1)).reshape(GROUPS, 2, BINS + 1)
        return np.concatenate([sums.sum(axis=0, keepdims=True), sums.sum(axis=0) - sums])

    returned, cut_off = table(back), table(~back)
    entered = np.cumsum((returned + cut_off)[..., ::-1], axis=-1)[..., ::-1]
    lag = table(np.where(back, wait, 0))[:, 0, :BINS] / np.maximum(returned[:, 0, :BINS], 1)
    return Returns(
        edges=edges,
        returned=returned[..., :BINS],
        at_risk=(entered - cut_off / 2)[..., :BINS],
        lag=np.where(returned[:, 0, :BINS] > 0, lag, edges),
        lags=wait[back & ~served],
        followed=int(np.sum(~served)),
    )
