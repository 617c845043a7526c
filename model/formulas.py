"""Indirect estimation: formulas (9) and (10) of Stepanov et al. (2020), and those for M and τ.

They need only It, the rate of all attempts, and πc, the share of them that is lost, so primary
calls need not be told from retries. Being flow balances they hold for any law of service, patience
and retry delay. They assume one retry probability H for all losses and no callbacks after service.

Over a finite window the retries made are those begun less those still pending, so (9) gains the
orbit's growth: λ = It·(1 − πc·H) + (orbit at the end − orbit at the start) / length.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Value = TypeVar("Value", float, NDArray[np.float64])


def arrival_rate(
    attempt_rate: Value, loss_ratio: Value, retry_probability: float, orbit_growth: float = 0.0
) -> Value:
    """Formula (9): λ. `orbit_growth` is the change in orbit size per unit of time."""
    return attempt_rate * (1 - loss_ratio * retry_probability) + orbit_growth


def retry_probability(
    attempt_rate: Value, loss_ratio: Value, arrival_rate: float, orbit_growth: float = 0.0
) -> Value:
    """Formula (10): H. Undefined when nothing is lost, and ill-conditioned when little is."""
    return (attempt_rate - arrival_rate + orbit_growth) / (loss_ratio * attempt_rate)


def retries_per_primary(loss_ratio: Value, retry_probability: float) -> Value:
    """M = πc·H / (1 − πc·H)."""
    return loss_ratio * retry_probability / (1 - loss_ratio * retry_probability)


def retry_share(loss_ratio: Value, retry_probability: float) -> Value:
    """τ = πc·H."""
    return loss_ratio * retry_probability
