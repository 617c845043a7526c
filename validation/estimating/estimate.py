"""From the export of a telephone system to true demand and a fitted model, in one call."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from callorbit.model.errors import InputError
from callorbit.model.files import PathLike
from callorbit.model.results import Progress, no_progress
from callorbit.sim.simulation import Simulation
from callorbit.traffic.reading.read import read_traffic
from callorbit.traffic.records import Traffic
from callorbit.validation.estimating.fitted_model import FittedModel
from callorbit.validation.estimating.result import Estimate


def estimate(
    source: PathLike | Iterable[PathLike] | pd.DataFrame | Simulation,
    *,
    retry_probability: float | str | tuple[float, float] | None = None,
    arrival_rate: float | str | None = None,
    ignore_callers: bool = False,
    method: str = "auto",
    queue: str | None = None,
    dates: str | None = None,
    hours: str | None = None,
    weekdays: str | None = None,
    columns: Mapping[str, str] | None = None,
    outcomes: Mapping[str, str] | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    timezone: str | None = None,
    sheet: str | None = None,
    progress: Progress = no_progress,
) -> Estimate:
    """Estimate how much of measured traffic is real demand, and fit the centre behind it.

    `source` is a call log or a table of interval counters: a path, several paths, a DataFrame, or
    the result of `simulate` with `log=True`. Usual exports need no option.

    Demand: give `retry_probability` (H: a number, or a range as "0.2..0.5") or `arrival_rate` (λ,
    as "480/h") and the other follows. With neither, H is estimated from caller IDs, unless
    `ignore_callers`, and from timestamps. `method` is "auto", "counters", "callers" or
    "timestamps".

    The window: `queue` ("sales,support"), `dates` ("2026-03-02..2026-03-08"), `hours` ("9-17")
    and `weekdays` ("mon-fri").

    An unusual file: `columns` maps our fields to its headers, as {"arrival": "Beginn"}, and
    `outcomes` its words to "served", "abandoned", "blocked", "ivr" or "drop". `time_unit` ("ms")
    is that of bare numbers, `date_order` is "dmy", "mdy" or "ymd", `decimal` is "point" or
    "comma", `encoding` a code page ("cp1251"), `timezone` the centre's ("Europe/Berlin"), and
    `sheet` that of a workbook.

    The result has `diagnostics()` for whether the model fits, and `to_scenario()` for the model.
    """
    progress(0.0, "Reading")
    calls: Any = source
    units = None
    if isinstance(source, Simulation):
        if source.log is None:
            raise InputError("This simulation kept no calls. Run it with log=True.")
        calls, units = source.log, source.scenario.units
    traffic = read_traffic(
        calls,
        queue=queue,
        dates=dates,
        hours=hours,
        weekdays=weekdays,
        columns=columns,
        outcomes=outcomes,
        time_unit=time_unit,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        timezone=timezone,
        sheet=sheet,
        units=units,
    )
    options = {
        "retry_probability": retry_probability,
        "arrival_rate": arrival_rate,
        "ignore_callers": ignore_callers,
        "method": method,
    }
    return estimate_from(traffic, options, progress)


def estimate_from(
    traffic: Traffic, options: dict[str, Any], progress: Progress = no_progress
) -> Estimate:
    """As `estimate`, for traffic that is already read. `options` are those about demand."""
    model = FittedModel.of(traffic, options, progress)
    return Estimate(_model=model, warnings=(*traffic.warnings, *model.demand.warnings))
