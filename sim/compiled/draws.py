"""The random streams of `sim.streams`, bit for bit, in machine integers."""

import math

import numpy as np

from callorbit.sim import streams
from callorbit.sim.compiled.state import Centre, Record, inlined
from callorbit.sim.quantiles import GRID_SCALE, GRID_START, Floats, Method

_CALLER_STEP, _ATTEMPT_STEP = np.uint64(streams.CALLER_STEP), np.uint64(streams.ATTEMPT_STEP)
_MIX_FIRST, _MIX_SECOND = np.uint64(streams.MIX_FIRST), np.uint64(streams.MIX_SECOND)


@inlined
def first_ticket(caller: int) -> np.uint64:
    """The ticket of a caller's primary call."""
    return np.uint64(caller) * _CALLER_STEP


@inlined
def uniform(state: Record, purpose: streams.Purpose, ticket: np.uint64, attempt: int) -> float:
    """The chance, strictly between 0 and 1, that a stream holds for one attempt of one call."""
    z = state.keys[purpose.value] + ticket + np.uint64(attempt) * _ATTEMPT_STEP
    z = (z ^ z >> np.uint64(30)) * _MIX_FIRST
    z = (z ^ z >> np.uint64(27)) * _MIX_SECOND
    return float(np.int64((z ^ z >> np.uint64(31)) >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def next_ticket(state: Record, ticket: np.uint64) -> np.uint64:
    """The ticket of the callback that follows a call."""
    return np.uint64(uniform(state, streams.Purpose.NEW_TICKET, ticket, 1) * 2.0**63)


@inlined
def draw_time(centre: Centre, purpose: streams.Purpose, ticket: np.uint64, attempt: int) -> float:
    """The time that the purpose's law exceeds with the chance drawn."""
    law = centre.laws[purpose.value]
    chance = uniform(centre.state, purpose, ticket, attempt)
    if law.method == Method.EXPONENTIAL:
        return float(-law.mean * math.log(chance))
    return _other_time(law, centre.values, chance)


@inlined
def _other_time(law: Record, values: Floats, chance: float) -> float:
    if law.method == Method.TABULATED:
        place = (math.log(-math.log(chance)) - GRID_START) * GRID_SCALE
        below = int(place)
        low, high = values[law.first + below], values[law.first + below + 1]
        return float(law.mean * math.exp(low + (place - below) * (high - low)))
    if law.method == Method.EMPIRICAL:
        return float(values[law.first + int(chance * law.size)])
    turn = law.turn
    law.turn = turn + 1 if turn + 1 < law.size else 0
    return float(values[law.first + turn])
