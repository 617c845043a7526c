"""Random numbers that belong to a caller, not to a moment.

Each purpose (service, patience, the choice to retry, ...) has its own stream, keyed from the
replication's `SeedSequence`. A stream is not read in turn but looked up: the number for attempt n
of a call is the SplitMix64 hash of the stream's key, the call's ticket and n. So a caller has the
same luck in both engines, and in every scenario run with that seed, whatever befalls the others.
"""

import math
from collections.abc import Callable
from enum import IntEnum
from itertools import cycle

import numpy as np

from callorbit.sim.quantiles import GRID_SCALE, GRID_START, Method, Quantiles

# Tickets of successive callers, and a call's successive attempts, lie these odd steps apart:
# the fractional parts of the golden ratio and of √3.
CALLER_STEP = 0x9E3779B97F4A7C15
ATTEMPT_STEP = 0xBB67AE8584CAA73B
MIX_FIRST, MIX_SECOND = 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
_WORD = 2**64 - 1

Draw = Callable[[int, int], float]  # (ticket, attempt) → a number


class Purpose(IntEnum):
    """The streams. Those that give a time come first, named as the scenario's laws are."""

    SERVICE_TIME = 0
    PATIENCE = 1
    RETRY_DELAY = 2
    CALLBACK_DELAY = 3
    IVR_TIME = 4
    ROUTE = 5
    RETRY = 6
    CALLBACK = 7
    NEW_TICKET = 8
    ARRIVAL_GAP = 9
    ARRIVAL_PHASE = 10


TIMES = tuple(Purpose)[: Purpose.ROUTE]


def stream_keys(seed: np.random.SeedSequence) -> list[int]:
    """One 64-bit key for each purpose. The seed is left as it was."""
    keys: list[int] = seed.generate_state(len(Purpose), np.uint64).tolist()
    return keys


def bits(key: int, ticket: int, attempt: int) -> int:
    """The 64 random bits that a stream holds for one attempt of one call."""
    z = (key + ticket + attempt * ATTEMPT_STEP) & _WORD
    z = (z ^ z >> 30) * MIX_FIRST & _WORD
    z = (z ^ z >> 27) * MIX_SECOND & _WORD
    return z ^ z >> 31


def uniform(key: int, ticket: int, attempt: int) -> float:
    """The same as a number strictly between 0 and 1."""
    return ((bits(key, ticket, attempt) >> 12) + 0.5) * 2.0**-52


def time_stream(key: int, law: Quantiles) -> Draw:
    """Times by inversion: each is the one that the law exceeds with the chance drawn."""
    mean, values = law.mean, law.values.data
    turns = cycle(values)

    def exponential(ticket: int, attempt: int) -> float:
        return -mean * math.log(uniform(key, ticket, attempt))

    def tabulated(ticket: int, attempt: int) -> float:
        place = (math.log(-math.log(uniform(key, ticket, attempt))) - GRID_START) * GRID_SCALE
        below = int(place)
        low, high = values[below], values[below + 1]
        return mean * math.exp(low + (place - below) * (high - low))

    def empirical(ticket: int, attempt: int) -> float:
        return values[int(uniform(key, ticket, attempt) * len(values))]

    def in_order(ticket: int, attempt: int) -> float:
        return next(turns)

    return {
        Method.EXPONENTIAL: exponential,
        Method.TABULATED: tabulated,
        Method.EMPIRICAL: empirical,
        Method.IN_ORDER: in_order,
    }[law.method]
