"""The names of the measures, with the paper's symbols.

How each is computed is not here: the simulator counts and the chain sums, each on its own.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from callorbit.model.errors import unknown
from callorbit.model.units import Dimension

# Exact values by name. One that is undefined is None.
Measures = Mapping[str, float | None]


class Measure(NamedTuple):
    """A measure's symbol in the paper (if it has one), its meaning and its dimension."""

    symbol: str
    meaning: str
    dimension: Dimension = Dimension.NUMBER


_RATE, _TIME, _WAIT = Dimension.RATE, Dimension.TIME, Dimension.WAIT

MEASURES = {
    "mean_orbit": Measure("Mr", "Callers waiting to retry"),
    "mean_busy": Measure("Mi", "Busy operators"),
    "mean_waiting": Measure("Mw", "Calls waiting"),
    "blocked_rate": Measure("Ib", "Blocked attempts", _RATE),
    "operator_attempt_rate": Measure("Io", "Attempts to reach an operator", _RATE),
    "total_attempt_rate": Measure("It", "All attempts", _RATE),
    "operator_loss_ratio": Measure("πo", "Share lost, of attempts to reach an operator"),
    "loss_ratio": Measure("πc", "Share of attempts lost"),
    "mean_time_in_system": Measure("tw", "Time waiting and talking", _TIME),
    "retries_per_primary": Measure("M", "Retries per primary call"),
    "retry_share": Measure("τ", "Share of attempts that are retries"),
    "block_ratio": Measure("", "Share blocked, of attempts to reach an operator"),
    "abandon_ratio": Measure("", "Share abandoned, of attempts to reach an operator"),
    "occupancy": Measure("", "Operator occupancy"),
    "gave_up_share": Measure("", "Share of callers who give up"),
    "answered_rate": Measure("", "Calls answered", _RATE),
    "wait_probability": Measure("", "Share finding no operator free"),
    "mean_wait_served": Measure("", "Wait of answered calls", _WAIT),
    "mean_wait_abandoned": Measure("", "Wait of abandoned calls", _WAIT),
    "service_level": Measure("", "Share answered in time"),
}

# Scenario keys that are also estimated from traffic, or varied in a study.
PARAMETERS = {
    "arrival_rate": Measure("λ", "Primary calls", _RATE),
    "primary_calls": Measure("", "Number of primary calls"),
    "operators": Measure("v", "Operators"),
    "waiting_positions": Measure("w", "Waiting positions"),
    "service_time": Measure("1/μ", "Service time", _TIME),
    "patience": Measure("1/σ", "Patience", _TIME),
    "retry_probability": Measure("H", "Retry probability"),
    "retry_delay": Measure("1/ν", "Retry delay", _TIME),
    "primary_to_operator": Measure("qp", "Share of primary calls passing the IVR"),
    "retry_to_operator": Measure("qr", "Share of retries passing the IVR"),
    "answer_within": Measure("", "Target answer time", _WAIT),
    "callback_delay": Measure("", "Callback delay", _TIME),
    "ivr_time": Measure("", "Time in the IVR", _TIME),
}


def describe(name: str) -> Measure:
    """The entry for a measure or a parameter; any other name describes itself."""
    return MEASURES.get(name) or PARAMETERS.get(name.removesuffix(".mean")) or Measure("", name)


def measure_named(name: str) -> str:
    """The name of a measure, checked."""
    if name not in MEASURES:
        raise unknown("measure", name, MEASURES)
    return name


def measures_named(names: str | Iterable[str] | None, timed: bool) -> tuple[str, ...]:
    """Measures given as a list or with commas between them, each once.

    None stands for the usual ones, with the service level if the scenario is `timed`.
    """
    if names is None:
        return ("loss_ratio", "mean_time_in_system", *(["service_level"] if timed else []))
    parts = names if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    chosen = [name.strip() for part in parts for name in str(part).split(",")]
    return tuple(dict.fromkeys(map(measure_named, chosen or [""])))
