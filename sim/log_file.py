"""The product's own call log, as a CSV file with one row per attempt.

Where the scenario has units, arrivals are timestamps from a fixed Monday at midnight and durations
are seconds, both to the microsecond. Bare numbers are written in full, and read back exactly.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from callorbit.model.calls import CallLog, Outcome
from callorbit.model.errors import InputError
from callorbit.model.files import PathLike, write_atomically
from callorbit.model.units import Units

FIRST_MONDAY = np.datetime64("2026-03-02T00:00:00", "us")
_LATEST = (np.datetime64("9999-12-31", "us") - FIRST_MONDAY) / np.timedelta64(1, "s")
_WORDS = np.array([outcome.name.lower() for outcome in Outcome], dtype=object)
_ROWS_AT_A_TIME = 2**16


def write_log(path: PathLike, log: CallLog, units: Units) -> None:
    """Write `log` to `path`. It has an `ivr` column only if any attempt spent time there."""
    if not units.abstract and len(log) and log.arrival[-1] > _LATEST:
        raise InputError("The call log would run past the year 9999. Shorten --horizon.")
    names = ["arrival", "wait", "service", "outcome", "caller"] + ["ivr"] * bool(log.ivr.any())
    with write_atomically(path) as file:
        file.write(",".join(names) + "\n")
        for first in range(0, len(log), _ROWS_AT_A_TIME):
            rows = log[first : first + _ROWS_AT_A_TIME]
            columns = [_column(name, getattr(rows, name), units) for name in names]
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


def _column(name: str, values: NDArray[Any], units: Units) -> list[str]:
    if name == "outcome":
        return list(_WORDS[values])
    if name == "caller":
        return [f"c{caller}" for caller in values.tolist()]
    if units.abstract:
        return [repr(time) if time else "0" for time in values.tolist()]
    if name == "arrival":
        moments = FIRST_MONDAY + np.rint(values * 1e6).astype("timedelta64[us]")
        return list(np.datetime_as_string(moments).tolist())
    return [f"{time:.6f}" if time else "0" for time in values.tolist()]
