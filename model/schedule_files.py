"""The two CSV files that a scenario may name: its periods, and arrivals to replay."""

from pathlib import Path
from typing import Any


def read_periods(path: Path) -> list[dict[str, Any]]:
    raise NotImplementedError


def read_arrivals(path: Path) -> Any:
    raise NotImplementedError
