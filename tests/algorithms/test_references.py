"""The METU case study against the literal extensive form, which was solved independently of this project."""

import pytest

from campuszero.algorithms import extensive, year_benders
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from tests.instances import both, metu_instance

SMALL = {"stages": 2, "years": 2, "budget": 100e6}
slow = pytest.mark.slow
METHODS = pytest.mark.parametrize(
    "solve", [extensive.solve, year_benders.solve], ids=["extensive", "year_benders"]
)


@pytest.mark.parametrize("solve", [pytest.param(extensive.solve, marks=slow), year_benders.solve])
@pytest.mark.parametrize(
    ("case", "cost"),
    [
        (SMALL | {"stages": 1, "years": 5}, 307_274_242),
        (SMALL, 258_839_798),
        (SMALL | {"final_purchase_share": both(0.01)}, 163_574_472),
        (SMALL | {"demand_growth": 0.01}, 268_102_930),
        (SMALL | {"hours": 8}, 327_812_460),
        ({"stages": 2, "years": 5, "budget": 30e6}, 206_907_608),
    ],
)
def test_small_relaxations(metu_dir, solve, case, cost):
    result = solve(metu_instance(metu_dir, **case), Settings(gap=5e-7, relax=True), Monitor())
    assert result.status == "optimal"
    assert result.upper_bound == pytest.approx(cost, rel=1e-6)
    assert result.lower_bound <= cost + 1


@slow
@METHODS
def test_small_integer_problem(metu_dir, solve):
    result = solve(metu_instance(metu_dir, **SMALL), Settings(gap=5e-7), Monitor())
    assert result.upper_bound == pytest.approx(260_226_965, rel=1e-6)


@METHODS
def test_too_small_a_budget_is_infeasible(metu_dir, solve):
    result = solve(metu_instance(metu_dir, **SMALL | {"budget": 10e6}), Settings(relax=True), Monitor())
    assert (result.status, result.plan) == ("infeasible", None)


@pytest.mark.parametrize("solve", [pytest.param(extensive.solve, marks=slow), year_benders.solve])
def test_the_full_tree(metu_dir, solve):
    result = solve(metu_instance(metu_dir), Settings(gap=1e-4, relax=True), Monitor())
    assert result.gap <= 1e-4
    assert result.lower_bound <= 122_481_547
    assert result.upper_bound >= 122_481_545


@slow
@pytest.mark.parametrize(("hours", "cost"), [(8, 155.7515e6), (4, 157.648e6), (2, 161.069e6)])
def test_finer_resolutions(metu_dir, hours, cost):
    result = year_benders.solve(
        metu_instance(metu_dir, hours=hours), Settings(gap=1e-4, relax=True, threads=2), Monitor()
    )
    assert (result.lower_bound, result.upper_bound) == pytest.approx((cost, cost), rel=2e-4)
