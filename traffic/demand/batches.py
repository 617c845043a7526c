"""Intervals for a ratio of sums over time, when neighbouring intervals are alike.

Losses come in runs and busy days follow busy days, so attempts are not independent trials. Time
is grouped into a few long batches, of whole days where there are enough, and the error of a ratio
is taken from the spread between batches. Batches are merged while neighbours are clearly
correlated, and what correlation remains is added to the variance.

A pattern is no error, though. That of the week is taken out first. Where demand plainly rises and
falls with the hours or follows a trend, a figure is a mean over that very course, and only the
scatter from one interval to the next is chance.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from callorbit.model.interval import CONFIDENCE, Interval
from callorbit.model.units import DAY
from callorbit.traffic.demand.counts import Counts
from callorbit.traffic.records import Floats

Z = 1.959963984540054  # the normal quantile of a 95% interval
_BATCHES = (24, 12, 6)
_PLAIN_EXCESS = 3.0  # times the variance that chance explains
_PLAIN_CORRELATION = 0.65  # which independent batches reach about twice in a thousand times
_MEDIAN_SQUARE = 0.455  # of a standard normal variable


def t_quantile(freedom: float) -> float:
    """Student's factor for a 95% interval."""
    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2))


def has_course(counts: Counts, calls: Floats) -> bool:
    """Whether the rate of these calls plainly follows a profile or a trend."""
    if len(calls) < _BATCHES[-1] or calls.sum() <= 0:
        return False
    rate = calls.sum() / counts.duration.sum()
    residual, batch = calls - rate * counts.duration, _batches(counts, _BATCHES[0])
    if (day := _days(counts)) is not None:
        residual, _ = _less_weekly_pattern(counts, residual, counts.duration, int(day[-1]) + 1)
    scores = np.bincount(batch, residual) / np.sqrt(rate * np.bincount(batch, counts.duration))
    excess = float(scores @ scores) / max(len(scores) - 1, 1)
    if len(scores) >= _BATCHES[1] and _correlation(scores) > _PLAIN_CORRELATION:
        return excess > _PLAIN_EXCESS
    if day is not None:  # whole days cancel a profile, and may well differ by chance
        return False
    # Calls that come in bursts scatter more than Poisson counts, even between neighbours.
    scatter = _scatter(residual) / (rate * counts.duration[1:-1])
    return excess > _PLAIN_EXCESS * max(float(np.median(scatter)) / _MEDIAN_SQUARE, 1)


def ratio_margin(counts: Counts, top: Floats, bottom: Floats, course: bool = False) -> float:
    """The half-width for Σ top / Σ bottom; 0 where there is a single interval to go by."""
    residual, freedom = top - bottom * top.sum() / bottom.sum(), math.inf
    if course:
        variance = float(_scatter(residual).mean()) * len(residual)
        return t_quantile(len(residual) / 2) * math.sqrt(variance) / float(bottom.sum())
    if (day := _days(counts)) is not None:
        residual, freedom = _less_weekly_pattern(counts, residual, bottom, int(day[-1]) + 1)
    for most in _BATCHES:
        sums = np.bincount(_batches(counts, most), residual).astype(float)
        size, squares = len(sums), float(sums @ sums)
        if size < 2 or squares == 0:
            return 0.0
        correlation = max(_correlation(sums) + 1 / size, 0)
        if correlation < 1.28 / math.sqrt(size):  # a one-sided test at 10%
            break
    variance = squares * size / (size - 1) * (1 + 2 * correlation)
    return t_quantile(min(size - 1, freedom)) * math.sqrt(variance) / float(bottom.sum())


def _less_weekly_pattern(
    counts: Counts, residual: Floats, bottom: Floats, days: int
) -> tuple[Floats, float]:
    """Residuals about each weekday's own ratio, if each recurs, and their degrees of freedom."""
    weekday = (counts.start // DAY.seconds % 7).astype(np.intp)
    sizes = np.bincount(weekday, bottom)
    freedom = days - int(np.count_nonzero(sizes))
    if freedom < max(days / 2, _BATCHES[-1] - 1):
        return residual, math.inf
    pattern = np.bincount(weekday, residual) / np.where(sizes > 0, sizes, 1)
    return (residual - bottom * pattern[weekday]) * math.sqrt((days - 1) / freedom), freedom


def _scatter(values: Floats) -> Floats:
    """The variance of each value, judged by how far it is from the line through its neighbours."""
    return np.asarray(np.diff(values, 2) ** 2 / 6)


def _correlation(sums: Floats) -> float:
    return float(sums[1:] @ sums[:-1]) / (float(sums @ sums) or 1.0)


def _days(counts: Counts) -> NDArray[np.intp] | None:
    """The rank of each interval's day, if there are days enough to serve as batches."""
    day = np.unique(counts.start // DAY.seconds, return_inverse=True)[1]
    return day if counts.clock and day[-1] + 1 >= _BATCHES[-1] else None


def _batches(counts: Counts, most: int) -> NDArray[np.intp]:
    """The batch of each interval."""
    if (day := _days(counts)) is not None:
        position = (day + 0.5) / (day[-1] + 1)
    else:
        position = (np.cumsum(counts.duration) - counts.duration / 2) / counts.duration.sum()
    return np.unique(np.floor(position * most), return_inverse=True)[1]


def wilson(share: float, trials: float) -> Interval:
    """Wilson's interval for a share, which is not empty at 0 or 1."""
    pull = Z * Z / trials
    middle = (share + pull / 2) / (1 + pull)
    margin = math.sqrt(pull * share * (1 - share) + pull * pull / 4) / (1 + pull)
    return Interval(share, min(max(middle - margin, 0), share), max(min(middle + margin, 1), share))


def attempt_rate(counts: Counts, course: bool = False) -> Interval:
    """It."""
    return rate(
        counts, counts.attempts, ratio_margin(counts, counts.attempts, counts.duration, course)
    )


def rate(counts: Counts, events: Floats, margin: float, extra_variance: float = 0.0) -> Interval:
    """Events per time ± `margin`, but no surer than a Poisson count with this variance added."""
    total, time = max(float(events.sum()), 0.0), float(counts.duration.sum())
    spread = margin * time
    poisson = Z * math.sqrt(total + extra_variance + Z * Z / 4)
    low = total - max(spread, poisson - Z * Z / 2)
    high = total + max(spread, poisson + Z * Z / 2)
    return Interval(total / time, max(low, 0) / time, high / time)


def loss_ratio(counts: Counts, course: bool = False) -> Interval:
    """πc. Attempts of unknown outcome raise its upper end, since they may have been lost."""
    attempts = float(counts.attempts.sum())
    share = min(float(counts.lost.sum()) / attempts, 1.0)
    trials = attempts
    if 0 < share < 1 and (margin := ratio_margin(counts, counts.lost, counts.attempts, course)):
        trials = min(trials, share * (1 - share) * (Z / margin) ** 2)
    known = wilson(share, trials)
    return Interval(share, known.low, min(known.high + counts.unknown.sum() / attempts, 1))
