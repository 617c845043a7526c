"""From an export of a telephone system to true demand and a fitted model, in one call."""

from typing import Any

from callorbit.model.results import Progress, no_progress
from callorbit.traffic.reading.read import read_traffic
from callorbit.validation.estimated_model import FittedModel
from callorbit.validation.estimation import Estimate


def estimate(
    source: Any,
    *,
    retry_probability: float | str | tuple[float, float] | None = None,
    arrival_rate: float | str | None = None,
    ignore_callers: bool = False,
    method: str = "auto",
    progress: Progress = no_progress,
    **reading: Any,
) -> Estimate:
    """Estimate how much of measured traffic is real demand, and fit the centre behind it."""
    progress(0.0, "reading")
    traffic = read_traffic(source, **reading)
    options = {
        "retry_probability": retry_probability,
        "arrival_rate": arrival_rate,
        "ignore_callers": ignore_callers,
        "method": method,
    }
    model = FittedModel.of(traffic, options, progress)
    return Estimate(_model=model, warnings=(*traffic.warnings, *model.demand.warnings))
