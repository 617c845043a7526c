"""What every format is turned into, and the steps that the formats share."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from callorbit.model.calls import Outcome
from callorbit.model.errors import InputError, quoted
from callorbit.traffic.reading.account import Account, listed
from callorbit.traffic.reading.table import Table
from callorbit.traffic.reading.texts import distinct
from callorbit.traffic.reading.vocabulary import NOT_INBOUND, NOT_VOICE, TOTAL, plain
from callorbit.traffic.records import Mask

COUNTS = ("attempts", "answered", "abandoned", "blocked")


class Part(NamedTuple):
    """One file's calls or intervals.

    The frame has `time`, `offset`, `queue`, and the fields of `CallLog` or of `Counters`. Where
    several rows of the file made one call, `rows` says how many.
    """

    source: str
    name: str
    frame: pd.DataFrame
    clock: bool  # whether times are seconds on a clock, not bare numbers

    @property
    def counters(self) -> bool:
        """Whether the rows are intervals."""
        return "attempts" in self.frame

    @property
    def has_outcomes(self) -> bool:
        """Whether the rows are calls that say how they ended."""
        return "outcome" in self.frame and not (self.frame["outcome"] == Outcome.UNKNOWN).any()


def keep_incoming_calls(table: Table) -> None:
    """Drop what the table itself marks as outbound, as not a call, or as a total of queues."""
    table.drop(table.where("direction", lambda cell: plain(cell) in NOT_INBOUND), "not inbound")
    table.drop(table.where("channel", lambda cell: plain(cell) in NOT_VOICE), "not voice")
    totals = table.where("queue", lambda cell: TOTAL.fullmatch(cell) or cell.lower() == "all")
    if not totals.all():
        table.drop(totals, "empty, title or total rows")


def queue_names(table: Table) -> pd.Categorical:
    """Each row's queue, which is empty if the table names none."""
    if "queue" not in table:
        return pd.Categorical.from_codes(np.zeros(len(table), int), [""])
    codes, names = distinct(table["queue"])
    return pd.Categorical(names)[codes]


def in_queues(queues: pd.Series, wanted: str | None, account: Account) -> Mask:
    """Which rows belong to the queues that --queue lists. Without it, all do."""
    names = sorted(str(name) for name in queues.unique() if name)
    if wanted is None:
        if len(names) > 1:
            account.assume(
                f"These queues are taken together: {listed(names)}. Choose with --queue."
            )
        return np.ones(len(queues), bool)
    if not names:
        raise InputError(
            "--queue is given, but no column is known to name the queue. "
            "Name it with --column queue=HEADER."
        )
    folded = [name.casefold() for name in names]
    whole = wanted.strip().casefold()
    chosen = [whole] if whole in folded else [each.strip() for each in whole.split(",")]
    for each in chosen:
        if each not in folded:
            raise InputError(
                f"There is no queue {quoted(each)}. Give --queue one of {listed(names)}."
            )
    return np.asarray(queues.isin([name for name in names if name.casefold() in chosen]))


def describe_columns(table: Table, fields: tuple[str, ...]) -> None:
    """Say which column was taken for what, unless the header says the same."""
    pairs = [
        f"{field} from {listed([name])}"
        for field, name in table.headers.items()
        if field in fields and plain(name) != plain(field)
    ]
    if pairs:
        table.account.assume(f"Columns: {', '.join(pairs)}.")
