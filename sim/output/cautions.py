"""Warnings about a sample: why its figures may be less sure than they look."""

from collections.abc import Iterator, Sequence

from callorbit.model.tables import figure, percent, show
from callorbit.model.units import Dimension
from callorbit.sim.output.estimates import Estimator, Measures
from callorbit.sim.output.precision import loosest
from callorbit.sim.output.sample import Sample
from callorbit.sim.output.sizing import unsettled_warning
from callorbit.sim.output.totals import LOST, Extra
from callorbit.sim.output.warmup import Pilot

_MEMORIES_NEEDED = 3


def about_stopping(
    stopped: str | None,
    sample: Sample,
    measures: Measures,
    precision: float | None,
    names: Sequence[str],
) -> Iterator[str]:
    """That the run ended early, and how far it then was from the precision asked for."""
    if stopped is None:
        return
    yield f"{stopped}, so the result is partial: it rests on {sample.replications:,} replications."
    error, name = loosest(measures, names)
    if precision is None or error <= precision:
        return
    if error < 1:
        yield (
            f"{name} is known to ±{percent(error, 2)}, not ±{percent(precision)}. That would take "
            f"about {figure((error / precision) ** 2, 2)} times as long: raise --time-budget."
        )
    else:
        yield f"Too little was seen of {name} to know it to ±{percent(precision)}."


def about_undefined(measures: Measures, names: Sequence[str]) -> Iterator[str]:
    """That a precision was asked of a mean over calls that never came."""
    for name in names:
        if measures[name] is None:
            yield f"{name} is undefined, as no such call was seen, so --precision passed over it."


def about_start(sample: Sample, pilot: Pilot | None, given: bool) -> Iterator[str]:
    """That the empty start may show in a steady state, or the end cut off a replay's retries."""
    design = sample.design
    scenario = design.scenario

    def span(value: float) -> str:
        return show(value, scenario.units, Dimension.SPAN)

    if pilot is None:
        left = float(sample.totals().pooled().of(Extra.ORBIT_GROWTH)) / sample.replications
        if left and not scenario.periods:
            yield (
                f"The run ends at {span(design.horizon)}, when on average {figure(left, 2)} "
                "callers have yet to retry. To follow them, give a longer --horizon."
            )
    elif not pilot.settled:
        fix = "Compare with a longer" if given else "Give a longer"
        yield f"{unsettled_warning(scenario, pilot)} {fix} --warmup."
    elif design.warmup < max(pilot.transient, _MEMORIES_NEEDED * pilot.memory):
        yield (
            f"The orbit and queue have not settled after a warm-up of {span(design.warmup)}, so "
            "the measures may show the empty start, and their intervals do not allow for that. "
            f"Leave out --warmup, or raise it to {span(pilot.warmup)}."
        )


def about_size(sample: Sample, estimator: Estimator) -> Iterator[str]:
    """That there was too little to go on."""
    totals = sample.totals()
    if len(totals.values) < 2:
        longer = ", or a longer --horizon to cut into batches" if sample.design.batched else ""
        yield f"One replication gives no intervals. Use more --replications{longer}."
    elif not totals.of(*LOST).any() and estimator.clumps()[list(LOST)].any():
        yield (
            "No attempt was lost, though one can be. The upper bounds on losses rest on a rough "
            "size for a clump of them; a longer run lowers the bounds."
        )
