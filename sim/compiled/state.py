"""The memory of the compiled engine: a few flat arrays, owned and enlarged by Python.

Compiled code allocates nothing, so it runs without Numba's reference counting, which would
otherwise cost more than the simulation whenever arrays pass between small functions.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from callorbit.model.jit import jit
from callorbit.sim.streams import TIMES, Purpose

# For the functions that only compiled code calls. They are merged into their callers.
inlined = jit(
    _nrt=False,
    forceinline=True,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
    error_model="numpy",
)

Record = Any  # one element of a structured array, whose fields Numba reads as attributes


def _record(*fields: tuple[Any, ...], **names_by_type: str) -> np.dtype[np.void]:
    plain = [(name, code) for code, names in names_by_type.items() for name in names.split()]
    return np.dtype([*fields, *plain], align=True)


# A caller keeps one slot from the first attempt to the last. `ahead` and `behind` link the slots of
# the line in a ring through slot 0, which holds no caller; `behind` also links the free slots.
CALL = _record(
    f8="joined_line",
    u8="ticket",
    i8="caller attempt row",
    u4="window ahead behind is_callback",
)
LINE = 0

# An entry of the calendar. Times are kept as their bits, which sort as the times do.
ENTRY = _record(i8="time rank")

# A law's or a list's numbers are `size` of `Centre.values` from `first` on.
LAW = _record(f8="mean", i8="method first size turn")
BLOCKED_CHANCES, ABANDONED_CHANCES = len(TIMES), len(TIMES) + 1

PERIOD = _record(f8="start primary_to_operator retry_to_operator", i8="operators")
LEVEL = _record(f8="orbit occupancy")  # time spent at this level
ROW = _record(f8="arrival ivr wait service", i8="caller", i1="outcome")

STATE = _record(
    ("keys", "u8", (len(Purpose),)),
    ("to_operator", "f8", (2,)),  # for a first attempt, and for a retry
    f8="now boundary answer_within callback_probability longest_wait "
    "orbit_area busy_area waiting_area",
    i8="operators waiting_positions ivr_ports max_attempts measure_from "
    "busy waiting orbit in_ivr callers primary_calls most_attempts "
    "window next_period next_arrival rows",
    u4="free_slot",
    b1="open ivr_takes_time endless_patience log measuring logging",
)


class Centre(NamedTuple):
    """What the events of a call read and change."""

    state: Record
    calls: NDArray[np.void]
    calendar: NDArray[np.void]
    laws: NDArray[np.void]
    values: NDArray[np.float64]
    counts: NDArray[np.float64]
    log: NDArray[np.void]


class Timeline(NamedTuple):
    """What the passing of time reads and changes."""

    arrivals: NDArray[np.float64]
    periods: NDArray[np.void]  # and then one that never starts
    edges: NDArray[np.float64]
    orbit_at_edges: NDArray[np.int64]
    levels: NDArray[np.void]
