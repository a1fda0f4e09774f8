from dataclasses import replace

import numpy as np
import pytest

from model.common import ModelError
from simulation.history import simulate
from simulation.settings import SimulationSettings
from tests.instances import both, random_instance
from tests.simulation.cases import small_campus

HOURLY = replace(random_instance(0, steps=96).profiles, step_hours=1)


def with_wind(series):
    return replace(HOURLY, output={**HOURLY.output, "wind": series})


def test_each_year_is_reported_under_its_label():
    instance, units, _ = small_campus()
    calm = replace(HOURLY, output={name: 0 * series for name, series in HOURLY.output.items()})
    years = {
        2009: calm,
        2005: HOURLY,
        "4 h": instance.profiles,
        "dear": replace(HOURLY, price=both(np.ones(96))),
    }
    result = simulate(instance, units, years, SimulationSettings())
    assert result.labels == ("2009", "2005", "4 h", "dear")
    shortfall = result.by_replication["shortfall_percent_electricity"]
    assert shortfall[0] >= 100 > shortfall[1]
    np.testing.assert_array_equal(result.outcomes[1], result.outcomes[2])
    np.testing.assert_array_equal(result.outcomes[1], result.outcomes[3])


def test_a_wary_forecast_needs_the_uncertainty():
    instance, units, uncertainty = small_campus(tariff=True)
    wary = SimulationSettings(epsilon=2)
    with pytest.raises(ModelError, match="uncertainty"):
        simulate(instance, units, {1: HOURLY}, wary)
    cost = [
        simulate(instance, units, {1: HOURLY}, settings, uncertainty=uncertainty)
        .summary["purchase_cost"]
        .mean
        for settings in (SimulationSettings(), wary)
    ]
    assert cost[0] < cost[1]  # the year is the nominal one, so only the plain forecast is right


@pytest.mark.parametrize(
    ("years", "message"),
    [
        ({}, "no weather year"),
        ({2009: replace(HOURLY, cop={})}, "2009 lacks the series 'cop'"),
        ({2009: with_wind(np.ones(48))}, "2009 has 48 hours of 'wind'"),
        ({2009: with_wind(np.r_[1, 1, np.nan, np.ones(93)])}, "nan for 'wind' in step 3"),
        ({2009: with_wind(-np.ones(96))}, "-1 for 'wind' in step 1"),
        ({2009: HOURLY.aggregate(8)}, "2009 has steps of 8 h"),
    ],
)
def test_a_year_that_does_not_fit_is_refused(years, message):
    instance, units, _ = small_campus()
    with pytest.raises(ModelError, match=message):
        simulate(instance, units, years, SimulationSettings())
