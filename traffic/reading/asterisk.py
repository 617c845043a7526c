"""Asterisk's queue_log: a line for each event, put together into one record for each call.

A call is one attempt however many queues it passed through. It was served if an agent was ever
connected, and otherwise ended as its last exit says. Rotated files are joined first, since a call
may begin in one and end in the next.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from callorbit.model.calls import NOBODY, Outcome
from callorbit.model.errors import InputError
from callorbit.traffic.reading.account import Account, listed
from callorbit.traffic.reading.callers import caller_keys, name_keys
from callorbit.traffic.reading.clock import to_zone
from callorbit.traffic.reading.delimited import load_columns
from callorbit.traffic.reading.files import truncated
from callorbit.traffic.reading.numbers import read_numbers
from callorbit.traffic.reading.options import Options
from callorbit.traffic.reading.part import Part, in_queues, queue_names
from callorbit.traffic.reading.table import Table
from callorbit.traffic.reading.vocabulary import DROP, QUEUE_LOG, plain

_LINE = re.compile(rb'(?m)^[ "]*[\d][-\d :.T]{8,30}\|[^|\n]*\|[^|\n]*\|[^|\n]*\| *[A-Z_]+ *(\||$)')
_ARGUMENTS = ("data1", "data2", "data3", "data4", "data5", "data6")
_FIELDS = ("arrival", "call_id", "queue", "agent", "event", *_ARGUMENTS)
_EXITS = {
    "abandon": Outcome.ABANDONED,
    "exitwithkey": Outcome.ABANDONED,
    # The system, not the caller, ended these waits, so they say nothing of patience.
    "exitwithtimeout": Outcome.BLOCKED,
    "exitempty": Outcome.BLOCKED,
    "withdraw": Outcome.BLOCKED,
    "syscompat": Outcome.BLOCKED,
    "full": Outcome.BLOCKED,
}
# event → the argument that holds the talk time
_ENDINGS = {
    "completecaller": "data2",
    "completeagent": "data2",
    "transfer": "data4",
    "blindtransfer": "data4",
    "attendedtransfer": "data4",
}
_OTHERS = re.compile(
    r"ring(noanswer|canceled|inuse)|agent(dump|login|logoff)|(add|remove)member|(un)?pause(all)?"
    r"|queuestart|configreload|penalty|outcall|did|"
)


def is_queue_log(data: bytes) -> bool:
    """Whether text begins as a queue_log does, with no header above it."""
    head = data[:8192].strip()
    if re.match(rb"(?i)[^\n]*\| *(event|outcome) *(\||\n)", head):
        return False
    return len(_LINE.findall(head)) > sum(bool(line.strip()) for line in head.split(b"\n")) / 2


def queue_log_table(name: str, data: bytes, options: Options, account: Account) -> Table:
    """The lines of the file as a table, like the one that Asterisk keeps in a database."""
    last = data[data.rfind(b"\n") + 1 :]
    if last[:1].isdigit() and last.count(b"|") < 5:
        raise truncated(name, data.count(b"\n") + 1)
    places = {field: place for place, field in enumerate(_FIELDS)}
    numeric = [0] if re.match(rb"\d+(\.\d+)?\|", data) else []
    frame = load_columns(name, data, "|", places, numeric, quoted=False)
    account.rows += len(frame)
    names = {field: "time" if field == "arrival" else field for field in _FIELDS}
    return Table(name, QUEUE_LOG, names, frame, options, account, decimal=".")


def read_events(table: Table) -> Part:
    """The events that begin, connect or end a call, from a table that is placed in time."""
    codes, words = table.words("event")
    wanted = {"enterqueue", "connect", *_EXITS, *_ENDINGS, *table.options.outcomes}
    events = pd.Categorical([plain(word) for word in words])
    others = [word for word in words if plain(word) not in wanted]
    if strange := [word for word in others if not _OTHERS.fullmatch(plain(word))]:
        table.account.assume(
            f"These events are not Asterisk's own, and are skipped: {listed(strange)}."
        )
    table.frame["event"] = events[codes]
    table.drop(~table.frame["event"].isin(wanted), "events of agents and housekeeping")
    if "data" in table and "data1" not in table:
        parts = table.frame["data"].str.split("|")
        for place, field in enumerate(_ARGUMENTS):
            table.frame[field] = parts.str[place].fillna("").astype(object)
    for field in _ARGUMENTS:
        if field not in table.frame:
            table.frame[field] = pd.Series("", table.frame.index, dtype=object)
    to_zone(table)
    frame = table.frame[["time", "offset", "event"]].reset_index(drop=True)
    entered = (frame["event"] == "enterqueue").to_numpy()
    callers = np.full(len(frame), NOBODY)
    callers[entered] = caller_keys(table.frame["data2"].to_numpy(object)[entered], table.account)
    frame = frame.assign(
        call=name_keys(table.frame["call_id"].to_numpy(object)),
        queue=queue_names(table),
        caller=callers,
        agent=name_keys(table.frame["agent"].to_numpy(object)),
        talk=_talk(table),
    )
    return Part(QUEUE_LOG.name, table.name, frame, clock=True)


def calls_from_events(events: pd.DataFrame, options: Options, account: Account) -> pd.DataFrame:
    """One row for each call that has both a beginning and an outcome."""
    exits = {**_EXITS, **options.outcomes}
    account.assume(
        "A call that left by a menu key is abandoned, and one that the system removed (timeout, "
        "no agents) is blocked. --outcome EXITWITHTIMEOUT=abandoned and the like change that."
    )
    events = account.drop(
        events, ~in_queues(events["queue"], options.queue, account), "another queue"
    )
    events = events.assign(utc=events["time"] - events["offset"].fillna(0))
    events = events.sort_values("utc", kind="stable")

    def one_each(names: object, keep: str = "first") -> pd.DataFrame:
        chosen = events[events["event"].isin(names) & (events["call"] != NOBODY)]
        return chosen.drop_duplicates("call", keep=keep).set_index("call")

    calls = one_each(["enterqueue", "full"])
    if calls.empty:
        raise InputError("The queue_log has no ENTERQUEUE event, so no call. Check its dates.")
    connect = one_each(["connect"]).reindex(calls.index)
    ending = one_each(list(_ENDINGS)).reindex(calls.index)
    last = one_each(["enterqueue", *exits], "last").reindex(calls.index)
    served = connect["utc"].notna() | ending["utc"].notna()
    talk = ending["talk"].fillna(ending["utc"] - connect["utc"])
    wait = connect["utc"].where(served, last["utc"]) - calls["utc"]
    known = events["call"].isin(calls.index)
    account.drop(events, ~known, "call began before the log")
    calls = calls[["time", "offset", "queue", "caller"]].assign(
        ivr=0.0,
        wait=wait.where(wait >= 0),
        service=talk.where(talk > 0).where(served, 0.0),
        outcome=last["event"].astype(object).map(exits).mask(served, Outcome.SERVED),
        agent=one_each(["connect"])["agent"].reindex(calls.index, fill_value=NOBODY),
        rows=events["call"][known].value_counts(),
        refused=calls["event"] == "full",
    )
    calls = account.drop(calls, calls["outcome"].isna(), "call has no ending in the log")
    calls = account.drop(calls, calls["outcome"] == DROP, "not a real call, by its outcome")
    return calls.astype({"outcome": np.int8}).reset_index(drop=True)


def _talk(table: Table) -> pd.Series:
    """The talk time of each ending. A transfer by LINK may have one more field before it."""
    frame = table.frame
    cells = np.full(len(frame), "", object)
    for event, field in _ENDINGS.items():
        rows = (frame["event"] == event).to_numpy()
        cells[rows] = frame[field].to_numpy(object)[rows]
    linked = ((frame["event"] == "attendedtransfer") & (frame["data1"] == "LINK")).to_numpy()
    linked = linked & ~frame["data3"].where(linked, "0").map(str.isdigit).to_numpy(bool)
    cells[linked] = frame["data5"].to_numpy(object)[linked]
    talk = pd.DataFrame({"talk": pd.Series(cells, frame.index, dtype=object)})
    return pd.Series(read_numbers(replace(table, frame=talk, headers={"talk": "talk"}), "talk"))
