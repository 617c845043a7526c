"""A result as JSON or CSV."""

import json

from callorbit.model.results import Result
from callorbit.model.scenario import Scenario

# A spreadsheet would run a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_json(result: Result | Scenario) -> str:
    """Strict JSON: undefined values are null."""
    return json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n"


def to_csv(result: Result) -> str:
    """The result's frame, with text that a spreadsheet keeps as text."""
    table = result.to_frame().copy()
    for column in table.select_dtypes(exclude="number"):
        table[column] = table[column].map(_inert)
    return str(table.rename(columns=_inert).to_csv(index=False, lineterminator="\n"))


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
