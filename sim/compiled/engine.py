"""The Python side of the compiled engine: lay out the memory, keep it supplied, read it off.

The compiled loop comes back here every fraction of a second, which is also what lets Ctrl-C in.
"""

import math
import time
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from callorbit.model.calls import CallLog
from callorbit.sim import limits
from callorbit.sim.arrivals import arrival_blocks
from callorbit.sim.compiled import calendar
from callorbit.sim.compiled.loop import advance
from callorbit.sim.compiled.state import (
    CALL,
    LAW,
    LEVEL,
    LINE,
    PERIOD,
    ROW,
    STATE,
    Centre,
    Record,
    Timeline,
)
from callorbit.sim.quantiles import Floats, Method, Quantiles
from callorbit.sim.rules import Rules, Run
from callorbit.sim.tally import Count, Tally

_FIRST_SLOTS, _FIRST_ROWS = 32, 4096


def run_compiled(run: Run) -> Tally:
    """Run one replication until the last call has left."""
    started = time.perf_counter()
    centre, timeline = drained_centre(run)
    late_in_orbit = int(centre.state["orbit"] - timeline.orbit_at_edges[-1])
    timeline.orbit_at_edges[-1] += late_in_orbit
    return Tally(
        edges=run.edges,
        counts=centre.counts,
        orbit=timeline.orbit_at_edges,
        orbit_time=_trimmed(timeline.levels["orbit"]),
        occupancy_time=_trimmed(timeline.levels["occupancy"]),
        log=_call_log(centre.log[: centre.state["rows"]]) if run.log else None,
        late_in_orbit=late_in_orbit,
        seconds=time.perf_counter() - started,
    )


def drained_centre(run: Run) -> tuple[Centre, Timeline]:
    """The engine's memory after the run."""
    arrivals = arrival_blocks(run)
    centre, timeline = _empty_centre(run, next(arrivals))
    state = centre.state
    while True:
        done = advance(centre, timeline)
        limits.require_within_limits(state["callers"], state["most_attempts"], state["rows"])
        if done:
            return centre, timeline
        if state["next_arrival"] == len(timeline.arrivals):
            state["next_arrival"] = 0
            timeline = Timeline(next(arrivals), *timeline[1:])
        if state["free_slot"] == LINE:
            centre = _with_more_slots(centre)
            timeline = timeline._replace(levels=_extended(timeline.levels, len(centre.calls)))
        if state["rows"] == len(centre.log):
            rows = min(2 * len(centre.log), limits.MAX_LOG_ROWS + 1)
            centre = centre._replace(log=_extended(centre.log, rows))


def _empty_centre(run: Run, arrivals: Floats) -> tuple[Centre, Timeline]:
    laws, values = _laws(run.rules)
    calls = np.zeros(_FIRST_SLOTS, CALL)
    centre = Centre(
        state=_first_state(run),
        calls=calls,
        calendar=calendar.empty_calendar(len(calls)),
        laws=laws.copy(),
        values=values,
        counts=np.zeros((len(run.edges) - 1, len(Count))),
        log=np.zeros(_FIRST_ROWS if run.log else 1, ROW),
    )
    _free_slots_from(centre, LINE + 1)
    orbit_at_edges = np.zeros(len(run.edges), np.int64)
    levels = np.zeros(len(calls), LEVEL)
    return centre, Timeline(arrivals, _periods(run.rules), run.edges, orbit_at_edges, levels)


def _first_state(run: Run) -> Record:
    """The state at time 0, which is a boundary: the first period begins there."""
    rules, scenario = run.rules, run.rules.scenario
    state = np.zeros(1, STATE)[0]
    for name, value in {
        "keys": np.array(run.keys, np.uint64),
        "answer_within": rules.answer_within,
        "callback_probability": scenario.callback_probability,
        "longest_wait": math.inf,
        "waiting_positions": rules.waiting_positions,
        "ivr_ports": rules.ivr_ports,
        "max_attempts": rules.max_attempts,
        "measure_from": run.measure_from,
        "open": True,
        "ivr_takes_time": scenario.ivr_time is not None,
        "endless_patience": scenario.patience is None,
        "log": run.log,
        "measuring": run.measure_from == 0,
        "logging": run.log and run.measure_from == 0,
    }.items():
        state[name] = value
    return state


@lru_cache(maxsize=8)
def _laws(rules: Rules) -> tuple[NDArray[np.void], Floats]:
    """The time laws and then the two lists of retry chances, with their numbers end to end."""
    chances = (rules.retry_blocked, rules.retry_abandoned)
    laws = [*rules.laws, *(Quantiles(Method.IN_ORDER, 0.0, np.array(each)) for each in chances)]
    table = np.zeros(len(laws), LAW)
    table["method"] = [law.method for law in laws]
    table["mean"] = [law.mean for law in laws]
    table["size"] = [len(law.values) for law in laws]
    table["first"] = table["size"].cumsum() - table["size"]
    return table, np.concatenate([law.values for law in laws])


@lru_cache(maxsize=8)
def _periods(rules: Rules) -> NDArray[np.void]:
    rows = [
        (p.start, p.primary_to_operator, p.retry_to_operator, p.operators) for p in rules.periods
    ]
    return np.array([*rows, (math.inf, 0.0, 0.0, 0)], PERIOD)


def _with_more_slots(centre: Centre) -> Centre:
    slots = len(centre.calls)
    larger = centre._replace(
        calls=_extended(centre.calls, 2 * slots), calendar=calendar.doubled(centre.calendar)
    )
    _free_slots_from(larger, slots)
    return larger


def _free_slots_from(centre: Centre, first: int) -> None:
    centre.calls["behind"][first:-1] = np.arange(first + 1, len(centre.calls))
    centre.state["free_slot"] = first


def _extended(records: NDArray[np.void], size: int) -> NDArray[np.void]:
    longer = np.zeros(size, records.dtype)
    longer.view(np.uint8)[: records.nbytes] = records.view(np.uint8)
    return longer


def _trimmed(times: Floats) -> Floats:
    return times[: times.nonzero()[0].max(initial=0) + 1].copy()


def _call_log(rows: NDArray[np.void]) -> CallLog:
    return CallLog(**{name: rows[name].copy() for name in ROW.names or ()})
