"""The regular part of primary traffic: constant, or a daily profile times a level for each day.

The form is chosen from the block counts by Akaike's criterion, scaled for overdispersion. Whatever
it misses is left to the random swings of the filter.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from callorbit.model.units import DAY, MINUTE
from callorbit.traffic.demand.events import Events
from callorbit.traffic.records import Floats

Codes = NDArray[np.intp]

_PROFILES = {120: "two-hourly", 60: "hourly", 30: "half-hourly", 15: "quarter-hourly"}
_DAY_PARTS = 6
_SWEEPS = 6
_LEAST_CALLS = 20  # for each free rate
_LEAST_REPEATS = 2.5  # a profile needs this many days' worth of each slot, on average


@dataclass(frozen=True, eq=False)
class Factor:
    """One multiplier for each cell of blocks. A cell falls into nearly independent groups."""

    cell: Codes
    group: Codes


@dataclass(frozen=True, eq=False)
class Calendar:
    """A product of factors, such as time of day and date."""

    name: str
    factors: tuple[Factor, ...] = ()

    @property
    def size(self) -> int:
        """The number of free rates."""
        return 1 + sum(int(factor.cell.max()) for factor in self.factors)

    def rates(self, calls: Floats, length: Floats) -> Floats:
        """The rate in each block that matches `calls` in every cell, by proportional fitting."""
        fitted = length * max(calls.sum(), 1.0) / length.sum()
        for factor in self.factors * (_SWEEPS if len(self.factors) > 1 else 1):
            wanted = np.maximum(np.bincount(factor.cell, calls), 0.1)
            fitted = fitted * (wanted / np.bincount(factor.cell, fitted))[factor.cell]
        return np.asarray(fitted / length)

    def score_bias(self, residual: Floats, slopes: Floats, expected: Floats) -> Floats:
        """By how much fitting these rates has lowered the slope of the log-likelihood.

        A chance rush raises the fitted rate of its cell and also causes losses, so the fit takes
        away attempts just where retries would show. This is the bias of fixed effects in a dynamic
        panel. It vanishes if each group is judged by the rest of its cell, and the difference is
        returned. `slopes` holds the derivatives of `expected` attempts, one row a parameter.
        """
        bias = np.zeros(len(slopes))
        for factor in self.factors:
            own = np.bincount(factor.group, expected)[factor.group]
            rest = np.bincount(factor.cell, expected)[factor.cell] - own
            surplus = np.bincount(factor.group, residual)[factor.group]
            bias += slopes @ (surplus / np.maximum(rest, np.maximum(own / 2, 1.0)))
        return bias


def choose_calendar(events: Events, clock: bool) -> Calendar:
    """The form that predicts the attempts of each block best."""
    calls, length = events.block_attempts, events.block_length
    calendars = [Calendar("constant"), *(_calendars(events.block_start) if clock else ())]
    calendars = [each for each in calendars if each.size * _LEAST_CALLS <= calls.sum()]
    fits = [each.rates(calls, length) * length for each in calendars]
    deviance = np.array([2 * np.sum(xlogy(calls, calls / fit) - calls + fit) for fit in fits])
    size = np.array([each.size for each in calendars])
    dispersion = max(float(np.min(deviance / np.maximum(len(calls) - size, 1))), 1.0)
    return calendars[int(np.argmin(deviance / dispersion + 2.5 * size))]


def _calendars(start: Floats) -> Iterator[Calendar]:
    date = start // DAY.seconds
    day = _codes(date)
    blocks = np.bincount(day)
    if len(blocks) < 2:
        return
    within = np.arange(len(day)) - (np.cumsum(blocks) - blocks)[day]
    level = Factor(day, _codes(day * _DAY_PARTS + within * _DAY_PARTS // blocks[day]))
    levels = {" × daily level": (level,)} if blocks.mean() >= 2 * _DAY_PARTS else {}
    if levels:
        yield Calendar("a level for each day", (level,))
    for minutes, name in _PROFILES.items():
        slot = start % DAY.seconds // (minutes * MINUTE.seconds)
        group = _codes(start // (minutes * MINUTE.seconds))
        for cycle, cell in (("", _codes(slot)), (" by weekday", _codes(slot * 7 + date % 7))):
            if group.max() + 1 >= _LEAST_REPEATS * (cell.max() + 1):
                for suffix, more in ({"": ()} | levels).items():
                    yield Calendar(f"{name} profile{cycle}{suffix}", (*more, Factor(cell, group)))


def _codes(values: NDArray[np.generic]) -> Codes:
    return np.unique(values, return_inverse=True)[1]
