"""Laws of a random time, each given by its mean and its squared coefficient of variation (scv).

Describing every law by the same two numbers lets one be swapped for another at equal means.
Drawing from them is the simulator's job.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from callorbit.model.errors import InputError, quoted, unknown
from callorbit.model.units import Dimension, Quantity, UnitLedger, Units, unit_named
from callorbit.model.values import number

# The scv that each law can take, as (least, most).
_SCV_RANGE = {
    "exponential": (1.0, 1.0),
    "deterministic": (0.0, 0.0),
    "gamma": (1e-4, 100.0),
    "lognormal": (1e-4, 100.0),
    "weibull": (1e-4, 100.0),
    "hyperexponential": (1.0, 100.0),
}
LAWS = (*_SCV_RANGE, "empirical")
MAX_VALUES = 2_000_000


@dataclass(frozen=True)
class TimeLaw:
    """A random time, in seconds or in the scenario's abstract unit.

    `hyperexponential` has two phases with balanced means. `empirical` draws from `values` at
    random or, with `in_order`, takes them in turn and starts over at the end.
    """

    mean: float
    law: str = "exponential"
    scv: float = 1.0
    values: tuple[float, ...] = ()
    in_order: bool = False

    @property
    def exponential(self) -> bool:
        """Whether this is the exponential law, under any of its names."""
        return self.scv == 1 and self.law not in ("lognormal", "empirical")

    def typed(self, units: Units) -> Any:
        """The law as one would write it in a scenario."""
        if self.law == "empirical":
            unit = {} if units.abstract else {"unit": "s"}
            order = {"in_order": True} if self.in_order else {}
            return {"law": self.law, "values": list(self.values), **unit, **order}
        mean = units.typed(self.mean, Dimension.TIME)
        if self.law == "exponential":
            return mean
        return {"law": self.law, "mean": mean, "scv": self.scv}


def parse_law(key: str, value: object, ledger: UnitLedger) -> TimeLaw:
    """Read a mean (which stands for the exponential law) or a table that names a law."""
    table = value if isinstance(value, Mapping) else {"law": "exponential", "mean": value}
    name = table.get("law")
    if name is None:
        raise InputError(f'{key} names no law. Write {{ law = "gamma", mean = ..., scv = ... }}.')
    name = str(name).strip().lower()
    if name not in LAWS:
        raise unknown(f"law in {key}:", name, LAWS)
    known = ("law", "values", "unit", "in_order") if name == "empirical" else ("law", "mean", "scv")
    for field in table.keys() - set(known):
        raise unknown(f"key in {key}:", field, known)
    law = (
        _empirical(key, table, ledger) if name == "empirical" else _named(key, table, name, ledger)
    )
    if law.mean == 0:
        raise InputError(f"{key} must be more than 0. Give a positive time, however short.")
    return law


def parse_times(key: str, values: object, unit: object, ledger: UnitLedger) -> tuple[float, ...]:
    """Read a list of times: each with its own unit, all in one `unit`, or all bare."""
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{key} must be a list of times, not {quoted(values)}.")
    items = list(values)
    if not 0 < len(items) <= MAX_VALUES:
        raise InputError(f"{key} has {len(items):,} times. Give from 1 to {MAX_VALUES:,}.")
    if unit is None:
        return tuple(ledger.time(key, item) for item in items)
    named = unit_named(key, unit)
    ledger.enter(key, Quantity(named.seconds, named))
    return tuple(number(key, item) * named.seconds for item in items)


def _named(key: str, table: Mapping[str, object], name: str, ledger: UnitLedger) -> TimeLaw:
    if table.get("mean") is None:
        raise InputError(f"{key} has no mean. Add mean = ... to it.")
    least, most = _SCV_RANGE[name]
    if "scv" not in table and least != most:
        raise InputError(
            f"{key} needs scv for the {name} law. Add scv = variance / mean², as scv = 2."
        )
    scv = number(f"scv of {key}", table.get("scv", least))
    if not least <= scv <= most:
        allowed = f"{least:g}" if least == most else f"from {least:g} to {most:g}"
        raise InputError(
            f"{key} has scv = {scv:g}, but that of the {name} law is {allowed}. "
            "Change scv or the law."
        )
    return TimeLaw(ledger.time(key, table["mean"]), name, scv)


def _empirical(key: str, table: Mapping[str, object], ledger: UnitLedger) -> TimeLaw:
    if "values" not in table:
        raise InputError(f"{key} is empirical but has no values. Add values = [...] to it.")
    in_order = table.get("in_order", False)
    if not isinstance(in_order, bool):
        raise InputError(f"in_order of {key} must be true or false, not {quoted(in_order)}.")
    values = parse_times(key, table["values"], table.get("unit"), ledger)
    mean = math.fsum(values) / len(values)
    scv = math.fsum((value / mean - 1) ** 2 for value in values) / len(values) if mean else 0.0
    return TimeLaw(mean, "empirical", scv, values, in_order)
