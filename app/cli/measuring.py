"""The command `estimate`."""

from pathlib import Path
from typing import Annotated

import typer

import callorbit
from callorbit.cli import options as o
from callorbit.cli.options import flag
from callorbit.cli.running import Output, run, saved
from callorbit.cli.terminal import tell
from callorbit.model.errors import InputError
from callorbit.model.scenario_file import parse_pairs, parse_settings

_CHOOSING, _READING, _SAVING = "Choosing calls", "Reading unusual files", "Saving a scenario"


def estimate(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Call logs, or counters by interval.")
    ],
    retry_probability: Annotated[
        str | None, flag("H, if it is known: as 0.3, or a range as 0.2..0.5.", "H")
    ] = None,
    arrival_rate: Annotated[str | None, flag("λ, if it is known, as 480/h.", "RATE")] = None,
    ignore_callers: Annotated[
        bool, flag("Make no use of caller IDs.", None, None, "--ignore-callers")
    ] = False,
    method: Annotated[str, flag("auto, counters, callers or timestamps.", "NAME")] = "auto",
    queue: Annotated[
        str | None, flag("Only these queues, with commas between.", "NAMES", _CHOOSING)
    ] = None,
    dates: Annotated[str | None, flag("As 2026-03-02..2026-03-06.", "DATES", _CHOOSING)] = None,
    hours: Annotated[str | None, flag("As 9-17 or 09:30-12:00.", "HOURS", _CHOOSING)] = None,
    weekdays: Annotated[str | None, flag("As mon-fri.", "DAYS", _CHOOSING)] = None,
    column: Annotated[
        list[str] | None, flag("As arrival=Started. Repeatable.", "FIELD=HEADER", _READING)
    ] = None,
    outcome: Annotated[
        list[str] | None, flag("As DROP=abandoned. Repeatable.", "WORD=OUTCOME", _READING)
    ] = None,
    time_unit: Annotated[
        str | None, flag("Of bare durations: ms, s, min, h.", "UNIT", _READING)
    ] = None,
    date_order: Annotated[str | None, flag("dmy, mdy or ymd.", "ORDER", _READING)] = None,
    decimal: Annotated[str | None, flag("point or comma.", "MARK", _READING)] = None,
    encoding: Annotated[str | None, flag("As cp1251.", "NAME", _READING)] = None,
    timezone: Annotated[str | None, flag("The centre's, as Europe/Oslo.", "ZONE", _READING)] = None,
    sheet: Annotated[str | None, flag("Of a workbook.", "NAME", _READING)] = None,
    save_scenario: Annotated[
        Path | None, flag("Write the fitted centre as a scenario.", "FILE.toml", _SAVING)
    ] = None,
    save_periods: Annotated[
        Path | None, flag("Write demand and staff by period.", "FILE.csv", _SAVING)
    ] = None,
    save_arrivals: Annotated[
        Path | None, flag("Write the primary calls, for a scenario to replay.", "FILE.csv", _SAVING)
    ] = None,
    day: Annotated[str | None, flag("Save this day, period by period.", "DATE", _SAVING)] = None,
    step: Annotated[
        str | None, flag('Of those periods. Left out, "30 min".', "TIME", _SAVING)
    ] = None,
    settings: Annotated[
        list[str] | None, flag("Give a key of the saved scenario.", "KEY=VALUE", _SAVING, "--set")
    ] = None,
    json: o.Json = False,
    csv: o.Csv = None,
    report: o.Report = None,
) -> None:
    """Estimate how much of measured traffic is true demand, and fit the centre behind it."""
    output = Output(json, csv, report)
    output.check(files, save_scenario, save_periods, save_arrivals)
    changes = parse_settings(settings)
    if changes and not save_scenario:
        raise InputError("--set changes the saved scenario. Add --save-scenario FILE.toml.")
    if (day or step) and not (save_scenario or save_periods or save_arrivals):
        raise InputError("--day and --step are for saving. To estimate from one day, use --dates.")
    result = run(
        callorbit.estimate,
        files,
        retry_probability=retry_probability,
        arrival_rate=arrival_rate,
        ignore_callers=ignore_callers,
        method=method,
        queue=queue,
        dates=dates,
        hours=hours,
        weekdays=weekdays,
        columns=parse_pairs("--column", "FIELD=HEADER", column) or None,
        outcomes=parse_pairs("--outcome", "WORD=OUTCOME", outcome) or None,
        time_unit=time_unit,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        timezone=timezone,
        sheet=sheet,
    )
    if save_scenario:
        for caution in result.save_scenario(save_scenario, day=day, step=step, **changes):
            tell("Warning", caution)
    if save_periods:
        result.save_periods(save_periods, day=day, step=step)
    if save_arrivals:
        result.save_arrivals(save_arrivals, day=day)
    saved(save_scenario, save_periods, save_arrivals)
    output.deliver(result)
