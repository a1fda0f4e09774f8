from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from campuszero.model.scenarios.deviations import cluster_profiles, displace
from campuszero.simulation import network_flow, reference
from campuszero.simulation.horizon import RollingHorizon
from campuszero.simulation.monte_carlo import sample_future
from campuszero.simulation.settings import SimulationSettings
from campuszero.simulation.window import Span
from tests.instances import hourly_profiles, metu_instance, paper_period
from tests.simulation.cases import assert_optimal, metu_plan, random_spans

ENGINES = pytest.mark.parametrize("engine", [network_flow, reference], ids=["kernel", "highs"])


def check_random_year(seed, window, ties):
    rng = np.random.default_rng(seed)
    spans, level, known_steps = random_spans(rng, ties=ties), rng.integers(0, 20, 2), rng.integers(window) + 1
    spans = spans[: rng.choice([1, 3, 3])]
    decisions = network_flow.roll_year(spans, level, window, known_steps)
    assert_optimal(spans, level, window, known_steps, decisions, range(20))


@pytest.mark.parametrize("ties", [False, True])
@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), window=st.sampled_from([12, 12, 1, 2, 3, 6, 40]))
def test_first_steps_of_random_windows_are_optimal(ties, seed, window):
    check_random_year(seed, window, ties)


@pytest.mark.slow
@pytest.mark.parametrize("ties", [False, True])
def test_first_steps_of_many_more_windows_are_optimal(ties):
    for seed in range(600):
        check_random_year(seed, 1 + seed % 30, ties)


@pytest.mark.slow
def test_first_steps_of_metu_windows_are_optimal(metu_dir):
    instance = metu_instance(metu_dir, hours=2, demand_growth=0.01)
    instance = replace(instance, tree=instance.tree.through(instance.tree.leaves[-1]))
    deviation = cluster_profiles(hourly_profiles(metu_dir / "profiles.csv")).deviation(2)
    chosen = SimulationSettings(noise="pink", known_steps=3)
    horizon = RollingHorizon(instance, metu_plan(instance), displace(instance.profiles, deviation, 1), chosen)
    level, rng = np.zeros(2), np.random.default_rng(0)
    for node_year, spans in horizon.spans(sample_future(instance.profiles, deviation, chosen, 15, 1)):
        decisions = network_flow.roll_year(spans, level, 12, 3)
        steps = np.r_[rng.choice(4368, 90 if node_year.year > 5 else 10), 4360, 4367]
        assert_optimal(spans, level, 12, 3, decisions, steps)
        level = decisions.storage_level[:, -1]


def test_the_check_notices_a_dispatch_that_does_not_look_ahead():
    spans = random_spans(np.random.default_rng(0), ties=False)
    with pytest.raises(AssertionError, match="not optimal"):
        assert_optimal(spans, np.ones(2), 12, 1, network_flow.roll_year(spans, np.ones(2), 1, 1), range(20))


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), window=st.sampled_from([12, 1, 2, 5]))
def test_both_engines_break_ties_alike(seed, window):
    spans = random_spans(np.random.default_rng(seed), ties=False)
    fast, slow = (engine.roll_year(spans, np.ones(2), window, 1) for engine in (network_flow, reference))
    np.testing.assert_allclose(fast.purchase, slow.purchase, atol=1e-6)
    np.testing.assert_allclose(fast.storage_level, slow.storage_level, atol=1e-6)


@ENGINES
@pytest.mark.parametrize("known_steps", [1, 3])
def test_a_decision_depends_on_the_known_steps_and_on_no_later_one(engine, known_steps):
    # Prices rise through each year and the stores are large, so news of a cold spell is worth acting on.
    spans = []
    for span in random_spans(np.random.default_rng(0), ties=False, steps=10):
        rising = {"price": np.tile(3.0 ** np.arange(span.realised.steps), (2, 1))}
        capacity = np.r_[span.capacity[:3], 1e4, 1e4, span.capacity[5:]]
        spans.append(Span(replace(span.realised, **rising), replace(span.forecast, **rising), capacity, 1.0))
    usual = engine.roll_year(spans, np.ones(2), 8, known_steps)

    def first_change(cold_from):
        changed, start = [], 0
        for span in spans:
            period, later = span.realised, start + np.arange(span.realised.steps) >= cold_from
            cold = replace(
                period,
                demand=period.demand + 50 * later,
                output=period.output * ~later,
                cop=period.cop / (1 + later),
            )
            changed.append(span._replace(realised=cold))
            start += period.steps
        decisions = engine.roll_year(changed, np.ones(2), 8, known_steps)
        return min(np.flatnonzero((np.vstack(decisions) != np.vstack(usual)).any(axis=0)), default=np.inf)

    assert max(cold_from - first_change(cold_from) for cold_from in range(3, 13)) == known_steps - 1


def battery_span(net, price, efficiency=1.0, kept=1.0):
    """Electricity alone, with a battery of 10 MWh."""
    net, nothing = np.array(net, dtype=float), np.zeros(len(net))
    period = paper_period(
        step_hours=1,
        demand=np.array([np.maximum(-net, 0), nothing]),
        price=np.array([price + nothing, 1 + nothing]),
        output=np.array([np.maximum(net, 0)]),
        source_balance=np.array([0]),
        cop=np.empty((0, len(net))),
        losses=(np.full(2, efficiency), np.full(2, efficiency), np.full(2, kept)),
    )
    return Span(period, period, np.array([1.0, 10, 0]), 1.0)


@ENGINES
@pytest.mark.parametrize(
    ("span", "purchase", "level"),
    [
        pytest.param(battery_span([0, -4], [10, 100], 0.5), [16, 0], [8, 0], id="buys ahead of a dear step"),
        pytest.param(battery_span([0, -4], [30, 100], 0.5), [0, 4], [0, 0], id="unless losses eat the gain"),
        pytest.param(
            battery_span([4, 50, 0], 100), [0, 0, 0], [4, 10, 10], id="keeps what would be refilled"
        ),
        pytest.param(battery_span([4, -4, -4], 100), [0, 0, 4], [4, 0, 0], id="saves now rather than later"),
        pytest.param(battery_span([0, 0], [0, 100], kept=0.5), [10, 0], [10, 5], id="stores free energy"),
        pytest.param(battery_span([0, 50], 0), [0, 0], [0, 10], id="but buys none that it would spill"),
        pytest.param(
            battery_span([4, -4], 100, kept=0.0), [0, 4], [None, 0], id="a store that keeps nothing"
        ),
    ],
)
def test_dispatch_by_hand(engine, span, purchase, level):
    decisions = engine.roll_year([span], np.zeros(2), 12, 1)
    assert decisions.purchase[0] == pytest.approx(purchase)
    assert decisions.storage_level[0, 1:] == pytest.approx(level[1:])
    assert level[0] is None or decisions.storage_level[0, 0] == pytest.approx(level[0])
