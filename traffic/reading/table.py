"""The columns of one file under our names for them, before their cells are interpreted."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from callorbit.model.errors import InputError
from callorbit.traffic.reading import headers
from callorbit.traffic.reading.account import Account, shown
from callorbit.traffic.reading.files import require_few_rows
from callorbit.traffic.reading.options import Options
from callorbit.traffic.reading.stretches import Mask
from callorbit.traffic.reading.vocabulary import EMPTY, Layout, plain

TOLERATED = 0.02  # the share of faulty rows past which the file, not a row, is at fault
NUMERIC = ("arrival", "ivr", "wait", "service", "hold", "wrap_up", "duration")


@dataclass
class Table:
    """Cells by field, indexed by the row number that a spreadsheet shows.

    A column holds text, or numbers or pandas times where the source already had them. The extra
    field `label` is the first column, where total rows put their name.
    """

    name: str
    layout: Layout
    headers: dict[str, str]  # field → the file's name for it
    frame: pd.DataFrame
    options: Options
    account: Account
    decimal: str | None = None  # the mark that the file as a whole points to

    def __contains__(self, field: str) -> bool:
        return field in self.headers

    def __len__(self) -> int:
        return len(self.frame)

    def drop(self, unwanted: Mask, reason: str) -> None:
        """Take rows out, and account for them."""
        self.frame = self.account.drop(self.frame, unwanted, reason)

    def words(self, field: str) -> tuple[NDArray[np.intp], list[str]]:
        """A code for each row, and the distinct cells that the codes stand for."""
        codes, cells = pd.factorize(self.frame[field].to_numpy(), use_na_sentinel=False)
        return codes, [as_text(cell).strip() for cell in cells]

    def where(self, field: str, test: Callable[[str], object]) -> Mask:
        """Which rows have a cell that passes the test; none if there is no such column."""
        if field not in self.frame:
            return np.zeros(len(self), bool)
        codes, cells = self.words(field)
        return np.array([bool(test(cell)) for cell in cells], bool)[codes]

    def blank(self, field: str, among: Mask) -> Mask:
        """Which of these rows have nothing, or a mark for nothing, in this column."""
        codes, cells = pd.factorize(self.frame[field].to_numpy()[among], use_na_sentinel=False)
        found = np.zeros(len(self), bool)
        found[among] = np.array([plain(as_text(cell)) in EMPTY for cell in cells], bool)[codes]
        return found

    def cite(self, field: str, rows: Mask) -> str:
        """The first of these rows and its cell, to begin a message."""
        first = int(np.argmax(rows))
        cell = shown(as_text(self.frame[field].iloc[first]))
        column = f" in column {shown(self.headers[field])}" if field in self else ""
        return f"{self.name} row {self.frame.index[first]} has {cell}{column}"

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
    rows = pd.RangeIndex(1, len(frame) + 1)
    cells = pd.DataFrame(
        {
            field: _cells(frame.iloc[:, place], field).set_axis(rows)
            for field, place in header.places.items()
        }
    )
    account.rows += len(cells)
    names = {field: header.names[place] for field, place in header.places.items()}
    return Table(name, header.layout, names, cells, options, account, decimal=".")


def as_text(cell: Any) -> str:
    """A cell of a workbook or DataFrame as it would stand in a CSV file."""
    if isinstance(cell, str):
        return cell
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float | np.floating):
        return str(int(cell)) if float(cell).is_integer() else repr(float(cell))
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(abs(cell.total_seconds()), 60)
        sign = "-" if cell.total_seconds() < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell)


def _cells(column: pd.Series, field: str) -> pd.Series:
    if column.dtype.kind in "mM":
        return column
    if column.dtype.kind in "iuf" and field in NUMERIC:
        return pd.Series(column.to_numpy(float, na_value=np.nan))
    cells = column.to_numpy(object)
    return pd.Series([as_text(cell) for cell in cells], dtype=object)
