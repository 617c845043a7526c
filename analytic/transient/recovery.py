"""The time that the solved centre takes to recover from its surge, as `model.surge` defines it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from callorbit.analytic.transient.totals import Timeline
from callorbit.model import surge
from callorbit.model.scenario import Scenario


class Recovery(NamedTuple):
    """When the surge ends, and how long recovery takes from then, or why there is no such time."""

    surge_end: float | None
    time: float | None
    reason: str | None = None


def recovery(scenario: Scenario, timeline: Timeline, normal: Sequence[float | None]) -> Recovery:
    """`normal` is each period's steady-state backlog, or None where it has no steady state."""
    during, after = surge.split_at_surge(scenario)
    if not after:
        return Recovery(None, None, surge.ENDS_IN_SURGE if during else surge.NO_SURGE)
    times, backlog = timeline.times, timeline.orbit + timeline.waiting
    end = after[0].start
    peak = backlog[(times >= during[0].start) & (times <= end)].max()
    if peak < surge.LEAST_BACKLOG:
        return Recovery(None, None, surge.NO_BACKLOG)
    for period, level in zip(after, normal[-len(after) :], strict=True):
        if level is None:
            continue
        inside = (times >= period.start) & (times <= period.end)
        excess = backlog[inside] - level - surge.REMAINING * max(peak - level, 0)
        if (excess <= 0).any():
            return Recovery(end, _first_zero(times[inside], excess) - end)
    return Recovery(end, None, surge.NOT_CLEARED)


def _first_zero(times: np.ndarray, values: np.ndarray) -> float:
    n = int(np.argmax(values <= 0))
    if n == 0:
        return float(times[0])
    return float(np.interp(0, values[[n, n - 1]], times[[n, n - 1]]))
