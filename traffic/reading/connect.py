"""Amazon Connect contact records: JSON objects in a list, one a line, or simply run together.

A record may be delivered again with later data, so only the latest of each contact counts. A
transfer or a call back opens a record of its own, which is not a new attempt.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from callorbit.model.calls import NOBODY, Outcome
from callorbit.model.errors import InputError
from callorbit.traffic.reading.account import Account
from callorbit.traffic.reading.callers import caller_keys, name_keys
from callorbit.traffic.reading.clock import to_zone
from callorbit.traffic.reading.numbers import read_durations
from callorbit.traffic.reading.options import Options
from callorbit.traffic.reading.part import Part, queue_names
from callorbit.traffic.reading.table import Table
from callorbit.traffic.reading.texts import distinct, texts_of
from callorbit.traffic.reading.times import place_in_time, time_until
from callorbit.traffic.reading.vocabulary import DROP, GENERAL, NOT_VOICE, plain

CONNECT = "Amazon Connect contact records"

_PATHS = {
    "call_id": "ContactId",
    "previous": "PreviousContactId",
    "following": "NextContactId",
    "channel": "Channel",
    "direction": "InitiationMethod",
    "arrival": "InitiationTimestamp",
    "end": "DisconnectTimestamp",
    "updated": "LastUpdateTimestamp",
    "caller": "CustomerEndpoint.Address",
    "queue": "Queue.Name",
    "queued": "Queue.EnqueueTimestamp",
    "dequeued": "Queue.DequeueTimestamp",
    "wait": "Queue.Duration",
    "agent": "Agent.Username",
    "answer": "Agent.ConnectedToAgentTimestamp",
    "service": "Agent.AgentInteractionDuration",
    "hold": "Agent.CustomerHoldDuration",
    "wrap_up": "Agent.AfterContactWorkDuration",
}
_STEPS = [path.partition(".")[::2] for path in _PATHS.values()]
_BETWEEN = re.compile(r"[\s,\[\]]*")


def is_json(data: bytes) -> bool:
    """Whether text begins as an object or a list of objects."""
    return bool(re.match(rb'\s*(\[\s*)?\{\s*["}]|\s*\[\s*\]', data[:4096]))


def read_contacts(name: str, data: bytes, options: Options, account: Account) -> Part:
    """Every record of a file, before those of other files are known."""
    rows = [_cells(record) for record in _records(name, data.decode(errors="replace"))]
    cells: dict[str, Any] = {
        field: texts_of(row[place] for row in rows) for place, field in enumerate(_PATHS)
    }
    if not ((cells["call_id"] != b"") & (cells["arrival"] != b"")).any():
        raise InputError(
            f"{name} is JSON, but has no Amazon Connect contact record (with ContactId and "
            "InitiationTimestamp). Save other data as CSV, or pass it as a DataFrame."
        )
    account.rows += len(rows)
    cells["row"] = np.arange(1, len(rows) + 1)
    table = Table(name, GENERAL, dict(_PATHS), cells, options, account, decimal=".")
    place_in_time(table)
    table.drop(table.where("channel", lambda cell: plain(cell) in NOT_VOICE), "not voice")
    stages = _stages(table)
    updated = table["time"] - np.nan_to_num(table["offset"]) + time_until(table, "updated")
    to_zone(table)
    codes, methods = distinct(table["direction"])
    columns = {
        **{field: table[field] for field in ("time", "offset")},
        **stages,
        **{
            field: name_keys(table[field])
            for field in ("call_id", "previous", "following", "agent")
        },
        "caller": caller_keys(table["caller"], account),
        "queue": queue_names(table),
        "method": np.array([plain(word) for word in methods], object)[codes],
        "updated": updated,
    }
    return Part(CONNECT, name, pd.DataFrame(columns), clock=True)


def calls_from_contacts(records: pd.DataFrame, options: Options, account: Account) -> pd.DataFrame:
    """The latest record of each contact that a caller began."""
    account.assume(
        "A contact that was queued and never connected is abandoned; one that was never queued "
        "ended in the IVR. Service is talk, hold and after-call work."
    )
    records = records.sort_values("updated", kind="stable", na_position="first")
    stale = records.duplicated("call_id", keep="last") & (records["call_id"] != NOBODY)
    records = account.drop(records, stale, "earlier copy of a contact record")
    records = _follow_queue_transfers(records)
    callbacks = records[records["method"] == "callback"]
    called_back = (records["outcome"] == Outcome.ABANDONED) & (
        records["call_id"].isin(callbacks["previous"])
        | records["following"].isin(callbacks["call_id"])
    )
    if called_back.any():
        account.assume(
            "A caller who left the queue for a call back is not lost, and counts as ending in the "
            "IVR (--outcome callback=abandoned changes it)."
        )
        outcome = options.outcomes.get("callback", Outcome.IVR)
        records.loc[called_back, "outcome"] = np.int8(outcome)
        if outcome == Outcome.IVR:
            records.loc[called_back, "wait"] = 0.0
    records = account.drop(records, records["outcome"] == DROP, "not a real call, by its outcome")
    inbound = records["method"].isin(("inbound", ""))
    records = account.drop(records, ~inbound, "not inbound, as a transfer or call back")
    return records.drop(columns=["call_id", "previous", "following", "method", "updated"])


def _follow_queue_transfers(records: pd.DataFrame) -> pd.DataFrame:
    """A caller who is moved to another queue has not hung up: the later record tells the end."""
    moves = records[(records["method"] == "queuetransfer") & (records["previous"] != NOBODY)]
    moves = moves.drop_duplicates("previous").set_index("previous")
    records, current = records.copy(), records["call_id"].copy()
    for _ in range(min(len(moves), 20)):
        moved = current.isin(moves.index) & (records["outcome"] != Outcome.SERVED)
        later = moves.loc[current[moved]]
        records.loc[moved, "wait"] += later["wait"].to_numpy()
        for field in ("outcome", "service", "agent", "following"):
            records.loc[moved, field] = later[field].to_numpy()
        current[moved] = later["call_id"].to_numpy()
    return records


def _stages(table: Table) -> dict[str, Any]:
    queued, dequeued, answer, end = (
        time_until(table, field) for field in ("queued", "dequeued", "answer", "end")
    )
    wait, talk, hold, wrap_up = (
        read_durations(table, field).values for field in ("wait", "service", "hold", "wrap_up")
    )
    served, waited = np.isfinite(answer) | (talk > 0), np.isfinite(queued) | (wait > 0)
    wait = np.where(np.isnan(wait), np.fmin(dequeued, np.fmin(answer, end)) - queued, wait)
    service = talk + np.nan_to_num(hold) + np.nan_to_num(wrap_up)
    ivr = np.where(waited, queued, np.where(served, answer, end))
    outcome = np.select([served, waited], [Outcome.SERVED, Outcome.ABANDONED], Outcome.IVR)
    return {
        "ivr": np.where(ivr >= 0, ivr, np.nan),
        "wait": np.where(waited, np.where(wait >= 0, wait, np.nan), 0.0),
        "service": np.where(served, np.where(service > 0, service, np.nan), 0.0),
        "outcome": outcome.astype(np.int8),
    }


def _records(name: str, text: str) -> Iterator[Any]:
    decoder, place = json.JSONDecoder(), 0
    while (gap := _BETWEEN.match(text, place)) and gap.end() < len(text):
        try:
            record, place = decoder.raw_decode(text, gap.end())
        except (ValueError, RecursionError):
            line = text.count("\n", 0, gap.end()) + 1
            raise InputError(
                f"{name} is truncated or damaged: the record that begins on line {line:,} is not "
                "whole JSON. Export it again, or give --encoding if it is not Unicode."
            ) from None
        yield record
    if text.lstrip()[:1] == "[" and "]" not in text[place:]:
        raise InputError(f"{name} is truncated: its list is never closed. Export it again.")


def _cells(record: Any) -> list[object]:
    cells: list[object] = []
    for outer, inner in _STEPS:
        value = record.get(outer) if isinstance(record, dict) else None
        if inner:
            value = value.get(inner) if isinstance(value, dict) else None
        cells.append(value if isinstance(value, str | int | float) else "")
    return cells
