from dataclasses import replace

import numpy as np
import pytest

from campuszero.errors import ModelError
from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.schedule import in_year
from campuszero.model.campus.site import Site, real_discount_factor
from campuszero.model.campus.technology import Losses
from campuszero.model.instance import Instance
from campuszero.model.scenarios.branching import build_tree
from tests.instances import PAPER_TECHNOLOGIES, random_instance


def paper_instance(technologies=PAPER_TECHNOLOGIES, **site):
    return Instance(Site(**site), technologies, build_tree(technologies, 3, 5), random_instance(0).profiles)


def test_the_size_is_the_papers():
    instance = paper_instance()
    node_years, technologies = instance.plan_shape
    # The paper also counts node 0's units, a heat pump of year 0, electricity use, and two initial levels.
    investments = (node_years + 1) * technologies
    per_step = sum(10 + len(kinds) + 1 for kinds in instance.kinds)
    assert investments + 2 + per_step * 4368 == 10_352_904


def test_capacity_follows_advancement_degradation_and_lifetime():
    solar, *others, battery, tank = PAPER_TECHNOLOGIES
    instance = paper_instance((replace(solar, existing=2), *others, replace(battery, lifetime=3), tank))
    units = np.zeros(instance.plan_shape)
    units[0, 4] = 10  # heat pumps in year 1
    units[5, [1, 4, 5]] = 3, 20, 100  # 12 MW solar, heat pumps and batteries in year 6 of node 2
    capacity = instance.capacity.at(units)

    def fleet(index):
        return instance.period(instance.node_years[index]).fleet(capacity[instance.capacity_slices[index]])

    year_8 = fleet(7)
    assert year_8.generation == pytest.approx([2 * (1 - 8 * 0.005) + 3 * 2 * 1.0557 * 0.99, 0, 0])
    assert year_8.storage == pytest.approx([98, 0])
    assert year_8.running[[0, 5]] == pytest.approx([10 * 0.246 * 0.86, 20 * 0.246 * 0.96])
    assert instance.period(instance.node_years[7]).kind_efficiency[[0, 5]] == pytest.approx(
        [0.86, 1.156 * 0.96]
    )
    assert fleet(8).storage[0] == 0
    assert fleet(12).storage[0] == 0  # year 8 of a sibling node
    assert instance.area().at(units)[7] == pytest.approx(2 * 28_370 + 3 * 56_739 + 30 * 12 + 100 * 30)


def test_a_period_has_growth_escalation_limits_and_hourly_self_discharge():
    instance = paper_instance(
        demand_growth=0.01,
        price_escalation={"heat": 0.1},
        interim_purchase_share={"heat": {8: 0.5}},
        final_purchase_share={"electricity": 0.02, "heat": 0},
    )
    first, eighth, last = (instance.period(instance.node_years[index]) for index in (0, 7, -1))
    assert eighth.demand == pytest.approx(first.demand * 1.01**7)
    assert eighth.price[:, 0] == pytest.approx([144, 60 * 1.1**7])
    assert first.stores.kept == pytest.approx([0.9994**4, 0.995**4])
    assert list(first.purchase_limit) == [np.inf, np.inf]
    assert eighth.purchase_limit == pytest.approx([np.inf, 0.5 * eighth.demand[1].sum()])
    assert last.purchase_limit == pytest.approx([0.02 * last.demand[0].sum(), 0])


def test_aggregation_sums_energy_and_averages_ratios():
    series = np.array([1.0, 3, 5, 9])
    hourly = Profiles(1, {"heat": series}, {"sun": series}, {"cop": series}, {"heat": series})
    two = hourly.aggregate(2)
    assert [list(two.demand["heat"]), list(two.output["sun"])] == [[4, 14]] * 2
    assert [list(two.cop["cop"]), list(two.price["heat"])] == [[2, 7]] * 2
    with pytest.raises(ModelError, match="do not divide into steps of 3 h"):
        hourly.aggregate(3)


def test_schedules_and_discount_rates():
    assert [in_year({3: 5.0, 6: 7.0}, year) for year in (2, 3, 5, 9)] == [np.inf, 5, 5, 7]
    assert real_discount_factor(0.08, 0.03) == pytest.approx(1 / (1 + (1.08 / 1.03 - 1)))


def test_inconsistent_technologies_are_refused():
    battery = PAPER_TECHNOLOGIES[5]
    with pytest.raises(
        ModelError, match=r"technologies\.battery and technologies\.flow form the store 'electricity'"
    ):
        paper_instance((battery, replace(battery, name="flow", losses=Losses(0.7, 0.7))))
    with pytest.raises(ModelError, match=r"technologies\.wind needs the series 'offshore'"):
        paper_instance((replace(PAPER_TECHNOLOGIES[2], series="offshore"),))
