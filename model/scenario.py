"""The scenario: one immutable, validated description of a call centre.

It is made from values as people type them ("480/h", "2.5 min", bare numbers) and exposes them in
seconds, or in the one abstract unit of a scenario without units. It keeps what was typed, so that
a result can quote it and a changed copy passes the same checks.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from html import escape
from pathlib import Path
from typing import Any, Self

from callorbit.model import scenario_file
from callorbit.model.errors import InputError, quoted, unknown
from callorbit.model.files import PathLike, write_atomically
from callorbit.model.laws import TimeLaw, parse_law, parse_times
from callorbit.model.periods import OVERRIDES, Period, parse_overrides, parse_periods
from callorbit.model.units import Dimension, UnitLedger, Units
from callorbit.model.values import count, number, probability

LAW_KEYS = ("service_time", "patience", "retry_delay", "callback_delay", "ivr_time")
DIMENSIONS = {
    "arrival_rate": Dimension.RATE,
    "answer_within": Dimension.WAIT,
    **dict.fromkeys(LAW_KEYS, Dimension.TIME),
}


@dataclass(frozen=True, init=False, repr=False)
class Scenario:
    """A call centre and its callers. The keywords are the keys of a scenario file.

    In the paper's symbols: arrival_rate λ, operators v, waiting_positions w, service_time 1/μ,
    patience 1/σ, retry_probability H, retry_delay 1/ν, primary_to_operator qp and
    retry_to_operator qr. An attribute that is None is unlimited or absent.
    """

    arrival_rate: float
    operators: int
    service_time: TimeLaw
    waiting_positions: int | None = None
    patience: TimeLaw | None = None
    retry_probability: float = 0.0
    retry_delay: TimeLaw | None = None
    primary_to_operator: float = 1.0
    retry_to_operator: float = 1.0
    answer_within: float | None = None
    # Behaviour beyond the paper, which only the simulator has.
    retry_probability_blocked: tuple[float, ...] | None = None
    retry_probability_abandoned: tuple[float, ...] | None = None
    max_attempts: int | None = None
    callback_probability: float = 0.0
    callback_delay: TimeLaw | None = None
    ivr_time: TimeLaw | None = None
    ivr_ports: int | None = None
    arrival_scv: float = 1.0
    arrivals: tuple[float, ...] = ()
    periods: tuple[Period, ...] = ()
    units: Units = field(default=Units(), compare=False)
    _typed: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def __init__(self, /, **keys: Any) -> None:
        for key in keys:
            if key not in KEYS:
                raise unknown("key", key, KEYS)
        typed = scenario_file.plain({key: keys[key] for key in keys if keys[key] is not None})
        typed = scenario_file.with_files_inlined(typed, Path())
        for name, value in {**_parse(typed), "_typed": typed}.items():
            object.__setattr__(self, name, value)
        _require_partners(self)

    @classmethod
    def load(cls, path: PathLike, /, **changes: Any) -> Self:
        """Read a TOML file. `changes` override its keys before anything is checked."""
        return cls(**_changed(scenario_file.read(path), changes))

    def save(self, path: PathLike) -> None:
        """Write a TOML file that `load` reads back."""
        with write_atomically(path) as file:
            file.write(self.to_toml())

    def to_dict(self) -> dict[str, Any]:
        """The keys as typed: `Scenario(**scenario.to_dict())` is the same scenario."""
        return dict(scenario_file.plain(self._typed))

    def to_toml(self, comments: Mapping[str, str] | None = None) -> str:
        """The text of a scenario file, with a comment beside each key that `comments` names."""
        return scenario_file.dumps(self._typed, comments or {})

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some keys changed, typed as in a file. None removes a key."""
        return type(self)(**_changed(self.to_dict(), changes))

    def adjusted(self, **changes: Any) -> Self:
        """As `replace`, for values in the inner unit: numbers, `TimeLaw`s and `Period`s."""
        return self.replace(**{key: self._as_typed(key, value) for key, value in changes.items()})

    def _as_typed(self, key: str, value: Any) -> Any:
        if isinstance(value, TimeLaw):
            return value.typed(self.units)
        if key == "periods":
            return [self._period_as_typed(period) for period in value or ()] or None
        if key == "arrivals" and value is not None:
            return list(value) if self.units.abstract else {"times": list(value), "unit": "s"}
        if key in DIMENSIONS and value is not None:
            return self.units.typed(value, DIMENSIONS[key])
        return value

    def _period_as_typed(self, period: Period) -> dict[str, Any]:
        return {
            **({"label": period.label} if period.label else {}),
            "duration": self.units.typed(period.duration, Dimension.SPAN),
            **{key: self._as_typed(key, getattr(period, key)) for key in OVERRIDES},
        }

    def __repr__(self) -> str:
        keys = (f"{key}={quoted(value, 200)}" for key, value in self._typed.items())
        return f"Scenario({', '.join(keys)})"

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self.to_toml()[:5000])}</pre>"


KEYS = tuple(each.name for each in fields(Scenario) if each.compare)


def _changed(keys: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`keys` with `changes` made. A dotted name, as "service_time.scv", changes part of a law."""
    periods = () if "periods" in changes else keys.get("periods")
    for name, value in changes.items():
        key, _, part = name.partition(".")
        if part:
            if key not in LAW_KEYS:
                raise unknown("time law", key, LAW_KEYS)
            law = keys.get(key)
            table = law if isinstance(law, dict) else {"law": "exponential", "mean": law}
            value = {**table, part: value}
        elif key in OVERRIDES and _all_set(periods, key):
            raise InputError(
                f"Every period sets its own {key}, so changing it at the top level would do "
                "nothing. Change it in the periods."
            )
        keys[key] = value
    return keys


def _all_set(periods: object, key: str) -> bool:
    tables = periods if isinstance(periods, list) else []
    return bool(tables) and all(isinstance(table, dict) and key in table for table in tables)


def _parse(typed: Mapping[str, Any]) -> dict[str, Any]:
    ledger = UnitLedger()
    top: dict[str, Any] = {"primary_to_operator": 1.0, "retry_to_operator": 1.0}
    top |= parse_overrides("", typed, ledger)
    readers: dict[str, Callable[[str, Any], Any]] = {
        **dict.fromkeys(LAW_KEYS, lambda key, value: parse_law(key, value, ledger)),
        "patience": lambda key, value: _patience(key, value, ledger),
        "waiting_positions": _limit,
        "retry_probability": _one_probability,
        "answer_within": ledger.time,
        "retry_probability_blocked": _by_attempt,
        "retry_probability_abandoned": _by_attempt,
        "max_attempts": lambda key, value: _limit(key, value, least=1),
        "callback_probability": probability,
        "ivr_ports": lambda key, value: _limit(key, value, least=1),
        "arrival_scv": number,
        "arrivals": lambda key, value: _arrivals(key, value, ledger),
    }
    values = {key: read(key, typed[key]) for key, read in readers.items() if key in typed}
    if arrivals := values.get("arrivals"):
        top.setdefault("arrival_rate", len(arrivals) / (arrivals[-1] or 1.0))
    if "periods" in typed:
        periods = values["periods"] = parse_periods(typed["periods"], top, ledger)
        top = {key: getattr(periods[0], key) for key in OVERRIDES} | top
    values |= top
    examples = {"arrival_rate": '"480/h"', "operators": "10", "service_time": '"2.5 min"'}
    for key, example in examples.items():
        if key not in values:
            raise InputError(f"{key} is missing. Add it, as {key} = {example}.")
    return values | {"units": ledger.units()}


def _patience(key: str, value: object, ledger: UnitLedger) -> TimeLaw:
    if str(value).strip().lower() in ("inf", "infinite", "unlimited"):
        raise InputError(
            f"{key} must be a finite time. If nobody abandons, leave it out (--set {key}=none)."
        )
    return parse_law(key, value, ledger)


def _limit(key: str, value: object, least: int = 0) -> int | None:
    if value == math.inf or str(value).strip().lower() == "unlimited":
        return None
    try:
        return count(key, value, least)
    except InputError as error:
        raise InputError(f'{error} For no limit, write "unlimited".') from None


def _one_probability(key: str, value: object) -> float:
    if isinstance(value, list):
        raise InputError(
            f"{key} is one number. For a list by attempt number, set {key}_blocked and "
            f"{key}_abandoned."
        )
    return probability(key, value)


def _by_attempt(key: str, value: object) -> tuple[float, ...]:
    values = value if isinstance(value, list) else [value]
    if not 0 < len(values) <= 1000:
        raise InputError(f"{key} must be a probability, or a list of 1 to 1,000 by attempt.")
    return tuple(probability(key, each) for each in values)


def _arrivals(key: str, value: object, ledger: UnitLedger) -> tuple[float, ...]:
    table = value if isinstance(value, dict) else {"times": value}
    for name in table.keys() - {"times", "unit"}:
        raise unknown(f"key in {key}:", name, ("times", "unit"))
    return tuple(sorted(parse_times(key, table.get("times"), table.get("unit"), ledger)))


def _require_partners(s: Scenario) -> None:
    """Refuse keys that mean nothing without another, or that contradict one."""
    by_attempt: Iterable[float] = (
        *(s.retry_probability_blocked or (s.retry_probability,)),
        *(s.retry_probability_abandoned or (s.retry_probability,)),
    )
    if s.retry_delay is None and (s.retry_probability or any(by_attempt)):
        raise InputError("retry_delay is missing. Callers retry, so say how long they wait first.")
    if s.callback_probability and s.callback_delay is None:
        raise InputError("callback_delay is missing. Add it, or remove callback_probability.")
    if s.callback_probability == 1:
        raise InputError("callback_probability is 1, so no caller is ever done. Lower it.")
    if s.ivr_ports is not None and s.ivr_time is None:
        raise InputError("ivr_ports needs ivr_time: an IVR that takes no time is never full.")
    if not 1 <= s.arrival_scv <= 100:
        raise InputError(f"arrival_scv is {s.arrival_scv:g}. Give from 1 (Poisson) to 100.")
    if s.arrivals and s.arrival_scv != 1:
        raise InputError("arrivals are replayed as they are, so arrival_scv must be left out.")
    if s.arrivals and s.periods and s.arrivals[-1] >= s.periods[-1].end:
        raise InputError("arrivals go on after the last period. Lengthen the periods.")
    if not s.arrivals and not any(each.arrival_rate for each in s.periods or (s,)):
        raise InputError("arrival_rate is 0, so there is nothing to measure. Give a positive rate.")
