"""`from`, against hand calculations with the sources' own figures."""

import json
import math
import random
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

import campuszero as cz
from campuszero.data.catalogue import catalogue
from campuszero.errors import ConfigError
from campuszero.runner.config.catalogue import filled
from campuszero.runner.config.compose import Composer, resolve
from campuszero.runner.config.reference import json_schema
from campuszero.runner.config.schema import validate
from campuszero.runner.console.catalogue import listing
from campuszero.runner.inputs.remarks import remarks
from campuszero.runner.tracking.fields import settings_of
from tests.runner.harness import config_of

ROOT = Path(__file__).parents[3]
EXAMPLE = ROOT / "examples" / "catalogue_campus.yaml"
EURO_2015, EURO_2020 = 1.1095 * 321.943 / 237.017, 1.1422 * 321.943 / 258.811
NAMES = list(catalogue().technologies)
LINKS = [name for name, entry in catalogue().technologies.items() if entry.keys["kind"] == "link"]


def entry(name, site=None, **own):
    return filled({"site": site, "technologies": {"x": {"from": name, **own}}})["technologies"]["x"]


def branches(own):
    values = {"technologies": {"x": {"from": "solar"}}, "advancement": {"solar_and_battery": own}}
    return filled(values)["advancement"]["solar_and_battery"].get("branches")


@pytest.fixture(scope="module")
def example():
    return resolve(Composer().compose([f"site={EXAMPLE.as_posix()}"]))


def changed(values, **technologies):
    return validate(values | {"technologies": values["technologies"] | technologies})


@pytest.mark.parametrize(
    ("name", "own", "key", "by_hand"),
    [
        ("air_heat_pump", {}, "cost", 3 * 951_385 * EURO_2015),
        ("air_heat_pump", {"capacity_mw": 2}, "om_cost", 2 * 2000 * EURO_2015),
        ("air_heat_pump", {}, "running_cost", 0.00219 * EURO_2015),
        ("air_heat_pump", {"cost_factor": 1.4}, "cost", 1.4 * 3 * 951_385 * EURO_2015),
        ("hot_tank", {}, "cost", 175 * 3036.1 * EURO_2020),
        ("hot_tank", {"capacity_mwh": 350}, "power_mw", 5.8),
        ("hot_tank", {}, "self_discharge", 0.00185714 / 24),
        ("steam_boiler", {}, "cost", 10_000 * 63.3068 * 1.13),
        ("gas_boiler", {}, "efficiency", 1.03 / 1.11),
        ("battery", {"capacity_mwh": 2, "power_mw": 1}, "cost", 2000 * 375.5618 + 1000 * 497.6591),
        ("battery", {"power_mw": 2}, "capacity_mwh", 8),
        ("battery", {"cost": 0}, "om_cost", 0.025 * 1_999_906),
        ("battery", {"cost_factor": 2}, "om_cost", 0.025 * 1_999_906),
        ("battery", {}, "charge_efficiency", math.sqrt(0.91)),
        ("absorption_chiller", {"capacity_mw": 1.758425}, "cost", 500 * 1426),
        ("borefield", {}, "cost", 160 * 500 * 14),
        ("geothermal", {}, "lead_time", 5),
        ("solar", {"capacity_mw": 3}, "scale", 0.5),
        ("solar", {"capacity_mw": 3}, "area", 3000 * 4.87805),
        ("solar", {"site": {"weather": {"solar": {"capacity_kw": 500}}}}, "scale", 2),
        ("heat_pipe", {"length_m": 2000}, "cost", 2000 * 1185 * EURO_2015),
        ("heat_pipe", {"length_m": 2000, "capacity_mw": 5}, "cost", 2000 * 640 * EURO_2015),
        ("heat_pipe", {"length_m": 2000}, "efficiency", 0.97 * 0.97),
        ("heat_pipe", {"length_m": 100, "capacity_mw": 40, "cost": 7}, "cost", 7),
        ("cable", {"length_m": 100}, "efficiency", 0.9775),
    ],
)
def test_a_figure_is_what_a_hand_calculation_gives(name, own, key, by_hand):
    assert entry(name, **own)[key] == pytest.approx(by_hand, rel=1e-5)


def test_a_gallon_holds_what_its_btu_say():
    gallons = 30_000 * 3412.14 / (8.34 * 12)
    assert entry("cold_tank")["cost"] == pytest.approx(1.5 * gallons, rel=2e-3)


def test_what_makes_two_carriers_keeps_its_energy_balance():
    turbine, pump, chiller = entry("gas_turbine"), entry("waste_heat_pump"), entry("recovery_chiller")
    assert turbine["outputs"]["heat"] * turbine["efficiency"] == pytest.approx(0.468, rel=1e-5)
    assert pump["inputs"] == pytest.approx({"electricity": 1 / 5.2, "waste_heat": 4.2 / 5.2}, rel=1e-5)
    assert chiller["inputs"]["electricity"] + chiller["outputs"]["cooling"] == chiller["outputs"]["heat"]


@pytest.mark.parametrize("name", NAMES)
def test_a_price_follows_the_size_and_lies_in_its_range(name):
    size = "length_m" if name in LINKS else catalogue().technologies[name].capacity_key
    one, times = random.Random(name).uniform(1, 50), random.Random(size + name).uniform(1.1, 9)
    small, large = entry(name, **{size: one}), entry(name, **{size: one * times})
    for key in "cost", "om_cost":
        assert large.get(key, 0) == pytest.approx(times * small.get(key, 0), rel=3e-5)
    assert small["cost"] > 0 and small["lifetime"] == large["lifetime"]
    for figure in catalogue().figures(name):
        assert bool(figure.group.source) == bool(figure.group.at)
        assert not figure.given.range or figure.given.range[0] <= figure.given.value <= figure.given.range[1]


def test_all_entries_together_are_a_campus_of_nine_paths(example):
    link = {"between": ["centre", "north"], "length_m": 500}
    technologies = {name: {"from": name} | (link if name in LINKS else {}) for name in NAMES}
    config = validate(example | {"technologies": technologies})
    assert len(config.candidates) == len(NAMES) >= 25
    assert math.prod(one.branch_count for one in config.advancements.values()) == 3


def test_two_stages_of_a_branch_reach_the_cost_of_its_path():
    values = filled({"technologies": {"x": {"from": "battery", "advancement": "battery_paths"}}})
    found = {
        name: own["cost"] ** 2 for name, own in values["advancement"]["battery_paths"]["branches"].items()
    }
    in_2035 = {"slow": (343.46, 476.0112), "medium": (249.3879, 453.3543), "fast": (201.9751, 299.5992)}
    by_hand = {name: (4 * kwh + kw) / (4 * 375.5618 + 497.6591) for name, (kwh, kw) in in_2035.items()}
    assert found == pytest.approx(by_hand, rel=2e-4)
    assert branches({})["fast"]["cost"] ** 4 == pytest.approx(
        by_hand["fast"] * 1000.148 / 1877.4053, rel=4e-4
    )


def test_an_own_advancement_wins():
    theirs = branches({})
    assert branches({"stages": [2]}) == theirs
    assert branches({"branches": {"fast": {"cost": 0.5}}}) == theirs | {
        "fast": {"probability": 0.25, "cost": 0.5}
    }
    two = {"low": {"probability": 0.5, "cost": 0.6}, "slow": {"probability": 0.5}}
    assert branches({"branches": two}) == two | {"slow": {"probability": 0.5, "cost": theirs["slow"]["cost"]}}
    assert branches({"history": "costs.csv"}) is None
    with pytest.raises(ConfigError, match="years would stretch"):
        branches({"years": 10})


def test_carriers_are_renamed_and_amounts_merged():
    assert entry("heat_pipe", length_m=1, carriers={"heat": "hot_water"})["carrier"] == "hot_water"
    engine = entry("gas_engine", carriers={"heat": "steam"}, outputs={"steam": 0.4})
    assert (
        engine["outputs"] == {"electricity": 1, "steam": 0.4} and "Your own: outputs.heat" in engine["source"]
    )
    assert entry("gas_boiler", inputs={"gas": None, "oil": 1})["inputs"] == {"gas": None, "oil": 1}
    assert entry("gas_engine")["outputs"].keys() == {"electricity", "heat"}


@pytest.mark.parametrize(
    ("own", "said"),
    [
        (
            {"from": "air_heatpump"},
            "x.from is 'air_heatpump', which the catalogue lacks. Did you mean air_heat_pump?",
        ),
        ({"from": "zzz"}, "`campuszero --catalogue` lists it"),
        ({"from": ["solar"]}, "technologies.x.from must be a string"),
        ({"form": "solar"}, "Did you mean from in place of form?"),
        ({"from": "solar", "zoen": "north"}, "Did you mean technologies.x.zone?"),
        ({"from": "solar", "kind": "storage"}, "technologies.x.kind is 'storage'"),
        ({"from": "solar", "length_m": 5}, "length_m has no effect: solar is not priced by length"),
        ({"from": "solar", "cost": 1, "cost_factor": 2}, "cost_factor has no effect beside"),
        ({"from": "solar", "scale": 2}, "needs both scale and capacity_mw"),
        ({"from": "solar", "series": "roof"}, "needs both scale and capacity_mw"),
        ({"from": "solar", "capacity_mw": "big"}, "capacity_mw must be a number above 0, not 'big'"),
        ({"from": "solar", "capacity_mw": None}, "capacity_mw must be a number above 0"),
        ({"from": "solar", "capacity_mw": math.inf}, "capacity_mw must be a number above 0"),
        ({"from": "battery", "power_mw": None}, "technologies.x.power_mw is missing"),
        ({"from": "heat_pipe"}, "technologies.x.length_m is missing"),
        ({"from": "heat_pipe", "length_m": 5}, "technologies.x.between is missing"),
        ({"from": "heat_pipe", "length_m": -5}, "technologies.x.length_m must be greater than 0"),
        ({"from": "heat_pipe", "length_m": 5, "capacity_mw": 26}, "up to 25 MW. Give its cost too"),
        ({"from": "gas_boiler", "outputs": {"steam": 1}}, "write carriers: {heat: steam}"),
        ({"from": "gas_boiler", "outputs": 3}, "technologies.x.outputs holds keys of its own"),
        ({"from": "gas_boiler", "carriers": {"haet": "steam"}}, "Did you mean heat?"),
        ({"from": "gas_engine", "carriers": {"heat": "electricity"}}, "one name"),
        (
            {"kind": "project", "cost": 1, "lifetime": 9, "length_m": 5},
            "no effect without technologies.x.from",
        ),
    ],
)
def test_a_mistake_is_refused_with_its_key(example, own, said):
    with pytest.raises(ConfigError) as refusal:
        changed(example, x=own)
    assert said in str(refusal.value)


def test_the_notes_say_what_is_assumed_and_what_is_own(example):
    tank = {"from": "hot_tank", "capacity_mwh": 900, "power_mw": 50}
    config = changed(example, chiller={"from": "chiller", "cost": 1e6}, hot_tank=tank)
    notes = dict(note.split(": ", 1) for note in remarks(config)[0])
    assert notes["technologies.chiller"].endswith("REopt. Assumed: om_cost, lifetime. Your own: cost.")
    assert "Assumed" not in notes["technologies.heat_pump"]
    assert "plant of 45 to 315 MWh. Its price follows capacity_mwh alone" in notes["technologies.hot_tank"]
    assert "probabilities are assumed" in notes["advancement.solar_and_battery"]


def test_from_takes_nothing_from_a_packaged_entry_of_its_name():
    config = config_of("technologies.battery={from:battery,max_units:3}", "technologies.wind.lifetime=9")
    battery, wind = config.candidates["battery"], config.candidates["wind"]
    assert (battery.cost, battery.area, battery.max_units) == (pytest.approx(1_999_906, rel=1e-5), 0, 3)
    assert config.follows["battery"] == "solar_and_battery"
    assert (wind.cost, wind.lifetime) == (5430435, 9)


def test_stored_settings_need_no_catalogue(example, monkeypatch):
    config = validate(example)
    stored = json.loads(json.dumps(settings_of(config)))
    stored["site"]["emission_limit"] = example["site"]["emission_limit"]
    monkeypatch.setattr("campuszero.runner.config.catalogue.catalogue", None)
    again = validate(stored | {"tracking": {"name": "none"}})
    assert again.candidates == config.candidates and again.advancements == config.advancements
    assert remarks(again) == remarks(config)


def test_the_example_is_short_and_from_the_catalogue_alone(example):
    text = EXAMPLE.read_text(encoding="utf-8")
    assert len(text.splitlines()) < 30
    assert all("from" in own and "cost" not in own for own in example["technologies"].values())
    Draft7Validator(json_schema()).validate(json.loads(json.dumps(yaml.safe_load(text))))


def test_the_example_plans_and_its_run_keeps_the_figures(workplace):
    small = {"resolution": "24h", "tree": {"stages": 1, "years_per_stage": 2}, "method": "extensive"}
    own = {"site.emission_limit": {2: 28000}, "technologies": {"extra": {"from": "electric_boiler"}}}
    plan = cz.plan(cz.load({"site": str(EXAMPLE), "report": False, **small, **own}))
    assert plan.status == "optimal"
    plan.save("run")
    stored = json.loads(Path("run/details.json").read_text(encoding="utf-8"))["config"]["technologies"]
    assert stored["extra"]["cost"] == pytest.approx(5 * 150_000 * EURO_2015, rel=1e-5)
    assert stored["pipe"]["cost"] == pytest.approx(900 * 1185 * EURO_2015, rel=1e-5)


@pytest.mark.slow
def test_the_example_meets_its_limits_on_its_whole_tree():
    plan = cz.plan(cz.load({"site": str(EXAMPLE), "resolution": "24h"}))
    assert plan.status == "optimal" and plan.summary.emissions.final_year_worst <= 14_000 * (1 + 1e-6)


def test_the_listing_has_every_entry_and_one_entrys_sources():
    rows = {line.split()[0]: line for line in listing().splitlines()}
    assert (
        rows.keys() > {*NAMES}
        and "$4.30M" in rows["air_heat_pump"]
        and "3.44 to 6.45" in rows["air_heat_pump"]
    )
    assert all("Euros are exchanged" in listing(name) for name in NAMES)
    text = " ".join(listing("heat_pipe").split())
    assert "1,185 €/m, prices of 2015. DEA networks: 113_14" in text and "energy_transport_datasheet" in text
    with pytest.raises(ConfigError, match="Did you mean battery"):
        listing("batery")
