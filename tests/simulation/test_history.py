from dataclasses import replace

import numpy as np

from campuszero.simulation.history import simulate
from campuszero.simulation.settings import SimulationSettings
from tests.instances import both, random_instance
from tests.simulation.cases import small_campus

HOURLY = replace(random_instance(0, steps=96).profiles, step_hours=1)


def test_each_year_is_reported_under_its_label():
    instance, units, _ = small_campus()
    calm = replace(HOURLY, output={name: 0 * series for name, series in HOURLY.output.items()})
    years = {
        "2009": calm,
        "2005": HOURLY,
        "4 h": instance.profiles,
        "dear": replace(HOURLY, price=both(np.ones(96))),
    }
    result = simulate(instance, units, years, SimulationSettings())
    assert result.labels == ("2009", "2005", "4 h", "dear")
    shortfall = result.by_replication["shortfall_percent_electricity"]
    assert shortfall[0] >= 100 > shortfall[1]
    np.testing.assert_array_equal(result.outcomes[1], result.outcomes[2])
    np.testing.assert_array_equal(result.outcomes[1], result.outcomes[3])


def test_the_noise_scale_multiplies_a_years_difference_from_the_nominal_one():
    instance, units, _ = small_campus()

    def outcomes(growth, scale):
        year = replace(HOURLY, demand={name: growth * series for name, series in HOURLY.demand.items()})
        return simulate(instance, units, {"1": year}, SimulationSettings(noise_scale=scale)).outcomes

    np.testing.assert_allclose(outcomes(1.2, 2), outcomes(1.4, 1), atol=1e-7)
    np.testing.assert_allclose(outcomes(1.2, 0), outcomes(1, 1), atol=1e-7)


def test_a_wary_forecast_costs_more_in_the_nominal_year():
    instance, units, uncertainty = small_campus(tariff=True)
    wary = SimulationSettings(epsilon=2)
    cost = [
        simulate(instance, units, {"1": HOURLY}, settings, uncertainty=uncertainty)
        .summary["purchase_cost"]
        .mean
        for settings in (SimulationSettings(), wary)
    ]
    assert cost[0] < cost[1]
