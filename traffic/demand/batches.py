"""Intervals for a ratio of sums over time, when neighbouring intervals are alike.

Losses come in runs and busy days follow busy days, so attempts are not independent trials. Time
is grouped into a few long batches, of whole days where there are enough, and the error of a ratio
is taken from the spread between batches. Batches are merged while neighbours are clearly
correlated, and what correlation remains is added to the variance.
"""

import math

import numpy as np
from scipy.special import stdtrit

from callorbit.model.interval import CONFIDENCE, Interval
from callorbit.model.units import DAY
from callorbit.traffic.demand.counts import Counts, Floats

Z = 1.959963984540054  # the normal quantile of a 95% interval
_BATCHES = (24, 12, 6)


def t_quantile(freedom: float) -> float:
    """Student's factor for a 95% interval."""
    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2))


def ratio_margin(counts: Counts, top: Floats, bottom: Floats) -> float:
    """The half-width for Σ top / Σ bottom; 0 where there is a single interval to go by."""
    residual = top - bottom * top.sum() / bottom.sum()
    position = _position(counts)
    for most in _BATCHES:
        _, batch = np.unique(np.floor(position * most), return_inverse=True)
        sums = np.bincount(batch, residual)
        size, squares = len(sums), float(sums @ sums)
        if size < 2 or squares == 0:
            return 0.0
        correlation = max(float(sums[1:] @ sums[:-1]) / squares + 1 / size, 0)
        if correlation < 1.28 / math.sqrt(size):  # a one-sided test at 10%
            break
    variance = squares * size / (size - 1) * (1 + 2 * correlation)
    return t_quantile(size - 1) * math.sqrt(variance) / float(bottom.sum())


def _position(counts: Counts) -> Floats:
    """How far through the data each interval is, from 0 to 1; the same for all of one day."""
    if counts.clock:
        days, day = np.unique(counts.start // DAY.seconds, return_inverse=True)
        if len(days) >= _BATCHES[-1]:
            return np.asarray((day + 0.5) / len(days))
    return np.asarray((np.cumsum(counts.duration) - counts.duration / 2) / counts.duration.sum())


def wilson(share: float, trials: float) -> Interval:
    """Wilson's interval for a share, which is not empty at 0 or 1."""
    pull = Z * Z / trials
    middle = (share + pull / 2) / (1 + pull)
    margin = math.sqrt(pull * share * (1 - share) + pull * pull / 4) / (1 + pull)
    return Interval(share, min(max(middle - margin, 0), share), max(min(middle + margin, 1), share))


def rate(counts: Counts, events: Floats, extra_variance: float = 0.0) -> Interval:
    """Events per unit of observed time, no surer than a Poisson count with this variance added."""
    total, time = max(float(events.sum()), 0.0), float(counts.duration.sum())
    spread = ratio_margin(counts, events, counts.duration) * time
    poisson = Z * math.sqrt(total + extra_variance + Z * Z / 4)
    low = total - max(spread, poisson - Z * Z / 2)
    high = total + max(spread, poisson + Z * Z / 2)
    return Interval(total / time, max(low, 0) / time, high / time)


def loss_ratio(counts: Counts) -> Interval:
    """πc. Attempts of unknown outcome raise its upper end, since they may have been lost."""
    attempts = float(counts.attempts.sum())
    share = min(float(counts.lost.sum()) / attempts, 1.0)
    trials = attempts
    if 0 < share < 1 and (margin := ratio_margin(counts, counts.lost, counts.attempts)):
        trials = min(trials, share * (1 - share) * (Z / margin) ** 2)
    known = wilson(share, trials)
    return Interval(share, known.low, min(known.high + counts.unknown.sum() / attempts, 1))
