"""Which plots go with which result, for the reports and the explorer."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from matplotlib.axes import Axes

from callorbit import plots
from callorbit.analytic.planning.filtering_result import Filtering
from callorbit.analytic.planning.staffing_result import Staffing
from callorbit.analytic.solution import Solution
from callorbit.analytic.transient.result import Transient
from callorbit.model.results import Progress, Result, no_progress
from callorbit.sim.simulation import Simulation
from callorbit.validation.crosscheck.validation import Validation
from callorbit.validation.estimating.diagnostics import Diagnostics
from callorbit.validation.estimating.result import Estimate
from callorbit.validation.studies.assumptions_result import HEADINGS, AssumptionStudy
from callorbit.validation.studies.plan_result import Plan
from callorbit.validation.studies.sweep_result import Sweep

Drawing = Callable[[Axes], Axes]
_Choice = dict[Callable[..., Axes], object]  # a plot, and whether it has anything to show

_MOST_LINES = 5  # in a sweep of two keys, before a heat map is clearer


class Section(NamedTuple):
    """A result with its heading and its plots."""

    title: str
    result: Result
    plots: list[Drawing]


def sections(result: Result, progress: Progress = no_progress) -> list[Section]:
    """What a report shows: the result and, for an estimate, the tests of the model."""
    parts = (
        [result, result.diagnostics(progress=progress)]
        if isinstance(result, Estimate)
        else [result]
    )
    return [section(part) for part in parts]


def section(result: Result) -> Section:
    """One result's heading and plots."""
    title, choose = _GALLERY.get(type(result), ("Result", lambda _: {}))
    return Section(
        title, result, [partial(plot, result) for plot, ok in choose(result).items() if ok]
    )


def _solution(result: Solution) -> _Choice:
    retries = result.measures["mean_orbit"]
    return {
        plots.flows: True,
        plots.state_probabilities: retries,
        plots.orbit_distribution: retries,
        plots.occupancy_distribution: True,
        plots.wait_distribution: result.measures["mean_waiting"],
        plots.convergence: result.history,
    }


def _run(result: Transient | Simulation | Validation) -> _Choice:
    periods, finite = result.scenario.periods, result.timeline is not None
    level = periods and result.scenario.answer_within is not None
    distributed = result.orbit_distribution is not None
    return {
        plots.timeline: finite,
        plots.by_period: periods,
        partial(plots.by_period, measure="service_level"): level,
        plots.orbit_distribution: distributed and result.scenario.retry_delay,
        plots.occupancy_distribution: distributed,
        plots.warmup: not finite,
    }


def _validation(result: Validation) -> _Choice:
    iterated = isinstance(result.solution, Solution) and result.solution.history
    return {plots.differences: True, **_run(result), plots.convergence: iterated}


def _filtering(result: Filtering) -> _Choice:
    return {
        plots.filtering_loss: True,
        plots.filtering_answered: True,
        plots.filtering_frontier: result.frontier,
    }


def _staffing(result: Staffing) -> _Choice:
    return {
        plots.staffing_loss: result.measures["loss_ratio"],
        plots.staffing_time: True,
        plots.staffing_service_level: result.scenario.answer_within is not None,
    }


def _sweep(result: Sweep) -> _Choice:
    lines = len({point.values[result.keys[-1]] for point in result.points})
    plot = (
        plots.sweep_heat_map if len(result.keys) > 1 and lines > _MOST_LINES else plots.sweep_lines
    )
    return {partial(plot, measure=name): True for name in result.shown}


def _estimate(result: Estimate) -> _Choice:
    return {plots.attempts_over_time: True, plots.demand_by_retry_probability: result.lost}


def _diagnostics(result: Diagnostics) -> _Choice:
    return {
        plots.arrival_dispersion: result.arrivals,
        plots.service_law: result.service_time,
        plots.patience_law: result.patience,
        plots.predicted_loss: result.holdout,
        plots.predicted_wait: result.holdout,
    }


_GALLERY: dict[type[Result], tuple[str, Callable[..., _Choice]]] = {
    Solution: ("The steady state", _solution),
    Transient: ("The chain over time", _run),
    Simulation: ("Simulation", lambda result: {**_run(result), plots.callers: result.log}),
    Validation: ("Simulation against the chain", _validation),
    Filtering: ("Filtering retries", _filtering),
    Staffing: ("Staffing", _staffing),
    Plan: ("Staffing by period", lambda _: {plots.staffing_plan: True}),
    Sweep: ("Sweep", _sweep),
    AssumptionStudy: (
        "Which assumptions matter",
        lambda _: {partial(plots.tornado, quantity=name): True for name in HEADINGS},
    ),
    Estimate: ("True demand", _estimate),
    Diagnostics: ("Does the model fit?", _diagnostics),
}
