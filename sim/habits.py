"""What a caller of the SimPy model chooses, and how long each thing takes them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from callorbit.model.calls import Outcome
from callorbit.sim.quantiles import inverse
from callorbit.sim.rules import Run
from callorbit.sim.streams import CALLER_STEP, Purpose, uniform

SERVED, ABANDONED = Outcome.SERVED, Outcome.ABANDONED
BLOCKED, ENDED_IN_IVR = Outcome.BLOCKED, Outcome.IVR

# Plain integers index a list several times faster than members of an enumeration do.
_SERVICE, _PATIENCE = int(Purpose.SERVICE_TIME), int(Purpose.PATIENCE)
_ROUTE, _RETRY, _RETRY_DELAY = int(Purpose.ROUTE), int(Purpose.RETRY), int(Purpose.RETRY_DELAY)
_CALLERS_AT_A_TIME = 256


@dataclass(slots=True)
class Call:
    """A caller's present call, and the record of its latest attempt."""

    caller: int
    ticket: int  # finds this call's chances in the random streams
    luck: Sequence[float]  # the chances of its first attempt, by Purpose, looked up ahead
    attempt: int = 1
    is_callback: bool = False
    window: int = 0
    row: int = -1  # in the log
    ivr: float = 0.0
    wait: float = 0.0
    service: float = 0.0


class Habits:
    """The callers' choices and times, drawn from the streams of one replication."""

    def __init__(self, run: Run) -> None:
        self.period = run.rules.periods[0]
        self._rules = run.rules
        self._keys = run.keys[: Purpose.NEW_TICKET + 1]
        self._callback_probability = run.rules.scenario.callback_probability
        self._service, self._patience, self._retry_delay, self._callback_delay, self._ivr = map(
            inverse, run.rules.laws
        )

    def primary_calls(self) -> Iterator[Call]:
        """The first call of caller 1, of caller 2, and so on."""
        keys = np.array(self._keys, dtype=np.uint64)
        rows = [slice(k * len(keys), (k + 1) * len(keys)) for k in range(_CALLERS_AT_A_TIME)]
        for first in count(1, _CALLERS_AT_A_TIME):
            callers = np.arange(first, first + _CALLERS_AT_A_TIME, dtype=np.uint64)
            tickets = callers * np.uint64(CALLER_STEP)
            luck = uniform(keys, tickets[:, np.newaxis], 1).ravel().data
            yield from map(Call, callers.tolist(), tickets.tolist(), map(luck.__getitem__, rows))

    def start_over(self, call: Call) -> None:
        """Make this a new call by the same caller, with luck of its own."""
        call.ticket = int(call.luck[Purpose.NEW_TICKET] * 2.0**63)
        call.luck = [uniform(key, call.ticket, 1) for key in self._keys]
        call.attempt, call.is_callback = 1, True

    def wants_operator(self, call: Call) -> bool:
        """Whether the call goes on from the IVR: chance qp at first, and qr for a retry."""
        if call.attempt == 1:
            return call.luck[_ROUTE] < self.period.primary_to_operator
        chance = self.period.retry_to_operator
        return chance == 1 or self._luck(call, _ROUTE) < chance

    def retries(self, call: Call, outcome: Outcome) -> bool:
        """Whether a caller who was blocked or abandoned tries again: chance H."""
        rules, attempt = self._rules, call.attempt
        chances = rules.retry_blocked if outcome is BLOCKED else rules.retry_abandoned
        chance = chances[attempt - 1 if attempt < len(chances) else -1]
        return attempt < rules.max_attempts and self._luck(call, _RETRY) < chance

    def calls_back(self, call: Call) -> bool:
        """Whether a caller who was served calls again."""
        chance = self._callback_probability
        return chance > 0 and call.luck[Purpose.CALLBACK] < chance

    def ivr_time(self, call: Call) -> float:
        """How long this attempt spends in the IVR, noted on the call."""
        call.ivr = self._ivr(self._luck(call, Purpose.IVR_TIME))
        return call.ivr

    def service_time(self, call: Call) -> float:
        """How long the talk takes, whichever attempt gets through, noted on the call."""
        call.service = self._service(call.luck[_SERVICE])
        return call.service

    def patience(self, call: Call) -> float:
        """How long this attempt will wait: mean 1/σ, or for ever."""
        return self._patience(self._luck(call, _PATIENCE))

    def retry_delay(self, call: Call) -> float:
        """How long the caller stays in the orbit: mean 1/ν."""
        return self._retry_delay(self._luck(call, _RETRY_DELAY))

    def callback_delay(self, call: Call) -> float:
        """How long after being served the caller calls again."""
        return self._callback_delay(call.luck[Purpose.CALLBACK_DELAY])

    def _luck(self, call: Call, purpose: int) -> float:
        if call.attempt == 1:
            return call.luck[purpose]
        chance: float = uniform(self._keys[purpose], call.ticket, call.attempt)
        return chance
