"""From rows of calls to a call log and the time in which it was observed."""

import numpy as np
import pandas as pd

from callorbit.model.calls import NOBODY, CallLog, Outcome
from callorbit.model.errors import InputError
from callorbit.traffic.reading import opening, stretches
from callorbit.traffic.reading.account import Account
from callorbit.traffic.reading.callers import anonymous, without_country_codes, without_switchboard
from callorbit.traffic.reading.clock import Clock
from callorbit.traffic.reading.options import Selection
from callorbit.traffic.reading.stretches import DAY, NEVER, Floats

_STEPS = (1.0, 0.1, 0.01, 0.001)
_CLOCK_STEPS = (DAY, 3600.0, 1800.0, 900.0, 300.0, 60.0)


def call_log(frame: pd.DataFrame, account: Account) -> CallLog:
    """The rows as a log, with callers and agents reduced to arbitrary codes."""
    callers = anonymous(without_country_codes(frame["caller"].to_numpy(np.int64), account))
    agents = frame["agent"].to_numpy(np.int64)
    return CallLog(
        arrival=frame["time"].to_numpy(float, copy=True),
        ivr=frame["ivr"].to_numpy(float, copy=True),
        wait=frame["wait"].to_numpy(float, copy=True),
        service=frame["service"].to_numpy(float, copy=True),
        outcome=frame["outcome"].to_numpy(np.int8, copy=True),
        caller=without_switchboard(callers, account),
        agent=anonymous(agents) if (agents != NOBODY).any() else None,
    )


def resolution_of(times: Floats, *, dated: bool) -> float:
    """The largest usual step of which every time is a multiple; 0 if there is none."""
    sample = times[:: max(len(times) // 2000, 1)]
    # A handful of calls may fall on whole minutes by chance.
    for step in (*(_CLOCK_STEPS if dated and len(times) >= 20 else ()), *_STEPS):
        if (np.abs(sample - step * np.round(sample / step)) < 1e-6).all():
            return step
    return 0.0


def observe(
    frame: pd.DataFrame, clock: Clock | None, selection: Selection, step: float, account: Account
) -> tuple[pd.DataFrame, Floats]:
    """The selected calls, and the stretches in which they could have come."""
    times = frame["time"].to_numpy()
    if times[0] == times[-1]:
        raise InputError(
            "The calls all have the same time, or there is only one, so they give no rate. "
            "Export a longer time, or name the right column with --column arrival=HEADER."
        )
    logged = opening.span(times, step, dated=clock is not None)
    if clock is None:
        return frame, logged
    wall = frame["wall"].to_numpy()
    closed = NEVER
    if not selection.round_the_clock:
        answered = wall[frame["outcome"].to_numpy() == Outcome.SERVED]
        closed = clock.place(opening.closures(np.sort(wall), np.sort(answered), step))
    selected = selection.between(wall.min(), wall.max())
    frame = keep_selected(frame, stretches.contains(selected, wall), account)
    chosen = clock.place(selected)
    times, logged = frame["time"].to_numpy(), stretches.overlap(logged, chosen)
    observed = stretches.without(logged, closed)
    inside = stretches.contains(observed, times)
    if inside.sum() < len(times) / 2:
        account.warn("The centre seems to be closed for most of the selected time.")
        observed, inside = logged, stretches.contains(logged, times)
    _describe_closures(stretches.without(logged, observed), int((~inside).sum()), account)
    gap = max(stretches.length(observed) / max(inside.sum(), 1), 1e-3)
    room = stretches.union(chosen, np.column_stack([times[~inside], times[~inside] + 1e-3]))
    extra = stretches.overlap(opening.around(times[~inside], gap), room)
    return frame, stretches.union(observed, extra)


def keep_selected(frame: pd.DataFrame, selected: stretches.Mask, account: Account) -> pd.DataFrame:
    """The selected rows, of which there must be some."""
    if not selected.any():
        first, last = (np.datetime64(int(frame["wall"].iloc[i]), "s") for i in (0, -1))
        raise InputError(
            f"Nothing lies within the given --dates, --hours and --weekdays. The data runs from "
            f"{first} to {last}."
        )
    return account.drop(frame, ~selected, "outside the selected dates or hours")


def _describe_closures(closed: Floats, strays: int, account: Account) -> None:
    if not len(closed):
        return
    account.assume(
        f"Rates leave out {stretches.length(closed) / 3600:,.0f} h in which the centre was closed "
        "or nothing was logged (--hours 0-24 keeps them in)."
        + (
            f" The {strays:,} attempts made then are counted, each with one mean gap of time."
            if strays
            else ""
        )
    )
