"""The Markov chain of Stepanov et al. (2020), and its rates on a rectangle of states.

In state (j, i) there are j callers in the orbit and i calls with operators or waiting. The chain
is infinite, so it is solved on a window: a move that would leave the window stops at its edge.
On the window 0 ≤ j ≤ jm, 0 ≤ i ≤ v + w that is the paper's truncated system (11), in which a
caller who would join a full orbit leaves.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from callorbit.model.scenario import Scenario

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# The changes of (j, i) that one event can make, and the position of each in an array of rates.
MOVES = ((0, 1), (1, 0), (-1, 1), (-1, 0), (0, -1), (1, -1))
ADMIT, JOIN_ORBIT, ADMIT_RETRY, LEAVE_ORBIT, DEPART, ABANDON_TO_ORBIT = range(6)


class Window(NamedTuple):
    """A rectangle of states, with its edges included."""

    least_orbit: int
    most_orbit: int
    least_calls: int
    most_calls: int

    @property
    def shape(self) -> tuple[int, int]:
        """The number of orbit sizes and of occupancies."""
        return self.most_orbit - self.least_orbit + 1, self.most_calls - self.least_calls + 1

    @property
    def size(self) -> int:
        """The number of states."""
        return math.prod(self.shape)

    @property
    def orbit_sizes(self) -> Integers:
        """The values of j."""
        return np.arange(self.least_orbit, self.most_orbit + 1, dtype=np.int64)

    @property
    def occupancies(self) -> Integers:
        """The values of i."""
        return np.arange(self.least_calls, self.most_calls + 1, dtype=np.int64)


@dataclass(frozen=True, kw_only=True)
class Chain:
    """A scenario as rates: λ, v, w, μ, σ, H, ν, qp and qr, and the orbit limit jm if any."""

    arrival_rate: float
    operators: int
    waiting_positions: int | None
    service_rate: float
    abandon_rate: float
    retry_probability: float
    retry_rate: float
    primary_to_operator: float
    retry_to_operator: float
    answer_within: float | None
    orbit_limit: int | None = None

    @classmethod
    def of(cls, scenario: Scenario, orbit_limit: int | None = None) -> Self:
        """The chain of a scenario with exponential times."""
        s = scenario
        return cls(
            arrival_rate=s.arrival_rate,
            operators=s.operators,
            waiting_positions=s.waiting_positions,
            service_rate=1 / s.service_time.mean,
            abandon_rate=1 / s.patience.mean if s.patience else 0.0,
            retry_probability=s.retry_probability,
            retry_rate=1 / s.retry_delay.mean if s.retry_delay else 0.0,
            primary_to_operator=s.primary_to_operator,
            retry_to_operator=s.retry_to_operator,
            answer_within=s.answer_within,
            orbit_limit=orbit_limit,
        )

    @property
    def primary_rate(self) -> float:
        """λ·qp: primary calls that go on to the operators."""
        return self.arrival_rate * self.primary_to_operator

    @property
    def capacity(self) -> float:
        """v·μ: the calls that the operators finish while all are busy."""
        return self.operators * self.service_rate

    @property
    def persistence(self) -> float:
        """H·qr: the chance that a lost attempt comes back to the operators."""
        return self.retry_probability * self.retry_to_operator

    @property
    def fluid_lost_rate(self) -> float:
        """(λ·qp − v·μ) / (1 − H·qr): the losses if no operator is ever idle; 0 below capacity."""
        excess = self.primary_rate - self.capacity
        return excess / (1 - self.persistence) if excess > 0 else 0.0

    @property
    def lossless(self) -> bool:
        """Whether no call is ever blocked or abandons, as in Erlang C."""
        return self.waiting_positions is None and self.abandon_rate == 0

    @property
    def places(self) -> float:
        """N = v + w, which is infinite where waiting is unlimited."""
        unlimited = self.waiting_positions is None
        return math.inf if unlimited else self.operators + (self.waiting_positions or 0)

    @property
    def largest_orbit(self) -> float:
        """The largest j that the chain reaches."""
        if self.lossless or self.retry_probability == 0 or self.primary_rate == 0:
            return 0
        return math.inf if self.orbit_limit is None else self.orbit_limit

    def busy(self, calls: Integers) -> Integers:
        """min(i, v): the busy operators."""
        return np.minimum(calls, self.operators)

    def waiting(self, calls: Integers) -> Integers:
        """k = max(i − v, 0): the calls waiting."""
        return np.maximum(calls - self.operators, 0)

    def departure_rate(self, calls: Integers) -> Floats:
        """The rate at which services end and waiting calls abandon."""
        return self.busy(calls) * self.service_rate + self.waiting(calls) * self.abandon_rate

    def attempt_rate(self, orbit: Integers) -> Floats:
        """λ·qp + j·ν·qr: the rate of attempts to reach an operator."""
        return self.primary_rate + orbit * (self.retry_rate * self.retry_to_operator)


def transition_rates(chain: Chain, window: Window) -> Floats:
    """The rate of each of `MOVES` from each state of the window, indexed [move, j, i]."""
    retrying, passing = chain.retry_probability, chain.retry_to_operator
    calls = window.occupancies
    retries = window.orbit_sizes[:, None] * chain.retry_rate
    abandons = chain.waiting(calls) * chain.abandon_rate

    rates = np.zeros((len(MOVES), *window.shape))
    rates[ADMIT] = chain.primary_rate
    rates[ADMIT_RETRY] = retries * passing
    rates[LEAVE_ORBIT] = retries * (1 - passing)
    rates[DEPART] = chain.busy(calls) * chain.service_rate + abandons * (1 - retrying)
    rates[ABANDON_TO_ORBIT] = abandons * retrying
    if window.most_calls == chain.places:
        rates[JOIN_ORBIT, :, -1] = chain.primary_rate * retrying
        rates[LEAVE_ORBIT, :, -1] += rates[ADMIT_RETRY, :, -1] * (1 - retrying)
        rates[ADMIT_RETRY, :, -1] = 0
    _stop_at_edges(rates)
    return rates


def _stop_at_edges(rates: Floats) -> None:
    """Keep of each move that leaves the window only the part that runs along the edge."""
    rates[ADMIT, 0] += rates[ADMIT_RETRY, 0]
    rates[DEPART, -1] += rates[ABANDON_TO_ORBIT, -1]
    rates[LEAVE_ORBIT, :, -1] += rates[ADMIT_RETRY, :, -1]
    rates[JOIN_ORBIT, :, 0] += rates[ABANDON_TO_ORBIT, :, 0]
    for move, (orbit_step, calls_step) in enumerate(MOVES):
        if orbit_step:
            rates[move, 0 if orbit_step < 0 else -1] = 0
        if calls_step:
            rates[move, :, 0 if calls_step < 0 else -1] = 0
