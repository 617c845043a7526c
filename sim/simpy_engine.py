"""The SimPy engine: the processes that bring callers, change periods and close windows."""

import math
import time
from collections.abc import Generator
from itertools import chain

import simpy

from callorbit.sim.arrivals import arrival_blocks
from callorbit.sim.caller import caller
from callorbit.sim.centre import Centre
from callorbit.sim.clock import DIALS, EDGE, NEW_PERIOD, TimedProcess, Timer
from callorbit.sim.rules import Run
from callorbit.sim.tally import Tally

Process = Generator[simpy.Event, None, None]


def run_simpy(run: Run) -> Tally:
    """Run one replication until the last call has left."""
    started = time.perf_counter()
    return drained_centre(run).books.tally(time.perf_counter() - started)


def drained_centre(run: Run) -> Centre:
    """The centre after the run."""
    centre = Centre(run)
    for process in (_windows, _periods, _primary_calls):
        centre.clock.process(process(centre, run))
    centre.clock.run()
    return centre


def _primary_calls(centre: Centre, run: Run) -> Process:
    arrivals = chain.from_iterable(block.tolist() for block in arrival_blocks(run))
    for arrival, call in zip(arrivals, centre.habits.primary_calls(), strict=True):
        if arrival == math.inf:
            return
        dials = Timer(centre.clock, arrival, DIALS + call.caller)
        TimedProcess(dials, caller(call, centre))
        if call.caller % 8 == 0:  # waking for every call would cost more than booking a few ahead
            yield dials


def _periods(centre: Centre, run: Run) -> Process:
    for period in run.rules.periods[1:]:
        yield Timer(centre.clock, period.start, NEW_PERIOD)
        if not centre.open:
            return
        centre.begin_period(period)


def _windows(centre: Centre, run: Run) -> Process:
    for edge in run.edges[1:].tolist():
        yield Timer(centre.clock, edge, EDGE)
        centre.books.turn_page()
    centre.close()
