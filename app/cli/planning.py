"""The commands `staff`, `filtering`, `sweep` and `assumptions`."""

from typing import Annotated

import callorbit
from callorbit.cli import options as o
from callorbit.cli.options import flag
from callorbit.cli.running import Output, load, run, unless
from callorbit.model.scenario_file import parse_pairs

MaxLoss = Annotated[str | None, flag("The most attempts lost (πc), as 0.03 or 3%.", "SHARE")]


def staff(
    scenario: o.ScenarioName,
    settings: o.Settings = None,
    max_loss: MaxLoss = None,
    max_time: Annotated[
        str | None, flag('The most mean time waiting and talking (tw), as "4 min".', "TIME")
    ] = None,
    min_service_level: Annotated[
        str | None, flag("The least share answered within answer_within.", "SHARE")
    ] = None,
    waiting_positions: Annotated[
        str | None,
        flag("Hold them at a number or unlimited, or search for the fewest.", "N|unlimited|fewest"),
    ] = None,
    shrinkage: Annotated[str | None, flag("Paid time spent off the phones.", "SHARE")] = None,
    search: Annotated[str, flag("fast, or paper for the paper's walk.", "NAME")] = "fast",
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    json: o.Json = False,
    csv: o.Csv = None,
    report: o.Report = None,
) -> None:
    """Find the fewest operators and waiting positions that meet the targets."""
    output = Output(json, csv, report)
    output.check([scenario])
    centre = load(scenario, settings)
    result = run(
        callorbit.staff,
        centre,
        max_loss=max_loss,
        max_time=max_time,
        min_service_level=min_service_level,
        waiting_positions=waiting_positions,
        shrinkage=shrinkage,
        search=search,
        seed=seed,
        jobs=jobs,
    )
    output.deliver(result, unless(not centre.periods or result.verdict != "missed"))


def filtering(
    scenario: o.ScenarioName,
    settings: o.Settings = None,
    max_loss: MaxLoss = "10%",
    json: o.Json = False,
    csv: o.Csv = None,
    report: o.Report = None,
) -> None:
    """Find how many retries the IVR must turn away to meet a loss target."""
    output = Output(json, csv, report)
    output.check([scenario])
    output.deliver(run(callorbit.filtering, load(scenario, settings), max_loss=max_loss))


def sweep(
    scenario: o.ScenarioName,
    vary: Annotated[
        list[str],
        flag(
            "As operators=8..14, patience=1,2,5 or arrival_rate=400/h..600/h:50/h. Once or twice.",
            "KEY=VALUES",
        ),
    ],
    settings: o.Settings = None,
    by: Annotated[str, flag("chain, simulation or both.", "NAME")] = "chain",
    measures: Annotated[str | None, flag("Those to show, with commas between.", "NAMES")] = None,
    replications: o.Replications = None,
    horizon: o.Horizon = None,
    warmup: o.Warmup = None,
    engine: o.Engine = "compiled",
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    json: o.Json = False,
    csv: o.Csv = None,
    report: o.Report = None,
) -> None:
    """Vary one key or two, and give the measures at every point."""
    output = Output(json, csv, report)
    output.check([scenario])
    result = run(
        callorbit.sweep,
        load(scenario, settings),
        parse_pairs("--vary", "operators=8..14", vary),
        by=by,
        measures=measures,
        replications=replications,
        horizon=horizon,
        warmup=warmup,
        engine=engine,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
    )
    output.deliver(result, unless(not result.partial))


def assumptions(
    scenario: o.ScenarioName,
    settings: o.Settings = None,
    tolerance: Annotated[
        str | None, flag("The error beyond which one matters. Left out, 2%.", "SHARE")
    ] = None,
    replications: o.Replications = None,
    engine: o.Engine = "compiled",
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    json: o.Json = False,
    csv: o.Csv = None,
    report: o.Report = None,
) -> None:
    """Relax the model's assumptions one at a time, and rank the errors that follow."""
    output = Output(json, csv, report)
    output.check([scenario])
    result = run(
        callorbit.assumptions,
        load(scenario, settings),
        tolerance=tolerance,
        replications=replications,
        engine=engine,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
    )
    output.deliver(result, unless(not result.partial))
