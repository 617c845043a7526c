"""What a caller of the SimPy model chooses, and how long each thing takes them."""

from dataclasses import dataclass

from callorbit.model.calls import Outcome
from callorbit.sim.rules import Run
from callorbit.sim.streams import TIMES, Purpose, bits, time_stream, uniform

SERVED, ABANDONED = Outcome.SERVED, Outcome.ABANDONED
BLOCKED, ENDED_IN_IVR = Outcome.BLOCKED, Outcome.IVR


@dataclass(slots=True)
class Call:
    """A caller's present call, and the record of its latest attempt."""

    caller: int
    ticket: int  # finds this call's numbers in the random streams
    attempt: int = 1
    is_callback: bool = False
    window: int = 0
    row: int = -1  # in the log
    ivr: float = 0.0
    wait: float = 0.0
    service: float = 0.0


class Habits:
    """The callers' chances and times, drawn from the streams of one replication."""

    def __init__(self, run: Run) -> None:
        self.period = run.rules.periods[0]
        self._rules = run.rules
        self._callback_probability = run.rules.scenario.callback_probability
        self._service, self._patience, self._retry_delay, self._callback_delay, self._ivr = (
            time_stream(run.keys[purpose], run.rules.laws[purpose]) for purpose in TIMES
        )
        self._route, self._retry, self._callback, self._new_ticket = run.keys[
            Purpose.ROUTE : Purpose.NEW_TICKET + 1
        ]

    def wants_operator(self, call: Call) -> bool:
        """Whether the call goes on from the IVR: chance qp at first, and qr for a retry."""
        period = self.period
        chance = period.primary_to_operator if call.attempt == 1 else period.retry_to_operator
        return chance == 1 or uniform(self._route, call.ticket, call.attempt) < chance

    def retries(self, call: Call, outcome: Outcome) -> bool:
        """Whether a caller who was blocked or abandoned tries again: chance H."""
        rules, attempt = self._rules, call.attempt
        chances = rules.retry_blocked if outcome is BLOCKED else rules.retry_abandoned
        chance = chances[attempt - 1 if attempt < len(chances) else -1]
        return attempt < rules.max_attempts and uniform(self._retry, call.ticket, attempt) < chance

    def calls_back(self, call: Call) -> bool:
        """Whether a caller who was served calls again."""
        chance = self._callback_probability
        return chance > 0 and uniform(self._callback, call.ticket, 1) < chance

    def start_over(self, call: Call) -> None:
        """Make this a new call by the same caller, with luck of its own."""
        call.ticket = bits(self._new_ticket, call.ticket, 1)
        call.attempt, call.is_callback = 1, True

    def ivr_time(self, call: Call) -> float:
        """How long this attempt spends in the IVR, noted on the call."""
        call.ivr = self._ivr(call.ticket, call.attempt)
        return call.ivr

    def service_time(self, call: Call) -> float:
        """How long the talk takes, whichever attempt gets through, noted on the call."""
        call.service = self._service(call.ticket, 1)
        return call.service

    def patience(self, call: Call) -> float:
        """How long this attempt will wait: mean 1/σ, or for ever."""
        return self._patience(call.ticket, call.attempt)

    def retry_delay(self, call: Call) -> float:
        """How long the caller stays in the orbit: mean 1/ν."""
        return self._retry_delay(call.ticket, call.attempt)

    def callback_delay(self, call: Call) -> float:
        """How long after being served the caller calls again."""
        return self._callback_delay(call.ticket, 1)
