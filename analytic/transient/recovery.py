"""The surge in a run, and the time that the centre takes to recover from it.

Pressure is the rate of primary calls for the operators less the rate that they can serve. The surge
is the period of highest pressure and those straight after it that stay nearer to that than to the
usual, median, pressure. The backlog is the mean number of callers waiting or in the orbit. The
centre has recovered once 95% of the backlog's peak excess over its steady-state level has gone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from callorbit.analytic.transient.totals import Timeline
from callorbit.model.scenario import Scenario

REMAINING = 0.05
# A backlog of fewer callers than this is nothing to recover from.
LEAST_BACKLOG = 0.01


class Recovery(NamedTuple):
    """When the surge ends, and how long recovery takes from then, or why there is no such time."""

    surge_end: float | None
    time: float | None
    reason: str | None = None


def recovery(scenario: Scenario, timeline: Timeline, normal: Sequence[float | None]) -> Recovery:
    """`normal` is each period's steady-state backlog, or None where it has no steady state."""
    periods = scenario.periods
    if (surge := _surge(scenario)) is None:
        return Recovery(None, None, "there is no surge, as the load never rises or falls")
    if surge.stop == len(periods):
        return Recovery(None, None, "the load is still at its height when the run ends")
    times, backlog = timeline.times, timeline.orbit + timeline.waiting
    end = periods[surge.stop].start
    peak = backlog[(times >= periods[surge.start].start) & (times <= end)].max()
    if peak < LEAST_BACKLOG:
        return Recovery(None, None, "no backlog builds up, even at the highest load")
    for period, level in zip(periods[surge.stop :], normal[surge.stop :], strict=True):
        if level is None:
            continue
        inside = (times >= period.start) & (times <= period.end)
        excess = backlog[inside] - level - REMAINING * max(peak - level, 0)
        if (excess <= 0).any():
            return Recovery(end, _first_zero(times[inside], excess) - end)
    return Recovery(end, None, "the backlog has not cleared when the run ends")


def _surge(scenario: Scenario) -> range | None:
    periods, service = scenario.periods, scenario.service_time.mean
    pressure = np.array(
        [p.arrival_rate * p.primary_to_operator * service - p.operators for p in periods]
    )
    top = int(pressure.argmax())
    lower = pressure < pressure[top] - 1e-9 * (1 + abs(pressure[top]))
    if not lower.any():
        return None
    durations = np.array([period.duration for period in periods])
    usual = np.quantile(pressure[lower], 0.5, weights=durations[lower], method="inverted_cdf")
    calm = np.flatnonzero(pressure[top:] <= (pressure[top] + usual) / 2)
    return range(top, top + int(calm[0]) if len(calm) else len(periods))


def _first_zero(times: np.ndarray, values: np.ndarray) -> float:
    n = int(np.argmax(values <= 0))
    if n == 0:
        return float(times[0])
    return float(np.interp(0, values[[n, n - 1]], times[[n, n - 1]]))
