"""Which methods the data allow, and one answer from their findings."""

from typing import NamedTuple

from callorbit.model.results import Progress
from callorbit.traffic.demand.counts import Counts
from callorbit.traffic.demand.findings import MethodFinding
from callorbit.traffic.records import Traffic


class Choice(NamedTuple):
    """The finding to report, why, and all the findings behind it."""

    headline: MethodFinding
    reason: str
    methods: tuple[MethodFinding, ...]


def choose(
    traffic: Traffic, counts: Counts, method: str, ignore_callers: bool, progress: Progress
) -> Choice:
    """Estimate with neither H nor λ given."""
    found = MethodFinding("counters", "Counters alone cannot separate λ from H.")
    return Choice(found, "Neither H nor λ was given, so the counters give bounds.", (found,))
