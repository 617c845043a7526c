"""Measured traffic from the project's own log or the Anonymous Bank files."""

from pathlib import Path

import numpy as np
import pandas as pd

from callorbit.model.calls import CallLog, Outcome
from callorbit.model.units import CLOCK_UNITS, Units
from callorbit.traffic.reading import opening, stretches
from callorbit.traffic.records import Traffic


def read_traffic(source, *, units=None):
    """Read a path, several paths, or a `CallLog` in `units`."""
    paths, rows = [], None
    if isinstance(source, CallLog):
        calls, name, units, step = source, "callorbit log", units or Units(), 0.0
    else:
        paths = [source] if isinstance(source, str | Path) else list(source)
        bank = Path(paths[0]).read_bytes().startswith(b"vru+line")
        frame = pd.concat([pd.read_csv(path, sep="\t" if bank else ",") for path in paths])
        rows = len(frame)
        calls, name, units, step = _bank(frame) if bank else _own(frame)
        calls = calls[np.argsort(calls.arrival, kind="stable")]
    times = calls.arrival
    observed = opening.span(times, step, dated=not units.abstract)
    if not units.abstract:
        closed = opening.closures(times, times[calls.outcome == Outcome.SERVED], step)
        observed = stretches.without(observed, closed)
        inside = stretches.contains(observed, times)
        gap = stretches.length(observed) / inside.sum()
        observed = stretches.union(observed, opening.around(times[~inside], gap))
    rows = rows or len(calls)
    return Traffic(
        source=name,
        files=tuple(map(str, paths)),
        units=units,
        observed=observed,
        calls=calls,
        blocked_recorded=name == "callorbit log",
        resolution=step,
        rows=rows,
        rows_used=len(calls),
        dropped={"phantom calls": rows - len(calls)} if rows > len(calls) else {},
    )


def _seconds(stamps):
    return (stamps - pd.Timestamp(0)).dt.total_seconds().to_numpy()


def _own(frame):
    bare = frame.arrival.dtype.kind in "if"
    calls = CallLog(
        frame.arrival.to_numpy(float)
        if bare
        else _seconds(pd.to_datetime(frame.arrival, format="ISO8601")),
        frame.ivr.to_numpy(float) if "ivr" in frame else np.zeros(len(frame)),
        frame.wait.to_numpy(float),
        frame.service.to_numpy(float),
        frame.outcome.map({each.name.lower(): each.value for each in Outcome}).to_numpy(np.int8),
        pd.factorize(frame.caller)[0] if "caller" in frame else np.full(len(frame), -1),
    )
    return calls, "callorbit log", Units() if bare else CLOCK_UNITS, 0.0 if bare else 0.001


def _bank(frame):
    frame = frame[frame.outcome != "PHANTOM"]
    stamps = pd.to_datetime(
        frame.date.astype(str) + frame.vru_entry.str.zfill(8), format="%y%m%d%H:%M:%S"
    )
    served = (frame.outcome == "AGENT").to_numpy()
    ids = pd.to_numeric(frame.customer_id)
    calls = CallLog(
        _seconds(stamps),
        frame.vru_time.where(frame.vru_time >= 0).to_numpy(float),
        frame.q_time.to_numpy(float),
        np.where(served, frame.ser_time.where(frame.ser_time > 0), 0.0),
        np.select([served, frame.q_time > 0], [0, 1], 3).astype(np.int8),
        pd.factorize(ids.where((ids > 0) & (ids < 1e10)))[0],
        pd.factorize(frame.server.where(served & (frame.server != "NO_SERVER")))[0],
    )
    return calls, "Anonymous Bank", CLOCK_UNITS, 1.0
