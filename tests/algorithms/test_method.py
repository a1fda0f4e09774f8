import math

import pytest

from campuszero.algorithms import extensive
from campuszero.algorithms.method import Monitor, relative_gap
from campuszero.algorithms.search import Search
from campuszero.algorithms.settings import Settings
from campuszero.errors import SolverError
from tests.instances import random_instance


@pytest.mark.parametrize(
    ("lower", "upper", "gap"),
    [
        (99, 100, 0.01),
        (-101, -100, 0.01),
        (-50, 100, 1.5),
        (-100, -100, 0),
        (-99, -100, 0),
        (-1e-4, 1e-4, 0),
        (-100, 0, 10_000),
        (-math.inf, -100, math.inf),
        (-100, math.inf, math.inf),
    ],
)
def test_the_gap_of_bounds_of_any_sign(lower, upper, gap):
    assert relative_gap(lower, upper) == pytest.approx(gap)


def test_a_search_that_stalls_keeps_its_plan_and_the_gap_that_it_proved():
    instance = random_instance(0, steps=4)
    best = extensive.solve(instance, Settings(relax=True), Monitor())
    search = Search(instance, Settings(relax=True), Monitor())
    search.raise_bound(0.9 * best.upper_bound)
    with pytest.raises(SolverError, match="neither a plan nor a proof"):
        search.finish()
    search.offer(best.plan.units, best.plan.dispatch)
    result = search.finish()
    assert (result.status, result.gap) == ("stalled", pytest.approx(0.1))
    assert result.plan.costs.total == pytest.approx(best.upper_bound)
