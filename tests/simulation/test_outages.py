"""A plan against outages and random failures: by hand, and the kernel against HiGHS."""

from dataclasses import replace

import numpy as np
import pytest

from campuszero.algorithms.analyses.operating import operate
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.campus.outage import Window
from campuszero.model.campus.technology import Conversion, Generator, Losses
from campuszero.model.scenarios.deviations import cluster_profiles
from campuszero.simulation import history, monte_carlo
from campuszero.simulation.episodes import Episode, worst
from campuszero.simulation.failures import Failures
from campuszero.simulation.outages import islanding
from campuszero.simulation.outages.islanding import Islanding, losing_anything
from campuszero.simulation.outages.study import study_outages
from campuszero.simulation.settings import SimulationSettings
from campuszero.simulation.simplex import survival
from tests.districts import random_district
from tests.networks import in_place, seeds, small_campus
from tests.outages import (
    BATTERY,
    DIESEL,
    TANK,
    blackout,
    flat,
    hourly_of,
    standing,
    with_outages,
    with_random_outages,
)
from tests.simulation.networks import random_units


def study(campus, levels):
    """`levels` are by store and step."""
    return study_outages(
        campus, campus.profiles, np.zeros(campus.plan_shape), lambda _: np.array(levels, dtype=float)
    )


def backed_up(generator_mw, hours=20):
    """2 MW on a battery of 10 MWh, of which 80% comes out, and a generator with 50 MWh of diesel for 20."""
    battery = replace(standing(BATTERY, 10), losses=Losses(0.9, 0.8))
    plant = battery, standing(DIESEL, generator_mw), standing(TANK, 50)
    return with_outages(flat(*plant, hours=48), blackout(hours, stored=1.0))


@pytest.mark.parametrize("kernel", [True, False])
@pytest.mark.parametrize(
    ("generator_mw", "battery", "diesel", "hours"),
    [
        (2, 10, 50, 14),  # (8 + 20) / 2
        (2, 5, 25, 7),
        (1.25, 10, 50, 10),  # The battery gives 0.75 MW for 10.7 h, and so is empty first.
        (1.75, 10, 10, 6),  # Now the diesel is: (8 + 4) / 2.
        (1, 0, 50, 0),
    ],
)
def test_a_flat_load_on_a_battery_and_a_generator_with_limited_fuel(
    monkeypatch, kernel, generator_mw, battery, diesel, hours
):
    monkeypatch.setattr(islanding, "MOST_ROWS", 3000 * kernel)
    (found,) = study(backed_up(generator_mw), np.outer([battery, 0, diesel], np.ones(48))).survivals
    assert len(found.starts) == (48 if kernel else 5)
    assert found.hours.tolist() == [0] + [hours] * (
        len(found.starts) - 1
    )  # The plan begins with empty stores.


def test_a_trial_says_what_is_lost_and_from_when():
    (held,), (lost,) = (study(backed_up(2, hours), np.zeros((3, 48))).trials for hours in (14, 20))
    assert (held.lost.any(), held.survived) == (False, 14)
    assert (lost.lost[0], lost.survived) == (pytest.approx(40 - 28), 14)


def test_the_battery_is_charged_for_the_hours_that_the_generator_cannot_carry():
    """Only with foresight: the generator's early surplus goes through a battery that loses half."""
    battery = replace(standing(BATTERY, 9), losses=Losses(0.5, 1))
    campus = flat(battery, standing(DIESEL, 2), hours=8)
    campus = replace(
        campus,
        profiles=replace(campus.profiles, demand={"electricity": np.array([0, 0, 3, 3, 3, 2, 2, 9.0])}),
    )
    (found,) = study(with_outages(campus, blackout(6, out=("electricity",))), np.zeros((2, 8))).survivals
    assert found.hours.tolist() == [4, 2, 0, 0, 0, 2, 1, 0]


@pytest.mark.parametrize("seed", seeds(4, 40))
def test_the_kernel_survives_as_long_as_highs_and_as_the_longest_window_without_a_loss(seed):
    campus = with_random_outages(random_district(seed, steps=6, stages=1), seed)
    hourly, outage = (
        hourly_of(campus, seed, 130),
        replace(campus.windows[0].outage, hours=8, lost_load_price={}),
    )
    outage = replace(outage, out=(*outage.out, "electricity"))

    def island(start, hours, length):
        window = Window(replace(outage, hours=hours), start, hourly.at(np.arange(start, start + length)))
        own = replace(campus, windows=(losing_anything(window, campus.carriers),))
        capacity = own.capacity.at(random_units(own, seed))[own.capacity_slices[-1]]
        return Islanding(own, own.node_years[-1], own.windows[0], capacity)

    whole, starts = island(0, 8, 130), range(120)
    levels = np.random.default_rng(seed).uniform(0, 1, (120, 1)) * whole.storage
    found = whole.survived(levels, starts)
    assert found.tolist() == survival.by_highs(whole._program, 8, whole._carried(levels), starts).tolist()
    for start in starts[::40] if "largest" not in outage.spare_mw.values() else ():
        for hours in {found[start], found[start] + 1} & {*range(1, 9)}:
            assert island(start, hours, hours).least_loss(levels[start]).any() == (hours > found[start])


def test_units_that_the_peak_needs_are_listed_and_a_spare_one_is_not():
    boiler = in_place(Conversion, "boiler", inputs={"gas": 1}, outputs={"heat": 1}, capacity_mw=3, existing=2)
    small = replace(boiler, name="small", capacity_mw=1, existing=2)
    load = np.where(np.arange(48) == 30, 6.5, 2.0)
    found = study(small_campus([boiler, small], {"heat": load}, price={"gas": [1] * 48}), np.zeros((2, 48)))
    assert found.units_tried == ["boiler", "small"]
    ((name, year, peak, lost),) = found.units_out
    assert (name, year, peak, lost.sum()) == ("boiler", 1, "heat", pytest.approx(6.5 - 5))


FAILING = {"failure_rate": 40.0, "repair_hours": 30.0}
OUT = 40 * 30 / (8760 + 40 * 30)


def simulated(unit, replications, **settings):
    """1 MW of heat through a year of 6 h steps."""
    ones = np.ones(8760)
    hourly = small_campus([unit], {"heat": ones}, price={"gas": ones}, output={"flat": ones})
    campus, units = replace(hourly, profiles=hourly.profiles.aggregate(6)), np.zeros((1, 1))
    trajectories = operate(campus, units, Settings(), Monitor()).trajectories
    own = SimulationSettings(replications=replications, window=2, noise_scale=0, **settings)
    return monte_carlo.simulate(
        campus, units, cluster_profiles(hourly.profiles, "ward", 1), own, trajectories=trajectories
    )


BOILER = in_place(Conversion, "boiler", inputs={"gas": 1}, outputs={"heat": 1}, capacity_mw=1.5, **FAILING)
WELL = in_place(Generator, "well", carrier="heat", series="flat", capacity_mw=1, **FAILING)


@pytest.mark.parametrize(
    ("unit", "share"),
    [(BOILER, OUT), (WELL, OUT), (replace(BOILER, existing=2), OUT**2), (replace(BOILER, failure_rate=0), 0)],
)
def test_a_flat_load_loses_the_share_of_the_time_for_which_its_units_are_out(unit, share):
    result = simulated(unit, 24)
    unmet = result.summary["unmet_mwh_heat"]
    error = result.by_replication["unmet_mwh_heat"].std() / 24**0.5
    assert unmet.mean == pytest.approx(8760 * share, abs=3 * error + 1e-6) and error <= 0.1 * 8760 * share
    assert all(one.mwh == pytest.approx(one.hours) for one in result.episodes) and bool(
        result.episodes
    ) == bool(share)


def test_the_loss_is_exactly_that_of_the_hours_that_were_drawn():
    out = Failures(seed=5, replication=1).is_out(BOILER, 0, 1, 6 * np.arange(1460) + 3.0)
    result = simulated(BOILER, 1, seed=5)
    assert result.summary["unmet_mwh_heat"].mean == pytest.approx(6 * out.sum())
    first, hours = result.episodes[0].hour // 6, result.episodes[0].hours // 6
    assert out[first : first + hours].all() and not out[first - 1] and not out[first + hours]


def test_a_year_begins_with_units_out_as_often_as_it_goes_on():
    hours = np.array([0.5, 20.5, 4000.5])
    out = np.mean([Failures(0, n).is_out(BOILER, 0, 1, hours) for n in range(3000)], axis=0)
    assert out == pytest.approx(OUT, abs=0.02)


def test_episodes_have_their_hour_and_length():
    campus = small_campus(
        [replace(BOILER, failure_rate=0)], {"heat": [2] * 6}, hours=2, price={"gas": [1] * 6}
    )
    cold = replace(campus.profiles, demand={"heat": np.array([2, 3.5, 4, 2, 2, 9])})
    units = np.zeros((1, 1))
    trajectories = operate(campus, units, Settings(), Monitor()).trajectories
    found = history.simulate(
        campus, units, {"cold": cold}, SimulationSettings(), trajectories=trajectories
    ).episodes
    assert [one[:-1] for one in found] == [("cold", 1, 1, 1, 10, 2), ("cold", 1, 1, 1, 2, 4)]
    assert [one.mwh for one in found] == pytest.approx([6, 1.5])


def test_the_longest_and_the_largest_episodes_are_kept_and_the_same_weather_counts_once():
    large = [Episode("1", 0, 1, 1, hour, 1, 100.0 + hour) for hour in range(9)]
    long = [Episode("1", 0, 1, 1, 100 + hours, hours, 1.0) for hours in range(2, 11)]
    repeated = [one._replace(year=2, mwh=one.mwh - 0.5) for one in large]
    assert {*worst([*large, *long, *repeated])} == {*large[-5:], *long[-5:]}
