"""The arguments and flags that several commands share. The functions check their values."""

from pathlib import Path
from typing import Annotated, Any

import typer

OUTPUT, RUNNING = "Output", "Running"


def flag(text: str, metavar: str | None = None, panel: str | None = None, *names: str) -> Any:
    """An option with its help. Its name is the parameter's unless `names` are given."""
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


def switch(name: str, text: str, panel: str | None = None) -> Any:
    """An option that takes no value."""
    return flag(text, " ", panel, name)


ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or the name of an example.")
]
Settings = Annotated[
    list[str] | None,
    flag("Change a key, as operators=12; none removes it. Repeatable.", "KEY=VALUE", None, "--set"),
]

Json = Annotated[bool, switch("--json", "Print JSON instead of tables.", OUTPUT)]
Csv = Annotated[Path | None, flag("Also write the main table.", "FILE", OUTPUT, "--csv")]
Report = Annotated[Path | None, flag("Also write a page with plots.", "FILE.html", OUTPUT)]

Engine = Annotated[str, flag("The simulator: simpy or compiled.", "NAME", RUNNING)]
Seed = Annotated[int | None, flag("Decides the result. Left out, one is drawn.", "N", RUNNING)]
Jobs = Annotated[int | None, flag("Processes to use. Left out, all cores.", "N", RUNNING)]
Scheduler = Annotated[str | None, flag("Run on this Dask scheduler instead.", "ADDRESS", RUNNING)]
TimeBudget = Annotated[str | None, flag('Stop after this long, as 90 or "5 min".', "TIME", RUNNING)]
Replications = Annotated[int | None, flag("Independent runs.", "N")]
Horizon = Annotated[str | None, flag('Time measured in each run, as 5000 or "8 h".', "TIME")]
Warmup = Annotated[str | None, flag("Time dropped first. Left out, found by a pilot.", "TIME")]
