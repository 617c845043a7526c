"""The commands `validate`, `solve`, `simulate`, `example` and `explore`."""

from pathlib import Path
from typing import Annotated

import typer

import callorbit
from callorbit.catalogue import example_text
from callorbit.cli import options as o
from callorbit.cli.options import flag
from callorbit.cli.running import Exit, Output, load, run, saved, unless
from callorbit.cli.terminal import write
from callorbit.exports import to_json

_VERDICTS = {"agree": Exit.DONE, "disagree": Exit.DISAGREE, "inconclusive": Exit.UNSETTLED}


def validate(
    scenario: o.ScenarioName = "paper",
    settings: o.Settings = None,
    against: Annotated[
        str | None, flag("Solve the chain for this one instead; --set is not applied.", "SCENARIO")
    ] = None,
    tolerance: Annotated[
        str | None, flag("The difference that counts as agreement. Left out, 3%.", "SHARE")
    ] = None,
    engine: o.Engine = "simpy",
    seed: o.Seed = None,
    time_budget: o.TimeBudget = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    json: o.Json = False,
    csv: o.Csv = None,
    report: o.Report = None,
) -> None:
    """Simulate the centre, solve its chain, and say whether they agree."""
    output = Output(json, csv, report)
    output.check([scenario, against])
    result = run(
        callorbit.validate,
        load(scenario, settings),
        against=against,
        tolerance=tolerance,
        engine=engine,
        seed=seed,
        time_budget=time_budget,
        jobs=jobs,
        scheduler=scheduler,
    )
    output.deliver(result, _VERDICTS[result.verdict])


def solve(
    scenario: o.ScenarioName,
    settings: o.Settings = None,
    method: Annotated[
        str, flag("auto, direct, gauss-seidel (the paper's), or fluid (with periods).", "NAME")
    ] = "auto",
    orbit_limit: Annotated[
        int | None, flag("The paper's jm. Left out, high enough not to matter.", "N")
    ] = None,
    pinned: Annotated[bool, o.switch("--pinned", "Gauss–Seidel with one unknown pinned.")] = False,
    json: o.Json = False,
    csv: o.Csv = None,
    report: o.Report = None,
) -> None:
    """Solve the Markov chain: its steady state or, with periods, its course over time."""
    output = Output(json, csv, report)
    output.check([scenario])
    centre = load(scenario, settings)
    result = run(callorbit.solve, centre, method=method, orbit_limit=orbit_limit, pinned=pinned)
    output.deliver(result, unless(result.converged))


def simulate(
    scenario: o.ScenarioName,
    settings: o.Settings = None,
    replications: o.Replications = None,
    horizon: o.Horizon = None,
    warmup: o.Warmup = None,
    precision: Annotated[
        str | None, flag("Run until the intervals are this tight, as 0.5%.", "SHARE")
    ] = None,
    measures: Annotated[
        str | None, flag("Those that --precision applies to, with commas between.", "NAMES")
    ] = None,
    engine: o.Engine = "compiled",
    seed: o.Seed = None,
    time_budget: o.TimeBudget = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    log: Annotated[
        Path | None, flag("Also write the first replication's calls.", "FILE", o.OUTPUT)
    ] = None,
    json: o.Json = False,
    csv: o.Csv = None,
    report: o.Report = None,
) -> None:
    """Simulate the centre call by call, and give each measure with a 95% interval."""
    output = Output(json, csv, report)
    output.check([scenario], log)
    result = run(
        callorbit.simulate,
        load(scenario, settings),
        replications=replications,
        horizon=horizon,
        warmup=warmup,
        precision=precision,
        measures=measures,
        engine=engine,
        seed=seed,
        time_budget=time_budget,
        jobs=jobs,
        scheduler=scheduler,
        log=log,
    )
    saved(log)
    output.deliver(result, unless(not result.partial))


def example(
    name: Annotated[str | None, typer.Argument(help="Left out, they are listed.")] = None,
    json: o.Json = False,
) -> None:
    """List the bundled scenarios, or print one to edit."""
    if name is None:
        Output(json, None, None).deliver(callorbit.example())
    elif json:
        write(to_json(callorbit.example(name)))
    else:
        write(example_text(name))


def explore(
    port: Annotated[int | None, flag("On this computer only. Left out, a free one.", "N")] = None,
    browser: Annotated[bool, flag("Open the page in a browser.")] = True,
) -> None:
    """Open the explorer in a browser: sliders, plots and uploads, with no Python."""
    callorbit.explore(port=port, browser=browser)
