"""The columns of one file under our names for them, before their cells are interpreted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from callorbit.model.errors import InputError
from callorbit.traffic.reading import headers
from callorbit.traffic.reading.account import Account, shown
from callorbit.traffic.reading.files import require_few_rows
from callorbit.traffic.reading.options import Options
from callorbit.traffic.reading.texts import as_text, distinct, texts_of
from callorbit.traffic.reading.vocabulary import EMPTY, Layout, plain
from callorbit.traffic.records import Mask

TOLERATED = 0.02  # the share of faulty rows past which the file, not a row, is at fault
NUMERIC = ("arrival", "ivr", "wait", "service", "hold", "wrap_up", "duration")
_WORDS = ("caller", "agent", "call_id", "outcome", "queue")


@dataclass
class Table:
    """The cells of a file by field, and the values worked out from them so far.

    A column holds text, or numbers or pandas times where the source already had them. The extra
    field `label` is the first column, where total rows put their name.
    """

    name: str
    layout: Layout
    headers: dict[str, str]  # field → the file's name for it
    columns: dict[str, Any]  # arrays; "row" holds the row numbers that a spreadsheet shows
    options: Options
    account: Account
    decimal: str | None = None  # the mark that the file as a whole points to

    def __contains__(self, field: str) -> bool:
        return field in self.headers

    def __getitem__(self, field: str) -> Any:
        return self.columns[field]

    def __setitem__(self, field: str, values: Any) -> None:
        self.columns[field] = values

    def __len__(self) -> int:
        return len(self["row"])

    def only(self, rows: Mask) -> "Table":
        """A table of these rows."""
        return replace(self, columns={field: each[rows] for field, each in self.columns.items()})

    def drop(self, unwanted: Mask, reason: str) -> None:
        """Take rows out, and account for them."""
        if unwanted.any():
            self.account.count_dropped(reason, int(unwanted.sum()))
            self.columns = self.only(~unwanted).columns

    def where(self, field: str, test: Callable[[str], object]) -> Mask:
        """Which rows have a cell that passes the test; none if there is no such column."""
        if field not in self.columns:
            return np.zeros(len(self), bool)
        codes, cells = distinct(self[field])
        return np.array([bool(test(cell)) for cell in cells], bool)[codes]

    def blank(self, field: str, among: Mask) -> Mask:
        """Which of these rows have nothing, or a mark for nothing, in this column."""
        if not among.any():
            return among
        codes, cells = distinct(self[field][among])
        found = np.zeros(len(self), bool)
        found[among] = np.array([plain(cell) in EMPTY for cell in cells], bool)[codes]
        return found

    def cite(self, field: str, rows: Mask) -> str:
        """The first of these rows and its cell, to begin a message."""
        first = int(np.argmax(rows))
        cell = shown(as_text(self[field][first]))
        column = f" in column {shown(self.headers[field])}" if field in self else ""
        return f"{self.name} row {self['row'][first]} has {cell}{column}"

    def tolerate(self, field: str, faulty: Mask, fault: str, fix: str, meanwhile: str) -> None:
        """Warn of a few faulty rows, and refuse the file if there are many."""
        if not (count := int(faulty.sum())):
            return
        others = f" ({count:,} such rows)" if count > 1 else ""
        message = f"{self.cite(field, faulty)}, {fault}{others}."
        if count > TOLERATED * len(self):
            raise InputError(f"{message} {fix}")
        self.account.warn(f"{message} {meanwhile}")


def from_frame(frame: pd.DataFrame, options: Options, account: Account) -> Table:
    """The table in a DataFrame, whose index may hold the times."""
    name = "The DataFrame"
    if frame.empty and not isinstance(frame.index, pd.DatetimeIndex):
        raise InputError(f"{name} is empty. Give one with a row for each call or interval.")
    require_few_rows(name, len(frame))
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("timestamp")
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    _, header = headers.choose(name, [[str(each) for each in frame.columns]], options.columns)
    cells = {field: _cells(frame.iloc[:, place], field) for field, place in header.places.items()}
    cells["row"] = np.arange(1, len(frame) + 1)
    account.rows += len(frame)
    names = {field: header.names[place] for field, place in header.places.items()}
    return Table(name, header.layout, names, cells, options, account, decimal=".")


def _cells(column: pd.Series, field: str) -> Any:
    if column.dtype.kind in "mM" and field not in _WORDS:
        return column.array
    if column.dtype.kind in "iuf" and field in NUMERIC:
        return column.to_numpy(float, na_value=np.nan)
    return texts_of(column.tolist())
