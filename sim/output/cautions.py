"""Warnings about a sample: why its figures may be less sure than they look."""

import math
from collections.abc import Iterator, Sequence

from callorbit.model.tables import counted, figure, percent, show
from callorbit.model.units import Dimension
from callorbit.sim.output.estimates import Estimator, Measures
from callorbit.sim.output.options import OUT_OF_TIME
from callorbit.sim.output.precision import loosest
from callorbit.sim.output.sample import Sample
from callorbit.sim.output.sizing import times_as_much, unsettled_warning
from callorbit.sim.output.tails import tail_share, unfilled_share
from callorbit.sim.output.totals import ATTEMPTS, LOST, Extra
from callorbit.sim.output.warmup import Pilot
from callorbit.sim.tally import Count

_MEMORIES_NEEDED = 3
_LONG_TAIL = 2.0  # scv
_TOO_FEW = 3  # a run may well miss what it expects to see fewer times than this
_HARMLESS_SHARE = 0.02
_HARMLESS_BIAS = 0.5  # standard errors, at which a 95% interval still covers 92%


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
    done = counted(sample.replications, "replication")
    yield f"{stopped}, so the result is partial: it rests on {done}."
    error, name = loosest(measures, names)
    if precision is None or error <= precision:
        return
    if error < 1:
        fix = ": raise --time-budget" if stopped == OUT_OF_TIME else ""
        yield (
            f"{name} is known to ±{percent(error, 2)}, not ±{percent(precision)}. That would take "
            f"about {times_as_much((error / precision) ** 2)} times as long{fix}."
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
        fix = "Compare with a longer --warmup" if given else "Give a longer --warmup"
        fix = "Raise --time-budget" if pilot.out_of_time else fix
        yield f"{unsettled_warning(scenario, pilot)} {fix}."
    elif design.warmup < max(pilot.transient, _MEMORIES_NEEDED * pilot.memory):
        yield (
            f"The orbit and queue have not settled after a warm-up of {span(design.warmup)}, so "
            "the measures may show the empty start, and their intervals do not allow for that. "
            f"Leave out --warmup, or raise it to {span(pilot.warmup)}."
        )


def about_end(sample: Sample) -> Iterator[str]:
    """That the end of a finite run cut off waits which would have gone on for ever."""
    scenario = sample.design.scenario
    cut_off = float(sample.totals().of(Count.ABANDONED).sum()) / sample.replications
    if cut_off and scenario.patience is None:
        yield (
            f"The run ends with nobody on duty, and on average {figure(cut_off, 2)} calls that "
            "would wait for ever are then counted as abandoned. Set patience, or add a last period "
            "with operators."
        )


def about_tails(sample: Sample, steady: bool) -> Iterator[str]:
    """That times so long and rare matter that the run is too short for them, or its warm-up is."""
    design, totals = sample.design, sample.totals()
    s, queued = design.scenario, totals.of(Count.WAIT_SERVED).any()
    # A line that nothing limits grows as a long call lasts, so its waits go with the square.
    endless_line = queued and s.patience is None and s.waiting_positions is None
    for key, law, column, power in (
        ("service_time", s.service_time, Count.SERVED, 2 if endless_line else 1),
        ("retry_delay", s.retry_delay, Count.RETRY, 1),
    ):
        drawn = float(totals.of(column).sum())
        if law is None or law.scv <= _LONG_TAIL or not drawn:
            continue
        unseen = tail_share(law, _TOO_FEW / drawn, power)
        if unseen > _HARMLESS_SHARE:
            yield (
                f"{key} has so long a tail that {percent(unseen, 2)} of its "
                f"{'mean square' if power == 2 else 'mean'} comes from times too rare to be seen "
                "in this run. The intervals do not allow for that. Use more --replications."
            )
        missing = unfilled_share(law, design.warmup, design.edges[-1]) if steady else 0.0
        if missing > _HARMLESS_BIAS * math.sqrt((1 + law.scv) / drawn):
            yield (
                f"{key} has so long a tail that the empty start still shows: the load that it "
                f"brings is about {percent(missing, 2)} too low. The intervals do not allow for "
                "that. Give a longer --warmup."
            )


def about_size(sample: Sample, estimator: Estimator) -> Iterator[str]:
    """That there was too little to go on."""
    totals = sample.totals()
    if len(totals.values) < 2:
        longer = ", or a longer --horizon to cut into batches" if sample.design.batched else ""
        yield f"One replication gives no intervals. Use more --replications{longer}."
    elif not totals.of(*ATTEMPTS).any():
        yield "The run is too short to see a call. Lengthen it, or use more --replications."
    elif not totals.of(*LOST).any() and estimator.clumps()[list(LOST)].any():
        yield (
            "No attempt was lost, though one can be. The upper bounds on losses rest on a rough "
            "size for a clump of them; a longer run lowers the bounds."
        )
