"""The parts of the centre in the SimPy model: the IVR's ports, and the operators with their line.

`simpy.Resource` will not do for the operators: its capacity can neither change nor be 0.
"""

import math
from collections import OrderedDict

import simpy

from callorbit.model.periods import Period
from callorbit.sim.books import Books
from callorbit.sim.clock import PATIENCE_ENDS, Clock, Timer
from callorbit.sim.habits import Call, Habits
from callorbit.sim.rules import Rules, Run


class Ivr:
    """The ports of the IVR. Nobody waits for one."""

    def __init__(self, rules: Rules) -> None:
        self.takes_time = rules.scenario.ivr_time is not None
        self.busy = 0
        self._ports = rules.ivr_ports

    def take_port(self) -> bool:
        """Take a port, if one is free."""
        if self.busy == self._ports:
            return False
        self.busy += 1
        return True

    def free_port(self) -> None:
        """Give the port back."""
        self.busy -= 1


class Operators:
    """The operators on duty, and the line of calls that wait for them, first come first served."""

    def __init__(self, clock: Clock, books: Books, rules: Rules) -> None:
        self.on_duty = rules.periods[0].operators
        self.busy = 0
        # Each waiting call's turn → the call, when it joined, and the timer of its patience.
        self.line: OrderedDict[simpy.Event, tuple[Call, float, Timer | None]] = OrderedDict()
        self._clock, self._books = clock, books
        self._positions = rules.waiting_positions
        self._longest_wait = math.inf

    def take_free(self) -> bool:
        """Take an operator, if one is free."""
        if self.busy >= self.on_duty:
            return False
        self.busy += 1
        self._books.note_load(self.busy, len(self.line))
        return True

    def line_is_full(self) -> bool:
        """Whether every waiting position is taken."""
        return len(self.line) >= self._positions

    def wait_in_line(self, call: Call, patience: float) -> simpy.Event:
        """An event that gives True when an operator answers, or False when patience runs out."""
        turn = simpy.Event(self._clock)
        patience = min(patience, self._longest_wait)
        self.line[turn] = call, self._clock.now, self._hang_up_after(patience, call, turn)
        self._books.note_load(self.busy, len(self.line))
        return turn

    def release(self) -> None:
        """End a talk. The operator takes the next call, unless the staff has been cut."""
        self.busy -= 1
        self.answer_line()

    def answer_line(self) -> None:
        """Give waiting calls to the operators who are free."""
        while self.line and self.busy < self.on_duty:
            turn, (call, joined, timer) = self.line.popitem(last=False)
            if timer is not None:
                self._clock.cancel(timer)
            self.busy += 1
            call.wait = self._clock.now - joined
            turn.succeed(True)
        self._books.note_load(self.busy, len(self.line))

    def cut_off_line(self) -> None:
        """End the wait of every call, now and from now on."""
        self._longest_wait = 0.0
        for turn, (call, joined, _) in list(self.line.items()):
            self.line[turn] = call, joined, self._hang_up_after(0.0, call, turn)

    def _hang_up_after(self, patience: float, call: Call, turn: simpy.Event) -> Timer | None:
        if patience == math.inf:
            return None

        def hang_up(_: simpy.Event) -> None:
            call.wait = self._clock.now - self.line.pop(turn)[1]
            self._books.note_load(self.busy, len(self.line))
            turn.succeed(False)

        timer = self._clock.after(patience, PATIENCE_ENDS, call)
        timer.callbacks.append(hang_up)
        return timer


class Centre:
    """All that a caller meets."""

    def __init__(self, run: Run) -> None:
        self.open = True
        self.clock = Clock()
        self.habits = Habits(run)
        self.books = Books(self.clock, run)
        self.ivr = Ivr(run.rules)
        self.operators = Operators(self.clock, self.books, run.rules)
        self._endless_patience = run.rules.scenario.patience is None

    def begin_period(self, period: Period) -> None:
        """Change the staff and the IVR's routing. Calls in service go on."""
        self.habits.period = period
        self.operators.on_duty = period.operators
        self.operators.answer_line()

    def close(self) -> None:
        """Take no more attempts, and cut off the calls that would wait for ever."""
        self.open = False
        if self.operators.on_duty == 0 and self._endless_patience:
            self.operators.cut_off_line()
