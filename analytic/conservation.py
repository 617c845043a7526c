"""The paper's conservation laws (4)–(8) and (12), as checks on a solution.

Each law says that two flows are equal. Its residual is their difference as a share of the larger,
summed over the levels for the local laws (4) and (5). The solvers use none of them to find p(j, i).
"""

import numpy as np

from callorbit.analytic.chain import Floats
from callorbit.analytic.stationary import Stationary

LAWS = {
    "4": "Flow up and down between orbit sizes",
    "5": "Flow up and down between occupancies",
    "6": "Retries = H × losses",
    "7": "All attempts = ended in the IVR + lost + answered",
    "8": "Attempts to reach an operator = lost + answered",
    "12": "Retries = H × losses − δ",
}


def residuals(state: Stationary) -> dict[str, float]:
    """The relative residual of each of `LAWS`. That of (6) shows what an orbit limit costs."""
    c, window = state.chain, state.window
    retries = state.mean_orbit * c.retry_rate
    returning = state.lost_rate * c.retry_probability
    handled = state.lost_rate + state.mean_busy * c.service_rate
    in_ivr = c.arrival_rate * (1 - c.primary_to_operator) + retries * (1 - c.retry_to_operator)
    with_room = state.p @ (window.occupancies < c.places).astype(float)
    leaving = window.orbit_sizes * c.retry_rate * (with_room + state.full * (1 - c.persistence))
    departures = state.by_calls * c.departure_rate(window.occupancies)
    return {
        "4": _mismatch(state.into_orbit[:-1], leaving[1:]),
        "5": _mismatch(state.attempts[:-1], departures[1:]),
        "6": _mismatch(retries, returning),
        "7": _mismatch(c.arrival_rate + retries, in_ivr + handled),
        "8": _mismatch(c.primary_rate + retries * c.retry_to_operator, handled),
        "12": _mismatch(retries + state.delta, returning),
    }


def caller_residual(state: Stationary) -> float:
    """The residual of: callers who come = callers who leave.

    It follows from (8) and (12), but is measured against λ·qp, where fast retries cannot hide it.
    """
    c = state.chain
    filtered = state.mean_orbit * c.retry_rate * (1 - c.retry_to_operator)
    giving_up = state.lost_rate * (1 - c.retry_probability) + state.delta
    return _mismatch(c.primary_rate, state.mean_busy * c.service_rate + giving_up + filtered)


def _mismatch(left: Floats | float, right: Floats | float) -> float:
    larger = float(np.sum(np.maximum(left, right)))
    # Flows that are about to underflow have no digits to compare.
    return float(np.sum(np.abs(left - right))) / larger if larger > 1e-280 else 0.0
