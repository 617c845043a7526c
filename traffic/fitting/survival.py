"""The Kaplan–Meier curve: the share of times longer than t, with no law assumed.

At each time that runs out, the curve falls by the share of those still at risk that it makes up.
A censored time leaves those at risk without a fall.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from callorbit.traffic.fitting.durations import Durations
from callorbit.traffic.records import Floats

_POINTS = 400
_LEAST_AT_RISK = 20


@dataclass(frozen=True, eq=False)
class Survival:
    """Points of the curve with their 95% band, for as long as enough calls are at risk."""

    time: Floats
    share: Floats
    low: Floats
    high: Floats

    @property
    def median(self) -> float | None:
        """The time that half outlast; None if the curve ends above one half."""
        below = np.flatnonzero(self.share <= 0.5)
        return float(self.time[below[0]]) if len(below) else None


def kaplan_meier(sample: Durations) -> Survival:
    """The curve, with Greenwood's band."""
    from scipy import stats

    curve = stats.ecdf(stats.CensoredData.right_censored(sample.times, ~sample.ended)).sf
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # the band is undefined where it ends at 0
        band = curve.confidence_interval()
    ordered = np.sort(sample.times)
    last = ordered[-min(_LEAST_AT_RISK, len(ordered))]
    # Points at equal counts trace the steep start, and points at equal times the long tail.
    by_count = np.quantile(ordered, np.linspace(0, 1, _POINTS // 2))
    wanted = np.minimum(np.r_[by_count, np.linspace(ordered[0], last, _POINTS // 2)], last)
    rows = np.unique(np.searchsorted(curve.quantiles, wanted, side="right") - 1)
    share = curve.probabilities[rows]
    low, high = (np.nan_to_num(side.probabilities[rows]) for side in (band.low, band.high))
    # A rounded time stands for all those up to half a step above it.
    return Survival(curve.quantiles[rows] + sample.step / 2, share, low, np.maximum(high, share))
