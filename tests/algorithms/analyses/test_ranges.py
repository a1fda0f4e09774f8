"""The first stage's ranges: by hand, by solving with the first stage fixed, and by both methods."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import extensive, year_benders
from campuszero.algorithms.analyses.ranges import find_ranges
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.technology import Generator
from campuszero.model.costs import unit_prices
from tests.networks import seeds, small_campus, uncertain_network

EXACT = Settings(gap=1e-6, relax=True)
METHODS = pytest.mark.parametrize("method", [extensive, year_benders])


def ranges_of(instance, method, slack, settings=EXACT, monitor=None):
    result = method.solve(instance, settings, Monitor())
    return find_ranges(instance, result, slack, settings, monitor or Monitor(), extensive=method is extensive)


def campus(**fields):
    """10 MWh are needed. One costs $1,000 if bought, $500 from sun, $550 from wind, $90,000 from tides."""
    technologies = [
        Generator(
            name=name, carrier="electricity", series="flat", capacity_mw=1, cost=cost, lifetime=9, **fields
        )
        for name, cost in {"sun": 500, "wind": 550, "tides": 90_000}.items()
    ]
    return small_campus(
        technologies, {"electricity": [10]}, output={"flat": [1]}, price={"electricity": [1000]}
    )


@METHODS
def test_two_percent_of_5000_dollars_buy_these_changes(method):
    found = ranges_of(campus(), method, 0.02)
    assert found.complete
    assert found.ceiling == pytest.approx(5100, rel=1e-5)
    ends = np.array([(one.least, one.planned, one.most) for one in found.ranges])
    assert ends == pytest.approx(np.array([[8, 10, 10.2], [0, 0, 2], [0, 0, 100 / 89_500]]), abs=1e-3)


@METHODS
def test_whole_units_are_needed_optional_or_never_worth_it(method):
    found = ranges_of(campus(integer=True), method, 0.02, Settings(gap=1e-6))
    assert found.ranges == (
        ("sun", 8, 10, 10, "needed"),
        ("wind", 0, 0, 2, "optional"),
        ("tides", 0, 0, 0, "never"),
    )


@METHODS
def test_no_slack_gives_ranges_around_the_optimum(method):
    for one in ranges_of(campus(), method, 0.0).ranges:
        assert one.least <= one.planned <= one.most < one.least + 1e-3


def test_a_stopped_search_gives_the_limits_and_resumes():
    class Memory:
        state = None

        def load(self):
            return self.state

        def save(self, state):
            self.state = state

    memory, interrupt, instance = Memory(), threading.Event(), campus(max_units=50)
    interrupt.set()
    stopped = ranges_of(instance, year_benders, 0.02, monitor=Monitor(interrupt=interrupt, checkpoint=memory))
    assert not stopped.complete
    assert [(one.least, one.most) for one in stopped.ranges] == [(0, 50)] * 3
    resumed = ranges_of(instance, year_benders, 0.02, monitor=Monitor(checkpoint=memory))
    assert resumed.ranges[0].least == pytest.approx(8, abs=1e-3)
    again = ranges_of(instance, year_benders, 0.02, monitor=Monitor(interrupt=interrupt, checkpoint=memory))
    assert again == resumed


@pytest.mark.parametrize("seed", seeds(2, 25))
def test_the_decomposition_agrees_with_the_extensive_form(seed):
    instance = uncertain_network(seed)
    result = extensive.solve(instance, EXACT, Monitor())
    if result.plan is None:
        assert year_benders.solve(instance, EXACT, Monitor()).status == "infeasible"
        return
    exact, found = (
        find_ranges(instance, result, 0.02, replace(EXACT, gap=1e-5), Monitor(), extensive=flag)
        for flag in (True, False)
    )
    prices = dict(zip((t.name for t in instance.technologies), unit_prices(instance)[0], strict=True))
    for true, outer in zip(exact.ranges, found.ranges, strict=True):
        units = abs(result.upper_bound) / prices[true.technology]
        assert -1e-6 * units <= true.least - outer.least <= 1e-3 * units
        assert -1e-6 * units <= outer.most - true.most <= 1e-3 * units
