import pytest

from callorbit.model.scenario import Scenario
from callorbit.model.surge import split_at_surge


@pytest.mark.parametrize(
    ("rates_and_staff", "during", "after"),
    [
        ([(5, 10), (50, 10), (40, 10), (5, 10)], [1, 2], [3]),
        ([(5, 10), (5, 2), (5, 10)], [1], [2]),
        ([(5, 10), (50, 10)], [1], []),
        ([(50, 10), (0, 10)], [0], [1]),
        ([(5, 10), (5, 10)], [], []),
        # Closed hours have no spare staff, but that does not make them a surge.
        ([(5, 10), (0, 0), (5, 10)], [], []),
        ([(0, 0), (9, 10), (5, 10)], [1], [2]),
    ],
)
def test_which_periods_are_the_surge(rates_and_staff, during, after):
    periods = [{"duration": 1, "arrival_rate": r, "operators": v} for r, v in rates_and_staff]
    found = split_at_surge(Scenario(service_time=1, periods=periods))
    assert [[period.start for period in part] for part in found] == [during, after]
