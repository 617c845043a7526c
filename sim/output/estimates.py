"""From the totals of a sample to its measures, with their intervals."""

import math
from itertools import pairwise

from callorbit.model.interval import Interval
from callorbit.model.measures import MEASURES
from callorbit.model.scenario import Scenario
from callorbit.sim.output.clumps import clump_sizes
from callorbit.sim.output.intervals import RatioEstimate, ratio_estimate
from callorbit.sim.output.sample import Sample
from callorbit.sim.output.totals import RATIOS, Array, Ratio, Totals
from callorbit.sim.tally import Count

Estimates = dict[str, RatioEstimate | None]
Measures = dict[str, Interval | None]


class Estimator:
    """Estimates the measures of a sample, as it stands whenever it is asked."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._scenario = sample.design.scenario
        self._ceilings = _ceilings(self._scenario)
        self.clumps: Array = clump_sizes(self._scenario, sample.design.attempts)

    def estimates(self, period: int | None = None) -> Estimates:
        """Every measure, over all measured time or over one period."""
        totals = self._sample.totals(period)
        found = {name: self.ratio(totals, RATIOS[name], name) for name in MEASURES}
        if self._scenario.answer_within is None:
            found["service_level"] = None
        return found

    def measures(self, period: int | None = None) -> Measures:
        """As `estimates`, as 95% intervals."""
        found = self.estimates(period)
        return {name: each.interval() if each else None for name, each in found.items()}

    def ratio(self, totals: Totals, ratio: Ratio, name: str = "") -> RatioEstimate | None:
        """Any ratio of totals."""
        clump = self.clumps[list(ratio.part)].max()
        if ratio.rest is None:
            ceiling, rest = self._ceilings.get(name, math.inf), self.clumps[Count.BUSY_AREA]
        else:
            ceiling, rest = 1.0, self.clumps[list(ratio.rest)].max()
        part, whole = totals.of(*ratio.part), totals.of(*ratio.whole)
        return ratio_estimate(part, whole, ceiling, float(clump), float(rest))


def _ceilings(scenario: Scenario) -> dict[str, float]:
    """The upper limits of measures that are not shares of attempts."""
    staff = [each.operators for each in scenario.periods or (scenario,)]
    # After a staff cut the calls in service finish, so more may be busy than are on duty.
    cut = any(after < before for before, after in pairwise(staff))
    return {"mean_busy": max(staff), "occupancy": math.inf if cut else 1.0}
