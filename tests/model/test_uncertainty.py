from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms import year_benders
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.errors import ModelError
from campuszero.model.campus.profiles import Profiles
from campuszero.model.scenarios.deviations import cluster_profiles, displace
from tests.instances import hourly_profiles, metu_instance

HOURS = np.arange(24)
NOON = np.maximum(0, 6 - abs(HOURS - 12.0))


def profiles_of(days):
    series = np.ravel(days).astype(float)
    price = dict.fromkeys(["electricity", "heat"], np.ones(len(series)))
    return Profiles(1, {"electricity": series}, {"solar": series}, {"cop": series + 1}, price)


@pytest.fixture(scope="module")
def sunny_days():
    return profiles_of(NOON * np.random.default_rng(0).uniform(0.2, 1, (20, 24)))


def test_deviation_by_hand():
    # The shapes are ±1, and differ in the first twelve hours alone, where the cluster's deviation is 1.
    shape = np.tile([1, -1], 12)
    other = np.where(HOURS < 12, -shape, shape)
    uncertainty = cluster_profiles(profiles_of([10 + 2 * shape, 50 + 3 * other]), clusters=1)
    series = uncertainty.demand["electricity"]
    np.testing.assert_allclose(series.standardised, [shape, other])
    np.testing.assert_allclose(series.deviation, np.outer([2, 3], HOURS < 12))

    deviation = uncertainty.deviation(12)
    np.testing.assert_allclose(deviation.demand["electricity"], np.sqrt(12) * np.array([2, 0, 3, 0]))
    np.testing.assert_allclose(deviation.cop["cop"], np.array([2, 0, 3, 0]) / np.sqrt(12))


@pytest.mark.parametrize("method", ["ward", "kmeans"])
def test_days_are_grouped_by_shape_whatever_their_size(method):
    rng = np.random.default_rng(0)
    evening = np.arange(12) % 3 == 0
    days = np.where(evening[:, None], np.roll(NOON, 6), NOON) + rng.normal(0, 0.1, (12, 24))
    series = cluster_profiles(profiles_of((days + 1) * rng.uniform(1, 100, (12, 1))), method, 2).output[
        "solar"
    ]
    np.testing.assert_array_equal(series.labels, evening)
    for label, day in enumerate(series.representatives):
        members = series.standardised[series.labels == label]
        total = [sum(np.linalg.norm(one - other) for other in members) for one in members]
        np.testing.assert_array_equal(series.standardised[day], members[np.argmin(total)])


@pytest.mark.parametrize("method", ["ward", "kmeans"])
@pytest.mark.parametrize(
    "days", [[np.full(24, 0.1)], [np.zeros(24)] * 9, [NOON, 3 * NOON, np.full(24, 0.7)] * 3]
)
def test_constant_and_repeated_days_have_no_deviation(days, method):
    series = cluster_profiles(profiles_of(days), method).demand["electricity"]
    assert not series.standardised[-1].any()
    assert series.deviation.max() < 1e-12


def test_the_dark_has_a_deviation_only_on_request_and_robust_profiles_do_not_depend_on_it(sunny_days):
    uncertainty, nominal = cluster_profiles(sunny_days), sunny_days.aggregate(2)
    usual, paper = uncertainty.deviation(2), uncertainty.deviation(2, in_the_dark=True)
    dark = nominal.output["solar"] == 0
    assert not usual.output["solar"][dark].any()
    assert paper.output["solar"][dark].max() > 0.01
    np.testing.assert_array_equal(usual.output["solar"][~dark], paper.output["solar"][~dark])
    np.testing.assert_array_equal(*(displace(nominal, d, 0.5).output["solar"] for d in (usual, paper)))


def test_displacement_is_adverse_and_stays_physical(sunny_days):
    deviation = cluster_profiles(sunny_days).deviation(1)
    unmoved, moved, extreme = (displace(sunny_days, deviation, epsilon) for epsilon in (0, 0.1, 1e6))
    for group, name, sign in ("demand", "electricity", 1), ("output", "solar", -1), ("cop", "cop", -1):
        nominal, spread = getattr(sunny_days, group)[name], getattr(deviation, group)[name]
        np.testing.assert_array_equal(getattr(unmoved, group)[name], nominal)
        np.testing.assert_allclose(getattr(moved, group)[name], nominal + sign * 0.1 * spread)
    assert extreme.output["solar"].min() == 0
    assert extreme.cop["cop"].min() > 0
    assert extreme.price is sunny_days.price


def test_bad_requests_are_refused(sunny_days):
    uncertainty = cluster_profiles(sunny_days)
    for request, message in (
        (lambda: cluster_profiles(sunny_days.aggregate(2)), "hourly"),
        (lambda: cluster_profiles(profiles_of(np.ones(30))), "whole days"),
        (lambda: cluster_profiles(sunny_days, "dbscan"), "ward or kmeans"),
        (lambda: cluster_profiles(sunny_days, clusters=0), "at least 1"),
        (lambda: uncertainty.deviation(7), "steps of 7 h"),
        (lambda: displace(sunny_days, uncertainty.deviation(1), -1), "0 or more"),
        (lambda: displace(sunny_days, uncertainty.deviation(2), 1), "same resolution"),
    ):
        with pytest.raises(ModelError, match=message):
            request()


@pytest.mark.slow
@pytest.mark.parametrize(("epsilon", "reference"), [(0.1, 165.95e6), (0.2, 171.44e6)])
def test_robust_metu_costs(metu_dir, epsilon, reference):
    instance = metu_instance(metu_dir, hours=2)
    deviation = cluster_profiles(hourly_profiles(metu_dir / "profiles.csv")).deviation(2)
    robust = replace(instance, profiles=displace(instance.profiles, deviation, epsilon))
    result = year_benders.solve(robust, Settings(relax=True, gap=1e-3), Monitor())
    assert (result.lower_bound, result.upper_bound) == pytest.approx((reference, reference), rel=3e-3)
