"""The parts of a demand estimate: what one method found, and the traffic interval by interval."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from callorbit.model.interval import Interval
from callorbit.model.results import FrozenDict
from callorbit.model.tables import figure

if TYPE_CHECKING:
    import pandas as pd

# An interval for H that is wider than this says too little to be called an estimate.
WIDEST = 0.5


def covering(value: float, intervals: Sequence[Interval]) -> Interval:
    """This value, with an interval that holds all of these."""
    return Interval(value, min(x.low for x in intervals), max(x.high for x in intervals))


def between(share: Interval) -> str:
    """An interval for H in words."""
    return f"between {figure(share.low, 2)} and {figure(share.high, 2)}"


@dataclass(frozen=True)
class Placebo:
    """The fit from timestamps, asked for "retries" after served calls, where there are none."""

    probability: Interval
    passed: bool


@dataclass(frozen=True)
class BaselineFit:
    """H from timestamps under one description of how primary traffic varies."""

    baseline: str
    retry_probability: Interval
    retry_delay: float
    penalty: float  # how much worse it fits than the best, in log-likelihood
    plausible: bool  # whether the reported interval covers this fit


@dataclass(frozen=True)
class MethodFinding:
    """What one method makes of the data. If it is not `identifiable` it has no figure for H."""

    method: str
    note: str = ""  # what it rests on
    estimates: Mapping[str, Interval] = field(default_factory=FrozenDict)
    caveat: str = ""  # why it has no H, or what widens the interval beyond chance
    warnings: tuple[str, ...] = ()
    span: Interval | None = None  # where it puts H, even if that is too wide to be an estimate
    readings: tuple[float, ...] = ()  # values of H between which the method cannot choose
    placebo: Placebo | None = None
    baselines: tuple[BaselineFit, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "estimates", FrozenDict(self.estimates))

    @property
    def identifiable(self) -> bool:
        """Whether the method has a figure for H."""
        return "retry_probability" in self.estimates


@dataclass(frozen=True, eq=False)
class DemandIntervals:
    """Observed time cut into intervals, in order. Closed and unselected hours have none."""

    start: NDArray[np.float64]
    duration: NDArray[np.float64]
    attempts: NDArray[np.float64]
    lost: NDArray[np.float64] | None  # None if outcomes were not recorded
    primary: NDArray[np.float64]  # primary calls; the other attempts are retries
    primary_low: NDArray[np.float64]
    primary_high: NDArray[np.float64]

    def __post_init__(self) -> None:
        for column in vars(self).values():
            if column is not None:
                column.flags.writeable = False

    def __len__(self) -> int:
        return len(self.start)

    def to_frame(self) -> "pd.DataFrame":
        """One row an interval, with the rates and ratios that follow from its counts."""
        import pandas as pd

        rows = pd.DataFrame(vars(self), dtype=float)
        retries = rows["attempts"] - rows["primary"]
        return rows.assign(
            total_attempt_rate=rows["attempts"] / rows["duration"],
            loss_ratio=rows["lost"] / rows["attempts"],
            arrival_rate=rows["primary"] / rows["duration"],
            retries_per_primary=retries / rows["primary"].where(rows["primary"] > 0),
            retry_share=retries / rows["attempts"],
        )
