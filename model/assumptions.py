"""What a scenario asks of the model: a steady state, and the paper's assumptions or more."""

import math
from bisect import bisect_left
from dataclasses import replace
from typing import Any

from callorbit.model.errors import InputError
from callorbit.model.laws import TimeLaw
from callorbit.model.periods import OVERRIDES, Period
from callorbit.model.scenario import Scenario


def is_finite(scenario: Scenario) -> bool:
    """Whether this is a run that starts empty and ends, rather than a steady state."""
    return bool(scenario.periods or scenario.arrivals)


def steady_version(scenario: Scenario, period: Period) -> Scenario:
    """The scenario in which one period lasts for ever. Its arrival rate must be positive."""
    values = {key: getattr(period, key) for key in OVERRIDES}
    return scenario.adjusted(periods=None, arrivals=None, **values)


def retry_chances(scenario: Scenario) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The chance of retrying after a block, and after abandoning, by attempt number.

    The last chance holds for all later attempts. `max_attempts` is not applied.
    """
    one = (scenario.retry_probability,)
    return scenario.retry_probability_blocked or one, scenario.retry_probability_abandoned or one


def beyond_the_chain(scenario: Scenario) -> tuple[str, ...]:
    """The keys with which the scenario departs from the Markov chain's assumptions."""
    s = scenario
    blocked, abandoned = retry_chances(s)
    departs = {
        "service_time": not s.service_time.exponential,
        "patience": s.patience is not None and not s.patience.exponential,
        "retry_delay": s.retry_delay is not None and not s.retry_delay.exponential,
        "retry_probability_blocked": set(blocked) != {s.retry_probability},
        "retry_probability_abandoned": set(abandoned) != {s.retry_probability},
        "max_attempts": s.max_attempts is not None,
        "callback_probability": s.callback_probability > 0,
        "ivr_time": s.ivr_time is not None,
        "ivr_ports": s.ivr_ports is not None,
        "arrival_scv": s.arrival_scv != 1,
        "arrivals": bool(s.arrivals),
    }
    return tuple(key for key, differs in departs.items() if differs)


def markov_version(scenario: Scenario) -> Scenario:
    """The nearest scenario that the chain can solve: equal means, and the paper's callers.

    A retry probability that varies becomes `retry_probability` where that is given, and
    otherwise the mean of the two chances after a first attempt.
    """
    changes: dict[str, Any] = {}
    for key in beyond_the_chain(scenario):
        law = getattr(scenario, key)
        keeps_mean = isinstance(law, TimeLaw) and key != "ivr_time"
        changes[key] = TimeLaw(law.mean) if keeps_mean else None
    if not changes:
        return scenario
    if "retry_probability" not in scenario.to_dict():
        blocked, abandoned = retry_chances(scenario)
        changes["retry_probability"] = (blocked[0] + abandoned[0]) / 2
        changes["retry_probability_blocked"] = changes["retry_probability_abandoned"] = None
    if scenario.arrivals:
        changes |= _poisson_version(scenario)
    return scenario.adjusted(**changes)


def _poisson_version(scenario: Scenario) -> dict[str, Any]:
    """Periods whose rates bring as many calls as the replayed arrivals do."""
    times = scenario.arrivals
    top = {key: getattr(scenario, key) for key in OVERRIDES}
    whole = Period(0.0, (times[-1] or 1.0) * (1 + 1e-12), **top)  # so that the last call is inside
    periods = [
        replace(
            p, arrival_rate=(bisect_left(times, p.end) - bisect_left(times, p.start)) / p.duration
        )
        for p in scenario.periods or (whole,)
    ]
    return {"periods": periods}


def require_chain(scenario: Scenario) -> None:
    """Refuse a scenario that the chain does not describe."""
    if keys := beyond_the_chain(scenario):
        raise InputError(
            "The chain needs exponential times, Poisson arrivals and one retry probability, and "
            f"this scenario departs from that in {', '.join(keys)}. Use `simulate` for it, or "
            "`validate` to compare it with the exponential chain of equal means."
        )


def require_steady_state(scenario: Scenario) -> None:
    """Refuse a scenario whose queue or orbit would grow without end."""
    if (reason := why_unsteady(scenario)) is not None:
        raise InputError(f"No steady state: {reason}")


def why_unsteady(scenario: Scenario) -> str | None:
    """Why the scenario has no steady state, and the fix; None if it has one."""
    s = scenario
    blocked, abandoned = retry_chances(s)
    insists = s.retry_to_operator == 1 and s.max_attempts is None
    # Served callers who call back add to the load; they pass the IVR as primary calls do.
    passing = s.primary_to_operator / (1 - s.callback_probability * s.primary_to_operator)
    load = s.arrival_rate * passing * s.service_time.mean
    ivr_load = s.arrival_rate * s.ivr_time.mean if s.ivr_time else 0.0
    if s.ivr_ports and ivr_load >= s.ivr_ports and s.max_attempts is None and min(blocked) == 1:
        return (
            f"{ivr_load:.3g} erlangs are offered to {s.ivr_ports} ivr_ports, and blocked "
            "callers always retry. Add ports, or lower the retry probability."
        )
    # The margin keeps a load that equals the staff but for rounding from passing as stable.
    if load == 0 or load < s.operators * (1 - 1e-12):
        return None
    offered = f"{load:.{3 if load < 100 else 6}g} erlangs are offered to {s.operators} operators"
    more = f"Raise operators to at least {math.floor(load * (1 + 1e-12)) + 1}"
    if s.patience is None and s.operators == 0 and s.waiting_positions != 0:
        return (
            "with operators = 0 and no patience, waiting calls never leave. "
            "Add operators, set patience, or set waiting_positions = 0."
        )
    if s.patience is None and s.waiting_positions is None:
        return (
            f"{offered}, and nobody is blocked or abandons. "
            f"{more}, set patience, or limit waiting_positions."
        )
    # In a swollen orbit nearly every attempt is blocked, or abandons if waiting is unlimited.
    usual = abandoned if s.waiting_positions is None else blocked
    can_abandon = s.patience is not None and s.waiting_positions != 0
    if insists and usual[-1] == 1 and _stays(s, usual, abandoned if can_abandon else None, load):
        return (
            f"{offered}, and with retry_probability = retry_to_operator = 1 nobody gives up. "
            f"{more}, or lower either probability."
        )
    return None


def _stays(
    s: Scenario, usual: tuple[float, ...], abandoned: tuple[float, ...] | None, load: float
) -> bool:
    """Whether callers who never give up come faster than a full centre gets rid of them."""
    outflow = float(s.operators)
    if abandoned and s.patience and s.waiting_positions:
        giving_up = (1 - abandoned[-1]) / s.patience.mean
        outflow += s.waiting_positions * giving_up * s.service_time.mean
    persistent = load * math.prod(usual)
    return persistent > 0 and persistent >= outflow * (1 - 1e-12)
