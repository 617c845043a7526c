"""The counting of the SimPy model, kept apart from the story of a call."""

from array import array
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from callorbit.model.calls import CallLog, Outcome
from callorbit.sim.clock import Clock
from callorbit.sim.habits import ABANDONED, BLOCKED, SERVED, Call
from callorbit.sim.limits import require_within_limits
from callorbit.sim.rules import Run
from callorbit.sim.tally import Count, Tally

# Plain integers index a list several times faster than members of an enumeration do.
_PRIMARY, _RETRY, _CALLBACK = map(int, (Count.PRIMARY, Count.RETRY, Count.CALLBACK))
_IN_IVR, _BLOCKED, _ABANDONED = map(int, (Count.ENDED_IN_IVR, Count.BLOCKED, Count.ABANDONED))
_SERVED, _AT_ONCE, _IN_TIME = map(int, (Count.SERVED, Count.SERVED_AT_ONCE, Count.SERVED_IN_TIME))
_WAIT_SERVED, _SERVICE_TIME = map(int, (Count.WAIT_SERVED, Count.SERVICE_TIME))

_LOG_COLUMNS = {
    "arrival": "d",
    "ivr": "d",
    "wait": "d",
    "service": "d",
    "outcome": "b",
    "caller": "q",
}
_CHECK_EVERY = 1000  # attempts


class Books:
    """Counts attempts by the window of their arrival, and integrates levels over the clock."""

    def __init__(self, clock: Clock, run: Run) -> None:
        self._clock, self._run = clock, run
        self._answer_within = run.rules.answer_within
        self._counts = [[0.0] * len(Count) for _ in run.edges[1:]]
        self.callers = 0  # whose story has begun and not ended
        self._window = 0
        self._orbit = self._busy = self._waiting = 0
        self._orbit_since = self._load_since = 0.0
        self._orbit_area = self._busy_area = self._waiting_area = 0.0
        self._orbit_time: defaultdict[int, float] = defaultdict(float)
        self._occupancy_time: defaultdict[int, float] = defaultdict(float)
        self._distributions = np.zeros(1), np.zeros(1)
        self._orbit_at_edges = [0]
        self._log: dict[str, array[Any]] = {
            name: array(code) for name, code in _LOG_COLUMNS.items()
        }
        self._logging = run.log and run.measure_from == 0
        self._until_check = _CHECK_EVERY

    def begin(self, call: Call) -> None:
        """An attempt arrives; a retry thereby leaves the orbit."""
        call.window = window = self._window
        call.ivr = call.wait = call.service = 0.0
        if call.attempt > 1:
            self._counts[window][_RETRY] += 1
            self._move_orbit(-1)
        elif call.is_callback:
            self._counts[window][_CALLBACK] += 1
        else:
            self._counts[window][_PRIMARY] += 1
            self.callers += 1
        if self._logging:
            self._open_row(call)
        self._until_check -= 1
        if not self._until_check:
            self._until_check = _CHECK_EVERY
            require_within_limits(self.callers, call.attempt, len(self._log["arrival"]))

    def end(self, call: Call, outcome: Outcome) -> None:
        """An attempt has its outcome."""
        counts = self._counts[call.window]
        if outcome is SERVED:
            counts[_SERVED] += 1
            counts[_SERVICE_TIME] += call.service
            counts[_WAIT_SERVED] += call.wait
            if call.wait == 0:
                counts[_AT_ONCE] += 1
            if call.wait <= self._answer_within:
                counts[_IN_TIME] += 1
        elif outcome is ABANDONED:
            counts[_ABANDONED] += 1
            counts[Count.WAIT_ABANDONED] += call.wait
        else:
            counts[_BLOCKED if outcome is BLOCKED else _IN_IVR] += 1
        if call.row >= 0:
            self._fill_row(call, outcome)

    def give_up(self, call: Call) -> None:
        """A caller whose attempt was lost will not try again."""
        self._counts[call.window][Count.GAVE_UP] += 1

    def join_orbit(self) -> None:
        """A caller whose attempt was lost will try again."""
        self._move_orbit(+1)

    def depart(self) -> None:
        """A caller will not call again."""
        self.callers -= 1

    def note_load(self, busy: int, waiting: int) -> None:
        """The numbers of calls in service and in the line from now on."""
        now = self._clock.now
        elapsed = now - self._load_since
        self._busy_area += self._busy * elapsed
        self._waiting_area += self._waiting * elapsed
        self._occupancy_time[self._busy + self._waiting] += elapsed
        self._busy, self._waiting, self._load_since = busy, waiting, now

    def turn_page(self) -> None:
        """Close the window that ends now."""
        self._move_orbit(0)
        self.note_load(self._busy, self._waiting)
        areas = self._orbit_area, self._busy_area, self._waiting_area
        self._counts[self._window][Count.ORBIT_AREA : Count.WAITING_AREA + 1] = areas
        self._orbit_area = self._busy_area = self._waiting_area = 0.0
        self._orbit_at_edges.append(self._orbit)
        self._window += 1
        if self._window == self._run.measure_from:
            self._orbit_time.clear()
            self._occupancy_time.clear()
            self._logging = self._run.log
        if self._window == len(self._counts):
            self._distributions = _by_level(self._orbit_time), _by_level(self._occupancy_time)

    def tally(self, seconds: float) -> Tally:
        """All that was counted, once the centre is empty."""
        columns = {name: np.asarray(column) for name, column in self._log.items()}
        return Tally(
            edges=self._run.edges,
            counts=np.array(self._counts),
            orbit=np.array([*self._orbit_at_edges[:-1], self._orbit], dtype=np.int64),
            orbit_time=self._distributions[0],
            occupancy_time=self._distributions[1],
            seconds=seconds,
            log=CallLog(**columns) if self._run.log else None,
            late_in_orbit=self._orbit - self._orbit_at_edges[-1],
        )

    def _move_orbit(self, step: int) -> None:
        now = self._clock.now
        elapsed = now - self._orbit_since
        self._orbit_area += self._orbit * elapsed
        self._orbit_time[self._orbit] += elapsed
        self._orbit += step
        self._orbit_since = now

    def _open_row(self, call: Call) -> None:
        call.row = len(self._log["arrival"])
        for column in self._log.values():
            column.append(0)
        self._log["arrival"][-1] = self._clock.now
        self._log["caller"][-1] = call.caller

    def _fill_row(self, call: Call, outcome: Outcome) -> None:
        log, row = self._log, call.row
        log["ivr"][row], log["wait"][row], log["service"][row] = call.ivr, call.wait, call.service
        log["outcome"][row] = outcome


def _by_level(times: dict[int, float]) -> NDArray[np.float64]:
    """The time spent at each level, up to the highest at which any was."""
    top = max((level for level, time in times.items() if time), default=0)
    return np.array([times.get(level, 0.0) for level in range(top + 1)])
