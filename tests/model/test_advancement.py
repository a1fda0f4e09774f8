import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.cluster import KMeans

from campuszero.errors import ModelError
from campuszero.model.scenarios import advancement
from campuszero.model.scenarios.advancement import fit_advancement


def fit_rates(rates, clusters):
    """Fit a history whose one-year rates are the given ones."""
    progress = np.exp(np.vstack([[0, 0], np.cumsum(rates, axis=0)]))
    return fit_advancement(
        "x", 1980 + np.arange(len(progress)), 1 / progress[:, 0], progress[:, 1], clusters, 1
    )


def squares_of(fitted, rates):
    centres = np.log([[1 / branch.cost, branch.efficiency] for branch in fitted.advancement.branches])
    return ((rates[:, None] - centres) ** 2).sum(axis=2).min(axis=1).sum()


def least_squares_by_enumeration(rates, clusters):
    labels = np.array(list(itertools.product(range(clusters), repeat=len(rates))))
    members = (labels[:, None, :] == np.arange(clusters)[:, None]).astype(float)
    explained = ((members @ rates) ** 2).sum(axis=2) / np.maximum(members.sum(axis=2), 1)
    return (rates**2).sum() - explained.sum(axis=1).max()


def test_solar_history_gives_the_published_multipliers(metu_dir):
    history = np.loadtxt(metu_dir / "solar_history.csv", delimiter=",", skiprows=1)
    fitted = fit_advancement("solar", *history.T, clusters=2, span_years=5)
    slow, fast = fitted.advancement.branches
    assert (slow.name, fast.name, fitted.proven_optimal, fitted.observations) == ("slow", "fast", True, 12)
    assert (slow.probability, slow.cost, slow.efficiency) == pytest.approx(
        (1 / 3, 0.85622, 1.05569), abs=5e-6
    )
    assert (fast.probability, fast.cost, fast.efficiency) == pytest.approx(
        (2 / 3, 0.55103, 1.13277), abs=1e-5
    )


@given(st.integers(0, 10**6), st.integers(4, 9), st.integers(2, 3), st.booleans())
def test_the_partition_is_the_best_of_all(seed, count, clusters, repeated):
    rates = np.random.default_rng(seed).normal(0.05, 0.05, (count, 2))
    if repeated:
        rates[3:] = rates[np.arange(count - 3) % 3]
    fitted = fit_rates(rates, clusters)
    assert fitted.proven_optimal
    assert squares_of(fitted, rates) == pytest.approx(
        least_squares_by_enumeration(rates, clusters), abs=1e-12
    )


@pytest.mark.parametrize("clusters", [2, 3])
@pytest.mark.parametrize("shape", ["uniform", "normal", "ring"])
def test_forty_rates_without_structure_are_proven(shape, clusters):
    rng = np.random.default_rng(1)
    angle = rng.uniform(0, 2 * np.pi, 40)
    shapes = {"uniform": rng.random((40, 2)), "normal": rng.normal(size=(40, 2))}
    rates = 0.1 * shapes.get(shape, np.column_stack([np.sin(angle), np.cos(angle)]))
    fitted = fit_rates(rates, clusters)
    assert fitted.proven_optimal
    assert (
        squares_of(fitted, rates) <= KMeans(clusters, n_init=20, random_state=0).fit(rates).inertia_ + 1e-12
    )


def test_a_long_history_gets_k_means_and_says_so():
    rng = np.random.default_rng(0)
    rates = np.repeat([[0.01, 0.0], [0.2, 0.05]], [50, 100], axis=0) + rng.normal(0, 0.001, (150, 2))
    fitted = fit_rates(rates, 2)
    assert not fitted.proven_optimal
    assert [branch.probability for branch in fitted.advancement.branches] == pytest.approx([1 / 3, 2 / 3])


def test_a_search_that_is_cut_short_claims_no_proof(monkeypatch):
    monkeypatch.setattr(advancement, "_MOST_PARTIAL_PARTITIONS", 50)
    assert not fit_rates(np.random.default_rng(0).random((20, 2)), 3).proven_optimal


def test_rates_pair_years_not_rows_and_branches_go_from_slow_to_fast():
    # 2003 is missing, so the pairs are 2000-02, 2002-04 and 2004-06. The cost rises in the last.
    fitted = fit_advancement("x", [2006, 2000, 2001, 2002, 2004], [44, 100, 7, 50, 40], [1] * 5, 3, 2)
    branches = fitted.advancement.branches
    assert [branch.name for branch in branches] == ["slow", "medium", "fast"]
    assert [branch.cost for branch in branches] == pytest.approx([1.1, 0.8, 0.5])
    assert [branch.efficiency for branch in branches] == [1, 1, 1]
    assert fitted.advancement.years == 2


def test_one_cluster_is_the_geometric_mean():
    (branch,) = fit_advancement("x", [1, 2, 3], [8, 4, 0.5], [1, 1, 1.21], 1, 1).advancement.branches
    assert (branch.probability, branch.cost, branch.efficiency) == pytest.approx((1, 0.25, 1.1))


@pytest.mark.parametrize(("years", "clusters", "rates"), [([1, 2, 3], 2, 1), ([1, 5, 9], 1, 0)])
def test_too_few_different_rates_are_refused(years, clusters, rates):
    with pytest.raises(ModelError, match=rf"{rates} different rates.*advancement\.x\.clusters"):
        fit_advancement("x", years, [4, 2, 1], [1, 1, 1], clusters, 1)
