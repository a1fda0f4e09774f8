import pytest

from benchmarks.years import shortfalls


def test_a_plan_is_judged_in_the_chosen_years_alone_and_by_its_paths_chances():
    outcomes = [("2001", 0.25, 4), ("2001", 0.75, 0), ("2002", 0.25, 2), ("2002", 0.75, 2), ("2003", 1, 9)]
    rows = [
        dict(zip(("replication", "probability", "shortfall_percent_heat"), row, strict=True))
        for row in outcomes
    ]
    assert shortfalls(rows, ["2001", "2002"], "heat") == pytest.approx((1.5, 4))
