"""The keys of projects and orders, from the command line to the instance."""

import pytest

from campuszero import runner
from campuszero.errors import ConfigError, ModelError
from campuszero.runner.inputs import load_inputs
from tests.runner.harness import TINY, config_of

pytestmark = pytest.mark.usefixtures("workplace")

CABLE = "technologies.cable={kind:project,cost:1e6,lifetime:40,integer:true,max_units:1}"
NEEDS_CABLE = [CABLE, "technologies.wind.requires=cable", "technologies.wind.max_units=9"]


def inputs_of(*overrides):
    return load_inputs(config_of(*TINY, *overrides))


def wind(*settings):
    return [f"technologies.wind.{setting}" for setting in settings]


def test_the_keys_reach_the_technologies():
    rules = wind("grant={1:0.3,2:null}", "committed={1:null,2:1}", "lead_time=1")
    inputs = inputs_of(*NEEDS_CABLE, *rules)
    built = {technology.name: technology for technology in inputs.instance.technologies}
    assert (built["wind"].grant, built["wind"].committed) == ({1: 0.3, 2: 0}, {2: 1})
    assert (built["wind"].requires, built["wind"].lead_time, built["cable"].cost) == ("cable", 1, 1e6)
    assert not [warning for warning in inputs.warnings if "technologies." in warning]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([*NEEDS_CABLE, *wind("requires=cabel")], "wind.requires is 'cabel'.* Did you mean cable"),
        ([CABLE, *wind("requires=cable")], "wind.requires needs technologies.wind.max_units"),
        (wind("requires=wind", "max_units=3"), "circular: wind requires wind"),
        ([*NEEDS_CABLE, "technologies.cable.requires=wind"], "wind requires cable requires wind"),
        (wind("committed={1:1}", "first_year=2"), "year 1, but technologies.wind.first_year is 2"),
        (wind("committed={1:1}", "buildable=false"), "buildable is false"),
        (wind("committed={1:2,2:2}", "max_units=3"), "4 units are in service in year 2"),
        (wind("committed={2:100}"), r"wind.committed cost \$543,043,500 in year 2, and site.budget"),
        ([*wind("committed={2:1}"), "site.area=1000"], "wind.committed, 86,409 m² are covered in year 2"),
        ([*NEEDS_CABLE, *wind("existing=1"), "technologies.cable.lead_time=1"], "year 1 and requires cable"),
        (wind("committed=3"), "wind.committed takes years and units"),
        (wind("committed={2030:1}"), "wind.committed.2030 is not a year of the plan"),
        (wind("first_year=2030"), "wind.first_year is not a year of the plan"),
        (wind("grant=30"), "wind.grant must be less than or equal to 1"),
        (wind("grant={1:-0.1}"), "wind.grant.1 must be greater than or equal to 0"),
        (wind("lead_time=0.5"), "wind.lead_time must be a whole number"),
        ([CABLE, "technologies.cable.capacity_mw=1"], "no meaning with technologies.cable.kind=project"),
    ],
)
def test_rules_that_cannot_hold_are_refused_by_name(overrides, message):
    with pytest.raises((ConfigError, ModelError), match=message):
        inputs_of(*overrides)


@pytest.mark.parametrize(
    ("overrides", "warning"),
    [
        ([CABLE], "No technology requires technologies.cable"),
        ([*NEEDS_CABLE, "technologies.cable.integer=false"], "technologies.cable may be built in part"),
        (wind("lead_time=2"), "technologies.wind can first serve in year 3"),
        (wind("committed={7:1}"), "technologies.wind.committed names year 7"),
    ],
)
def test_rules_without_the_effect_meant_get_a_warning(overrides, warning):
    assert any(warning in said for said in inputs_of(*overrides).warnings)


@pytest.mark.parametrize("method", ["year_benders", pytest.param("extensive", marks=pytest.mark.slow)])
def test_stanford_under_the_rules_costs_what_a_literal_form_found(cases_dir, method):
    folder = cases_dir / "stanford"
    outcome = runner.run(
        [
            *(
                f"site={folder}/site.yaml",
                f"technologies={folder}/technologies.yaml",
                f"site.data_dir={folder}",
            ),
            *("tree.stages=1", "tree.years_per_stage=4", "resolution=24h", "site.budget=100e6"),
            *("site.emission_limit={3:45000,4:10000}", "technologies.air_heat_pump.first_year=4"),
            *("technologies.solar.lead_time=1", "technologies.solar.grant={1:0.3,3:0}"),
            *("technologies.battery.committed={2:10}", f"method={method}", "method.relax=true"),
            *("method.gap=1e-4", "tracking=none", "report=false", "parallel.workers=1"),
        ]
    )
    assert outcome.lower_bound * (1 - 2e-6) <= 79_476_774 <= outcome.upper_bound * (1 + 2e-6)
    assert outcome.gap <= 1e-4
