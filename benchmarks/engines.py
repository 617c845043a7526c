"""The two engines against a plain SimPy model, Ciw and Cimba, side by side on one core.

Every contender simulates the paper's model from empty. They take turns, round after round, and a
ratio is the median over the rounds of processor time per attempt. The share of attempts lost is
shown so that one can see that the model is the same; short runs fall a little below the rest.
Ciw and Cimba run in the first round only, and only if they are installed.
"""

import argparse
import gc
import importlib
import importlib.util
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from peers import ciw_network, plain_simpy

from callorbit.model.scenario import Scenario
from callorbit.sim.compiled import engine
from callorbit.sim.output.totals import ATTEMPTS, LOST
from callorbit.sim.rules import Run, rules_of
from callorbit.sim.simpy_engine import run_simpy
from callorbit.sim.streams import stream_keys
from callorbit.sim.tally import Tally

Model = Callable[[Scenario, float], tuple[int, int]]  # → attempts, and how many were lost

_SHARED = {"service_time": 1, "retry_delay": 0.2}
FILTERING = Scenario(
    **_SHARED,
    arrival_rate=24,
    operators=10,
    waiting_positions=5,
    patience=10,
    retry_probability=0.9,
    primary_to_operator=0.5,
    retry_to_operator=0.9,
)
THOUSAND = Scenario(
    **_SHARED,
    arrival_rate=1100,
    operators=1000,
    waiting_positions=200,
    patience=2,
    retry_probability=0.7,
)
SCENARIOS = {"filtering": FILTERING, "thousand_operators": THOUSAND}
FAR_BEHIND = ("Cimba", "Ciw")  # one round settles these

# The compiled engine's source, less every test for a behaviour beyond the paper's model.
WITHOUT_BEHAVIOURS = {
    "not state.ivr_takes_time": "True",
    "chance = state.callback_probability": "chance = 0.0",
    "Count.CALLBACK if call.is_callback else Count.PRIMARY": "Count.PRIMARY",
    "attempt < state.max_attempts": "True",
    "chances.first + min(attempt, chances.size) - 1": "chances.first",
}


def ours(run_engine: Callable[[Run], Tally], scenario: Scenario, horizon: float) -> tuple[int, int]:
    """One replication by one of our engines, with all its counting."""
    keys = stream_keys(np.random.SeedSequence(1))
    counts = run_engine(Run(rules_of(scenario), keys, np.array([0, horizon]), 0, False)).counts[0]
    return counts[list(ATTEMPTS)].sum(), counts[list(LOST)].sum()


def stripped_engine(folder: Path) -> Callable[[Run], Tally]:
    """A copy of the compiled engine that cannot do IVR time, callbacks or chances by attempt."""
    sources = {
        path.name: path.read_text("utf-8") for path in Path(engine.__file__).parent.glob("*.py")
    }
    # The copy shares `state`: Numba is slow to tell two tuple classes of one name apart.
    moves = {"callorbit.sim.compiled": "stripped", "stripped.state": "callorbit.sim.compiled.state"}
    for old, new in (moves | WITHOUT_BEHAVIOURS).items():
        if not any(old in text for text in sources.values()):
            sys.exit(f"The engine no longer has `{old}`: bring WITHOUT_BEHAVIOURS up to date.")
        sources = {name: text.replace(old, new) for name, text in sources.items()}
    (folder / "stripped").mkdir()
    for name, text in sources.items():
        (folder / "stripped" / name).write_text(text, "utf-8")
    sys.path.append(str(folder))
    return importlib.import_module("stripped.engine").run_compiled


def contenders(folder: Path) -> dict[str, tuple[Model, int]]:
    """Each model, and the primary calls of one of its turns."""
    models = {
        "plain SimPy": (plain_simpy, 10_000),
        "our SimPy": (partial(ours, run_simpy), 10_000),
        "compiled": (partial(ours, engine.run_compiled), 1_000_000),
        "compiled, stripped": (partial(ours, stripped_engine(folder)), 1_000_000),
    }
    if importlib.util.find_spec("cimba"):
        from peers_cimba import cimba_processes

        models["Cimba"] = cimba_processes, 200_000
    if importlib.util.find_spec("ciw"):
        models["Ciw"] = ciw_network, 8_000
    return models


def race(models: dict[str, tuple[Model, int]], rounds: int) -> dict[tuple[str, str], np.ndarray]:
    """Seconds per attempt in each round, by scenario and model."""
    for model, _ in models.values():
        model(FILTERING, 1.0)  # compiles
    costs, losses = {}, {}
    for turn in range(rounds):
        for case, scenario in SCENARIOS.items():
            for name, (model, calls) in models.items():
                if turn and name in FAR_BEHIND:
                    continue
                gc.collect()  # so that none pays for another's garbage
                started = time.process_time()
                attempts, lost = model(scenario, calls / scenario.arrival_rate)
                costs.setdefault((case, name), []).append(
                    (time.process_time() - started) / attempts
                )
                losses[case, name] = lost / attempts
    print(f"{'scenario':<20}{'model':<20}{'attempts/s':>12}{'lost':>8}")
    for (case, name), each in costs.items():
        print(f"{case:<20}{name:<20}{1 / np.median(each):>12,.0f}{losses[case, name]:>8.3f}")
    return {key: np.array(each) for key, each in costs.items()}


def peak_memory(attempts: float) -> int:
    """The most bytes that a compiled run holds. Its compiled part cannot allocate any."""
    tracemalloc.start()
    ours(engine.run_compiled, THOUSAND, attempts / 1333)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def show(what: str, ratio: float, least: float = 0, most: float = np.inf) -> None:
    """One line of the table of targets."""
    target = f">= {least:g}" if least else f"<= {most:g}"
    print(f"{what:<66}{ratio:>8.2f}  {target:<8}{'met' if least <= ratio <= most else 'MISSED'}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer rounds and a shorter long run")
    quick = parser.parse_args().quick
    with tempfile.TemporaryDirectory() as folder:
        models = contenders(Path(folder))
        costs = race(models, rounds=2 if quick else 15)
    print()
    for case in SCENARIOS:
        for fast, slow, least in (
            ("compiled", "plain SimPy", 100),
            ("compiled", "Cimba", 1),
            ("compiled", "Ciw", 1),
            ("our SimPy", "plain SimPy", 1),
        ):
            if slow in models:
                ratio = np.median(costs[case, slow] / costs[case, fast])
                show(f"{case}: speed of {fast} / {slow}", ratio, least=least)
        ratio = np.median(costs[case, "compiled"] / costs[case, "compiled, stripped"])
        show(f"{case}: cost with unused behaviours / without", ratio, most=1.1)
    ratio = np.median(costs["thousand_operators", "compiled"] / costs["filtering", "compiled"])
    show("compiled: cost of an attempt at 1,000 operators / at 10", ratio, most=2)
    power = 6 if quick else 7
    short, long = peak_memory(10**power), peak_memory(10 ** (power + 1))
    what = f"compiled: memory at 1e{power + 1} attempts ({long / 1e6:.1f} MB) / at 1e{power}"
    show(what, long / short, most=1.1)


if __name__ == "__main__":
    main()
