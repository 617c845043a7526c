"""The options that every command built on simulation shares, read as users type them."""

import math
import secrets
import time

from callorbit.model.errors import InputError
from callorbit.model.units import parse_time
from callorbit.model.values import count

MAX_SEED = 10**15
# Why a result is partial.
OUT_OF_TIME, INTERRUPTED = "The time budget cut the run short", "The run was interrupted"


def read_seed(seed: object) -> int:
    """The given seed, or a fresh one that is short enough to type again."""
    return secrets.randbelow(10**6) if seed is None else count("--seed", seed, 0, MAX_SEED)


def read_time_budget(budget: object) -> float:
    """Real time in seconds, given as 90 or "1.5 min"; infinite for None."""
    if budget is None:
        return math.inf
    if (seconds := parse_time("--time-budget", budget).value) == 0:
        raise InputError('--time-budget is 0. Give a positive time, as "2 min", or leave it out.')
    return seconds


def deadline_after(seconds: float) -> float:
    """When a time budget that starts now runs out, on the clock that `Sample.grow` reads."""
    return time.monotonic() + seconds
