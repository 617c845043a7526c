"""The work of the exact transient: a forecast from the fluid, and a limit on the real thing.

Work is counted in updates of one state at one jump. The forecast lets a hopeless case be turned
down at once; the budget catches one that the forecast misjudged.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from callorbit.analytic.transient.totals import Timeline, rates_in
from callorbit.model.scenario import Scenario

AUTO_UPDATES = 5e10
DIRECT_UPDATES = 2e12
MOST_STATES = 30_000_000
# A jump costs about this many updates, however small the window.
JUMP_COST = 1000
# The budget allows for a forecast that is this many times too low.
LEEWAY = 3


class TooMuchWork(Exception):
    """The exact transient is past its limit of work or of memory."""


@dataclass
class Budget:
    """The updates that may be made, and those that have been."""

    limit: float
    report: Callable[[float], None] = field(default=lambda time: None)  # the time reached
    spent: float = 0.0

    def spend(self, states: int, jumps: int, stored: int) -> None:
        """Book a step before it is taken."""
        self.spent += (states + JUMP_COST) * jumps
        if self.spent > self.limit or stored > MOST_STATES:
            raise TooMuchWork


def forecast(scenario: Scenario, fluid: Timeline, orbit_limit: int | None = None) -> float:
    """The updates that the exact transient is likely to take; infinite if it would not fit."""
    rates = [rates_in(scenario, period, orbit_limit) for period in scenario.periods]
    starts = [period.start for period in scenario.periods]
    index = np.searchsorted(starts, fluid.times[:-1], side="right") - 1
    primary, mu, sigma, nu, h, qr, staff, room, cap = np.array(rates)[index].T
    orbit, waiting, busy = fluid.orbit[1:], fluid.waiting[1:], fluid.busy[1:]
    # Chance spreads the calls by about 8 standard deviations each way. Near full load, the queue
    # and the orbit reach well past the fluid's.
    spread = 8 * np.sqrt(busy + 1) + 8
    near = np.clip((busy + spread - staff) / spread, 0, 1)
    patient = np.sqrt(
        np.minimum(
            primary / np.maximum(sigma, 1e-300), 2 * np.cumsum(primary * np.diff(fluid.times))
        )
    )
    top = np.minimum(waiting + near * (8 * patient + 8), room)
    width = (
        np.minimum(busy + spread, staff)
        + top
        - np.maximum(busy + waiting - np.maximum(spread, 8 * patient * (waiting > 0)), 0)
    )
    losing = (h > 0) * near * ((sigma > 0) | (top == room))
    noise = np.sqrt(
        (orbit + losing * h * np.sqrt(busy + 1) * mu / np.maximum(nu, 1e-300))
        / np.maximum(1 - h * qr, 0.05)
    )
    high = np.minimum(orbit + 8 * noise + 16 * losing, cap)
    rows = high - np.maximum(orbit - 8 * noise, 0) + 1
    pace = primary + mu * np.minimum(busy + spread, staff) + sigma * top + nu * high
    states = rows * np.maximum(width, 1)
    cut = np.maximum(np.minimum(busy + spread, np.append(staff[0], staff[:-1])) - staff, 0)
    layered = cut * rows * (top + 1)
    if max(states.max(), (cut * states).max()) > MOST_STATES:
        return np.inf
    shedding = layered * np.maximum(pace * (cut + 30) / (mu * (staff + 1 + cut / 8)), 100)
    return float(1.4 * (states + JUMP_COST) @ (pace * np.diff(fluid.times)) + shedding.sum())
