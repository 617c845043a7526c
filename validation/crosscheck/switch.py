"""Formulas (9) and (10), and those for M and τ, fed only what a switch can see.

That is the number of attempts and of losses, with primary calls and retries not told apart. A
window of a finite run needs one thing more, the change in orbit size.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from callorbit.model import formulas
from callorbit.model.assumptions import is_finite, markov_version
from callorbit.model.interval import CONFIDENCE, Interval
from callorbit.model.scenario import Scenario
from callorbit.sim.output.estimates import Estimator
from callorbit.sim.output.intervals import Estimate, jackknife
from callorbit.sim.output.sample import Sample
from callorbit.sim.output.totals import ATTEMPTS, Array, Extra, Totals
from callorbit.sim.tally import Count
from callorbit.validation.crosscheck.checks import Comparison
from callorbit.validation.crosscheck.margins import Margins
from callorbit.validation.crosscheck.reference import Reference

_UNSEEN_CALLS = 2  # the least standard error of a count


@dataclass(frozen=True)
class FormulaResult:
    """What a formula makes of the simulated traffic, beside the truth and the chain's value.

    The true λ and H are the simulated scenario's; the true M and τ are counted in the simulation.
    In a finite run `steady_form` is what the formula gives without the change in orbit size.
    """

    name: str
    formula: str
    period: int | None
    estimate: Interval | None
    true: float | None
    chain: float | None
    steady_form: float | None = None


# A formula's result, and its comparison unless it cannot be judged.
Applied = tuple[FormulaResult, Comparison | None]


class Switch:
    """Applies the formulas to a sample, as it stands whenever it is asked."""

    def __init__(self, sample: Sample, reference: Reference) -> None:
        self._sample, self._reference = sample, reference
        self._truth = markov_version(sample.design.scenario)
        self._finite = is_finite(self._truth)

    def apply(self, margins: Mapping[int | None, Margins]) -> Iterator[Applied]:
        """(9) and (10) for the whole run and each period; M and τ for a steady state."""
        whole = self._sample.totals()
        for period, here in margins.items():
            totals = whole if period is None else self._sample.totals(period - 1)
            yield from self._demand(period, here, totals, whole)
        if not self._finite:
            yield from self._retries(margins[None])

    def _demand(
        self, period: int | None, margins: Margins, totals: Totals, whole: Totals
    ) -> Iterator[Applied]:
        truth, chain = self._truth, self._reference.scenario
        rate, chance = _arrival_rate(truth, period), truth.retry_probability
        to_the_end = period is None or period == len(truth.periods)
        pooled = totals.pooled(), whole.pooled()
        time = float(pooled[0].of(Extra.TIME))
        # Few calls say little about their own spread, but that of a Poisson count is known.
        poisson = 0.0 if self._sample.design.scenario.arrivals else math.sqrt(rate * time)
        noise = max(poisson, _UNSEEN_CALLS)

        def ninth(here: Totals, run: Totals, windowed: bool = self._finite) -> Array:
            attempts, loss, growth = _seen(here, run, to_the_end, truth.patience is None)
            return formulas.arrival_rate(attempts, loss, chance) + windowed * growth

        def tenth(here: Totals, run: Totals, windowed: bool = self._finite) -> Array:
            attempts, loss, growth = _seen(here, run, to_the_end, truth.patience is None)
            plain = formulas.retry_probability(attempts, loss, rate)
            return plain + windowed * growth / (loss * attempts)

        lost = float(pooled[0].of(Count.BLOCKED, Count.ABANDONED))
        cases = (
            ("arrival_rate", "(9)", ninth, rate, _arrival_rate(chain, period), noise / time),
            (
                "retry_probability",
                "(10)",
                tenth,
                chance,
                chain.retry_probability,
                noise / max(lost, 1),
            ),
        )
        both = margins.of_arrival_rate(rate), margins.of_retry_probability(chance)
        for (name, formula, function, true, solved, least), margin in zip(cases, both, strict=True):
            found = _at_least(jackknife(function, totals, whole), least)
            with np.errstate(divide="ignore", invalid="ignore"):
                plain = float(function(*pooled, False)) if self._finite else math.nan
            result = FormulaResult(
                name,
                formula,
                period,
                found.interval() if found else None,
                true,
                solved,
                plain if math.isfinite(plain) else None,
            )
            yield result, self._compared(result, true, margin, found.interval if found else None)

    def _retries(self, margins: Margins) -> Iterator[Applied]:
        """Both grow with the loss ratio, so its interval gives theirs."""
        estimates = Estimator(self._sample).estimates()
        loss, chance = estimates["loss_ratio"], self._truth.retry_probability
        for name, formula, function in (
            ("retries_per_primary", "M", formulas.retries_per_primary),
            ("retry_share", "τ", formulas.retry_share),
        ):

            def interval(
                confidence: float, function: Callable[[Array, float], Array] = function
            ) -> Interval:
                assert loss is not None
                found = loss.interval(confidence)
                with np.errstate(divide="ignore"):
                    return Interval(
                        *function(np.array([found.value, found.low, found.high]), chance)
                    )

            counted, solved = estimates[name], margins.measures[name]
            shown = interval(CONFIDENCE) if loss else None
            result = FormulaResult(
                name, formula, None, shown, counted.value if counted else None, solved
            )
            yield (
                result,
                self._compared(result, solved, margins.of(name), interval if loss else None),
            )

    def _compared(
        self,
        result: FormulaResult,
        expected: float | None,
        margin: float | None,
        interval: Callable[[float], Interval] | None,
    ) -> Comparison | None:
        if expected is None or margin is None:
            return None
        allowance = self._reference.error * abs(expected)
        return Comparison(
            result.name, "formula", result.period, expected, margin, allowance, interval
        )


def _seen(here: Totals, run: Totals, to_the_end: bool, patient: bool) -> tuple[Array, Array, Array]:
    """It, πc and the orbit's growth per unit of time, in a window of the run.

    A caller joins the orbit on hanging up, which may be in the window after that of arrival. So
    abandonments are spread over the windows by the time spent waiting in each.
    """
    waited = run.of(Count.WAIT_SERVED, Count.WAIT_ABANDONED)
    hazard = run.of(Count.ABANDONED) / np.where(waited > 0, waited, np.inf)
    if patient:  # the only abandonments are the calls cut off when the run ends
        hazard = 0 * hazard
    abandoned = hazard * here.of(Count.WAITING_AREA)
    if to_the_end:  # the orbit's last count includes those who abandon after the end
        abandoned = abandoned + run.of(Count.ABANDONED) - hazard * run.of(Count.WAITING_AREA)
    # A window with no attempt can still lose calls that were waiting, and πc·It must keep them.
    time, attempts = here.of(Extra.TIME), np.maximum(here.of(*ATTEMPTS), 1e-30)
    lost = here.of(Count.BLOCKED) + abandoned
    return attempts / time, lost / attempts, here.of(Extra.ORBIT_GROWTH) / time


def _arrival_rate(scenario: Scenario, period: int | None) -> float:
    if period is not None:
        return scenario.periods[period - 1].arrival_rate
    if not scenario.periods:
        return scenario.arrival_rate
    return sum(p.arrival_rate * p.duration for p in scenario.periods) / scenario.periods[-1].end


def _at_least(estimate: Estimate | None, error: float) -> Estimate | None:
    return estimate and replace(estimate, error=max(estimate.error, error))
