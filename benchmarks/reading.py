"""Time and memory to read a large call log and estimate from its counters.

Each figure comes from a fresh process, so that peak memory is its own, and is CPU time after the
imports. pandas.read_csv with date parsing, on the same file, is the yardstick. The own log is
measured with and without pyarrow where that is installed, since pandas is much faster with it.
"""

import argparse
import importlib.util
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

KINDS = ("own log", "own log, bare numbers", "export", "queue_log")
TIME_RATIO, MEMORY_MB, GROWTH = 4, 1000, 12


def write(path: Path, kind: str, rows: int) -> None:
    """A made-up log: 600 calls an hour, of which 15% are abandoned."""
    rng = np.random.default_rng(1)
    calls = rows // 3 if kind == "queue_log" else rows
    time = np.cumsum(rng.exponential(6, calls))
    wait, talk = rng.exponential(20, calls).tolist(), rng.exponential(180, calls).tolist()
    lost, callers = rng.random(calls) < 0.15, rng.integers(calls, size=calls).tolist()
    start = np.datetime64("2026-03-02")
    stamps = np.datetime_as_string(start + (time * 1e6).astype("timedelta64[us]")).tolist()
    with path.open("w", encoding="utf-8") as file:
        if kind.startswith("own log"):
            file.write("arrival,wait,service,outcome,caller\n")
        elif kind == "export":
            file.write("Start Time;Queue Time;Talk Time;Result;Caller Number\n")
        for i, stamp in enumerate(stamps):
            w, s = round(wait[i]), 0 if lost[i] else round(talk[i])
            if kind == "export":
                file.write(
                    f"{stamp[8:10]}/{stamp[5:7]}/{stamp[:4]} {stamp[11:19]};{w // 60}:{w % 60:02};"
                    f"{s // 60}:{s % 60:02};{'Abandoned' if lost[i] else 'Answered'};"
                    f"+44 20 {callers[i]:08}\n"
                )
            elif kind == "queue_log":
                t = 1772409600 + int(time[i])
                call = f"{t}.{i}|sales"
                file.write(f"{t}|{call}|NONE|ENTERQUEUE||020{callers[i]:08}|1\n")
                file.write(
                    f"{t + w}|{call}|SIP/{i % 40}|RINGNOANSWER|500\n"
                    f"{t + w}|{call}|NONE|ABANDON|1|1|{w}\n"
                    if lost[i]
                    else f"{t + w}|{call}|SIP/{i % 40}|CONNECT|{w}|{t}.0|2\n"
                    f"{t + w + s}|{call}|SIP/{i % 40}|COMPLETECALLER|{w}|{s}|1\n"
                )
            else:
                ending = "0,abandoned" if lost[i] else f"{talk[i]:.6f},served"
                arrival = stamp if kind == "own log" else f"{time[i]:.6f}"
                file.write(f"{arrival},{wait[i]:.6f},{ending},c{callers[i]}\n")


def work(who: str, kind: str, path: str, arrow: str) -> None:
    """In the child process: do one job, and print its seconds and peak megabytes."""
    if arrow == "no":
        sys.modules["pyarrow"] = None  # makes the import fail, as if it were not installed
    import pandas as pd

    from callorbit import estimate

    begun = time.process_time()
    if who == "callorbit":
        estimate(path, retry_probability=0.3).to_dict()  # all that the command does
    elif kind == "export":
        pd.read_csv(path, sep=";", parse_dates=["Start Time"], dayfirst=True)
    elif kind == "queue_log":
        pd.to_datetime(pd.read_csv(path, sep="|", names=range(8), low_memory=False)[0], unit="s")
    else:
        pd.read_csv(path, parse_dates=["arrival"] if kind == "own log" else None)
    print(json.dumps([time.process_time() - begun, peak_megabytes()]))


def peak_megabytes() -> float:
    """The most memory that this process has held; NaN on Windows."""
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would include the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    if sys.platform == "win32":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(jobs: list[list[str]]) -> list[list[float]]:
    """Seconds and megabytes of each job, from the quickest of five runs, taken in turns."""
    command = [sys.executable, __file__, "--work"]
    rounds = [
        [json.loads(subprocess.check_output(command + job)) for job in jobs] for _ in range(5)
    ]
    return [min(runs) for runs in zip(*rounds, strict=True)]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="200,000 rows of the own log only")
    parser.add_argument("--work", nargs=4, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.work:
        work(*arguments.work)
        return
    rows, kinds = (200_000, KINDS[:1]) if arguments.quick else (1_000_000, KINDS)
    settings = ("no", "yes") if importlib.util.find_spec("pyarrow") else ("no",)
    print(f"{rows:,} rows, read and estimated from counters")
    print(
        f"{'file':22} {'pyarrow':>7} {'read_csv':>9} {'callorbit':>10} "
        f"{f'ratio (≤{TIME_RATIO})':>11} {f'MB (<{MEMORY_MB})':>11}"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "calls.txt"
        seconds = {}
        for kind in kinds:
            write(path, kind, rows)
            for arrow in settings if kind == KINDS[0] else settings[-1:]:
                jobs = [[who, kind, str(path), arrow] for who in ("pandas", "callorbit")]
                (base, _), (ours, peak) = measure(jobs)
                seconds[kind, arrow] = ours
                print(
                    f"{kind:22} {arrow:>7} {base:8.2f}s {ours:9.2f}s {ours / base:11.1f} "
                    f"{peak:11.0f}",
                    flush=True,
                )
        write(path, KINDS[0], rows // 10)
        growth = seconds[KINDS[0], "no"] / measure([["callorbit", KINDS[0], str(path), "no"]])[0][0]
    print(f"Ten times the rows take {growth:.1f} times as long (target: at most {GROWTH}).")


if __name__ == "__main__":
    main()
