"""Means and shares of measured calls, with intervals that allow for their dependence.

Calls close in time share agents, queues and moods, so they are not independent. The calls are cut
into consecutive batches, and the variance of a ratio of sums comes from the spread of the batches.
"""

import math

import numpy as np
from scipy.special import betaincinv, gammaincinv

from callorbit.model.interval import CONFIDENCE, Interval
from callorbit.traffic.demand.batches import t_quantile
from callorbit.traffic.records import Floats, Mask

BATCHES = 30
_TAILS = np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2


def batch_sums(values: Floats | Mask) -> Floats:
    """The sums of up to `BATCHES` consecutive runs of values, of which there is at least one."""
    batches = min(BATCHES, len(values))
    cuts = np.arange(batches) * len(values) // batches
    return np.asarray(np.add.reduceat(values, cuts, dtype=np.float64))


def half_width(influence: Floats) -> float:
    """Half the interval of an estimate whose error is the sum of these independent terms."""
    count = len(influence)
    if count < 2:
        return math.inf
    return float(t_quantile(count - 1) * math.sqrt(count * np.var(influence, ddof=1)))


def ratio(top: Floats | Mask, bottom: Floats | Mask) -> Interval:
    """Σ top / Σ bottom, for terms that are not negative and a positive Σ bottom.

    The interval is symmetric in the logarithm, which suits skewed times and stays above 0.
    """
    tops, bottoms = batch_sums(top), batch_sums(bottom)
    value = tops.sum() / bottoms.sum()
    if value == 0:
        return Interval(0.0, 0.0, 0.0)
    return log_interval(value, half_width(tops / tops.sum() - bottoms / bottoms.sum()))


def log_interval(value: float, log_half_width: float) -> Interval:
    """The interval of a positive value, from half that of its logarithm."""
    factor = math.exp(log_half_width) if log_half_width < 50 else math.inf
    return Interval(value, value / factor, value * factor)


def share(flags: Mask) -> Interval:
    """The share of flags that are set; never surer than independent calls would make it."""
    hits, misses = int(flags.sum()), int((~flags).sum())
    value = hits / len(flags)
    spread = half_width(batch_sums(flags.astype(float) - value) / len(flags))
    low = betaincinv(hits, misses + 1, _TAILS[0]) if hits else 0.0
    high = betaincinv(hits + 1, misses, _TAILS[1]) if misses else 1.0
    return Interval(value, max(min(low, value - spread), 0), min(max(high, value + spread), 1))


def time_per_event(times: Floats, events: Mask) -> Interval:
    """Σ times / number of events; never surer than events at a constant hazard would make it."""
    batched = ratio(times, events)
    high, low = times.sum() / gammaincinv(int(events.sum()), _TAILS)
    return Interval(batched.value, min(batched.low, low), max(batched.high, high))
