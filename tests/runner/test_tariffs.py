"""Tariffs from their files to bills: against PySAM's Utilityrate5, by hand, and REopt's study."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import runner
from data.errors import InputError
from data.rates.record import Record
from model.tariff import DEMAND, ENERGY, FIXED, MONTH_DAYS, TIME_OF_USE_DEMAND, by_month, months
from runner.errors import ConfigError
from runner.inputs import load_inputs
from runner.inputs.bills import todays_bills
from runner.inputs.tariffs import rates_of
from tests.runner.harness import config_of
from tests.tariffs import peaky_load, record, tiers

pytestmark = pytest.mark.usefixtures("workplace")

MONTH, FROM_A_MONDAY = months(8760, 1), np.arange(365) % 7
SOLAR = "{kind: generation, carrier: electricity, series: solar, capacity_mw: 1, cost: 7.0e+4, lifetime: 1}"
CAMPUS = ["site=site.yaml", "technologies=plant.yaml", "tracking=none", "report=false"]


def write_campus(tariff, load=None, **columns):
    sun = 900 * np.sin((np.arange(8760) - 5.5) * np.pi / 12).clip(0)
    columns |= {"electricity": peaky_load() if load is None else load, "solar": sun}
    pd.DataFrame(columns).to_csv("campus.csv", index=False)
    Path("rate.json").write_text(json.dumps(tariff))
    Path("plant.yaml").write_text(f"technologies: {{solar: {SOLAR}}}")
    Path("site.yaml").write_text(
        "site: {profiles: campus.csv, carriers: [electricity], final_purchase_share: null, "
        "tariff: {electricity: rate.json}}\ntree: {stages: 1, years_per_stage: 1}\nresolution: 1h"
    )


def inputs_of(*overrides):
    return load_inputs(config_of(*CAMPUS, *overrides))


def bill_of(fields, load, today=None):
    """Dollars by part and month, and the warnings."""
    rates = rates_of(Record.model_validate(fields), FROM_A_MONDAY, load if today is None else today)
    bill = rates.tariff.bill(load / 1000, MONTH, 1)
    bill[ENERGY] += by_month(np.add, rates.price * load / 1000, MONTH)
    return bill, " ".join(rates.warnings)


def with_peaks(kw):
    """100 kW, but for one hour of each month."""
    load = np.full(8760, 100.0)
    load[np.searchsorted(MONTH, range(12)) + 30] = kw
    return load


def by_pysam(fields, load):
    """The same rows as ours but the last. Its year starts on a Monday."""
    from PySAM import Utilityrate5, UtilityRateTools

    model = Utilityrate5.new()
    rates = {"rate_escalation": [0], "ur_monthly_fixed_charge": fields.get("fixedmonthlycharge", 0)}
    rates |= UtilityRateTools.URDBv8_to_ElectricityRates(json.loads(json.dumps(fields)))
    model.assign(
        {
            "ElectricityRates": rates,
            "Lifetime": {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0},
            "SystemOutput": {"gen": [0] * 8760, "degradation": [0]},
            "Load": {"load": load.tolist()},
        }
    )
    model.execute()
    parts = "ec", "dc_fixed", "dc_tou", "fixed"
    return np.array([getattr(model.Outputs, f"charge_wo_sys_{part}_ym")[1] for part in parts])


def assert_same_bill(bill, theirs):
    """PySAM gives each month a twelfth of a charge by the day."""
    assert bill[:FIXED] == pytest.approx(theirs[:FIXED], rel=1e-5, abs=0.01)
    assert bill[FIXED].sum() == pytest.approx(theirs[FIXED].sum())


@pytest.mark.parametrize(
    ("name", "named"),
    [
        ("entergy_large_power_tou", ["usenetmetering", "15 minutes", "not included"]),
        ("ladwp_a2", ["demandreactivepowercharge", "Net Metering"]),
        ("pge_e19", ["Net Metering", "at most 999 kW", "Power-Factor", "Peak Day"]),
        ("pge_e20", ["Net Metering", "Peak Day"]),
        ("sce_gs2_tou_b", ["Discount", "at most 200 kW"]),
        ("south_central_lp1", ["above 100 kW", "above 300 kWh for each kW", "Minimum charge of $1000"]),
    ],
)
def test_real_tariffs_bill_as_pysam_does_and_name_what_is_left_out(cases_dir, name, named):
    fields = json.loads((cases_dir / "tariffs" / f"{name}.json").read_text(encoding="utf-8"))
    write_campus({"items": [fields]})
    inputs = inputs_of()
    assert_same_bill(
        todays_bills(inputs.nominal.site, inputs.hourly)["electricity"], by_pysam(fields, peaky_load())
    )
    said = " ".join(inputs.warnings)
    assert [words for words in named if words not in said] == [] and "not known" not in said


@pytest.mark.parametrize(
    ("fields", "warning"),
    [
        (record(tiers(0.08, 5e5, 0.1, 9e5, 0.15)), ""),
        (record(tiers(0.08, 9e5, 0.1), tiers(0.18, 9e5, 0.2)), ""),
        (record(tiers(0.08, 9e5, 0.1), tiers(0.18, 9e5, 0.3)), "differ between the periods"),
        (record(tiers(0.08, 28e3, 0.1, unit="kWh daily")), ""),
        (record(tiers(0.1, 9e5, 0.05)), "up to 900,000 kWh or above 900,000 kWh"),
        (record(tiers(0.02, 1e5, 0.3, 6e5, 0.1, 9e5, 0.12)), "above 600,000 kWh"),
        (record(tiers(0.1, 200, 0.08, 400, 0.05, unit="kWh/kW"), flat=tiers(3)), "kWh for each kW"),
        (record(tiers(0.05, 200, 0.08, unit="kWh/kW"), flat=tiers(3)), "keep today's peaks"),
        (record(flat=tiers(5, 1500, 9, 2500, 20), afternoons=tiers(0, 2000, 7)), ""),
        (record(flat=tiers(20, 2200, 9), afternoons=tiers(7, 50, 3)), "above 50 kW"),
        (record(fixedchargefirstmeter=1200, fixedchargeunits="$/year"), ""),
    ],
)
def test_tiers_bill_as_pysam_does(fields, warning):
    bill, said = bill_of(fields, peaky_load())
    assert_same_bill(bill, by_pysam(fields, peaky_load()))
    assert warning in said and bool(said) == bool(warning)


@pytest.mark.parametrize(
    "fields",
    [
        record(tiers(0.08, 9e5, 0.1), tiers(0.18, 9e5, 0.2), flat=tiers(5, 1500, 9)),
        record(tiers(0.1, 300, 0.05, unit="kWh/kW"), flat=tiers(20, 100, 9)),
    ],
    ids=["rising", "in the last"],
)
def test_tiers_stay_right_for_another_load_than_todays(fields):
    other = peaky_load(seed=1, kw=900)
    assert_same_bill(bill_of(fields, other, today=peaky_load())[0], by_pysam(fields, other))


PEAKS = [200, 200, 200, 200, 200, 500, 1000, 600, 200, 200, 200, 700]
SUMMER = [False] * 5 + [True, False, True] + [False] * 4


@pytest.mark.parametrize(
    ("ratchet", "billed"),
    [
        ({"lookbackpercent": 0.65, "lookbackrange": 11}, [650] * 6 + [1000] + [650] * 4 + [700]),
        ({"lookbackPercent": 65, "lookbackRange": 12}, [650] * 6 + [1000] + [650] * 4 + [700]),
        ({"demandratchetpercentage": [0.65] * 12}, [650] * 6 + [1000] + [650] * 4 + [700]),
        (
            {"lookbackpercent": 0.5, "lookbackrange": 2, "lookbackmonths": [False] * 12},
            [350, 350, 200, 200, 200, 500, 1000, 600, 500, 300, 200, 700],
        ),
        (
            {"lookbackpercent": 0.5, "lookbackmonths": SUMMER},
            [300] * 5 + [500, 1000, 600, 300, 300, 300, 700],
        ),
        ({"demandratchetpercentage": [0.9] + [0] * 11}, [900, *PEAKS[1:]]),
        ({"lookbackpercent": 0, "lookbackrange": 11}, PEAKS),
    ],
)
def test_ratchets_by_hand(ratchet, billed):
    bill, _ = bill_of(record(flat=tiers(10), **ratchet), with_peaks(PEAKS))
    assert bill[DEMAND] == pytest.approx(10 * np.array(billed))


def test_units_and_adjustments_by_hand():
    load, cents = np.full(8760, 100.0), np.arange(12) / 100
    fields = record(
        [{"rate": 0.1, "adj": -0.02}],
        flat=tiers(0.5),
        flatdemandunit="kW daily",
        afternoons=tiers(7.457),
        demandrateunit="hp",
        fueladjustmentsmonthly=cents.tolist(),
        fixedchargefirstmeter=2,
        fixedchargeunits="$/day",
    )
    bill, _ = bill_of(fields, load)
    assert bill[ENERGY] == pytest.approx(2400 * MONTH_DAYS * (0.08 + cents))
    assert bill[DEMAND] == pytest.approx(50 * MONTH_DAYS) and bill[FIXED] == pytest.approx(2 * MONTH_DAYS)
    assert bill[TIME_OF_USE_DEMAND] == pytest.approx(1000)


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        (record(afternoons=tiers(5), lookbackpercent=0.5, lookbackrange=11), "ratchet is not modelled"),
        (record(flat=tiers(5), lookbackpercent=0.5), "looks back on the year"),
        (record(flat=tiers(-5)), "negative rate"),
        (record([{"rate": None, "adj": 0.01}]), "energyratestructure[0] has no rate"),
        (record([{"rate": 0.1, "sell": 0.05, "max": 9}, {"rate": 0.1, "sell": 0.01}]), "sell rates differ"),
    ],
)
def test_what_is_read_otherwise_than_written_is_said(fields, said):
    assert said in bill_of(fields, peaky_load())[1]


def test_weekends_follow_the_demands_dates():
    """2020 began on a Wednesday, and 1 March, after the day that is left out, was a Sunday."""
    hours = pd.date_range("2020-01-01", periods=8784, freq="h")
    hours = hours[(hours.month != 2) | (hours.day != 29)]
    write_campus(record(tiers(0.1), tiers(0.2)), time=hours)
    inputs = inputs_of()
    dear = (hours.day_of_week < 5) & (hours.hour >= 12) & (hours.hour < 18)
    assert inputs.hourly.price["electricity"] == pytest.approx(np.where(dear, 200, 100))
    assert "1 January is a Wednesday" in " ".join(inputs.notes)


def test_the_check_prints_the_hourly_bill_and_what_longer_steps_hide(capsys):
    load = with_peaks(300) + np.arange(8760) % 2
    write_campus(record(flat=tiers(10), fixedmonthlycharge=50, name="Plain"), load)
    runner.run([*CAMPUS, "check=true", "resolution=4h"])
    out, err = capsys.readouterr()
    assert "the tariff Plain" in out and re.search(
        r"kWh +peak kW +energy \$ +demand \$ +fixed \$ +total \$", out
    )
    assert re.search(r"Feb +67,736 +300 +6,774 +3,000 +50 +9,824\n", out)
    assert re.search(r"year +882,780 +300 +88,278 +36,000 +600 +124,878\n", out)
    assert "Steps of 4 h understate" in err and "$18,060 a year, and to $36,000 by the hour (-49.8%)" in err
    assert "understate" not in " ".join(inputs_of().warnings)


def test_a_run_adds_up_with_exports_escalation_and_fixed_charges():
    write_campus(record(tiers(0.1, sell=0.03), flat=tiers(10), fixedmonthlycharge=500))
    overrides = "site.export_limit_mw.electricity=1 site.price_escalation=0.1 site.discount_factor=1"
    outcome = runner.run([*CAMPUS, *overrides.split(), "tree.years_per_stage=2", "resolution=8h"])
    costs = json.loads((outcome.folder / "result.json").read_text())["costs"]
    annual = pd.read_csv(outcome.folder / "annual.csv")
    assert costs["fixed_charges"] == pytest.approx(12_000) and sum(costs.values()) == pytest.approx(
        outcome.upper_bound
    )
    assert (
        costs["exports"] == pytest.approx(-30 * annual.electricity_exported_mwh @ [1, 1.1])
        and costs["exports"]
    )
    parts = "electricity", "demand_charges", "fixed_charges", "exports"
    assert annual.electricity_bill.sum() == pytest.approx(sum(costs[part] for part in parts))


def test_an_outlook_scales_all_of_a_tariff_but_its_fixed_charges():
    write_campus(record(tiers(0.1), flat=tiers(10), fixedmonthlycharge=500), np.full(8760, 100.0))
    outlook = (
        "outlook.grid={years:1,branches:{a:{probability:0.5},b:{probability:0.5,price:{electricity:3}}}}"
    )
    plain = "tree.stages=2 site.budget=0 site.discount_factor=1 resolution=24h"
    costs = runner.run([*CAMPUS, outlook, *plain.split()]).summary.costs
    parts = costs.electricity, costs.demand_charges, costs.fixed_charges
    assert parts == pytest.approx(((1 + 2) * 87_600, (1 + 2) * 12_000, 2 * 6000), rel=1e-3)


def test_a_tariff_takes_the_place_of_other_keys_and_says_so():
    write_campus(record(tiers(0.1, sell=0.03)))
    assert not inputs_of("site.export_limit_mw.electricity=1").warnings
    keys = "price.electricity=0.5", "demand_charge.electricity=9", "export_price.electricity=0.01"
    inputs = inputs_of(*(f"site.{key}" for key in keys))
    period, said = inputs.nominal.first_year, " ".join(inputs.warnings + inputs.notes)
    assert (
        (period.price[0] == 100).all() and (period.export_price[0] == 10).all() and not period.is_metered(0)
    )
    for words in (
        "price.electricity is not used",
        "demand_charge.electricity is not used",
        "of its sell rates",
    ):
        assert words in said
    assert not inputs_of("site.tariff.electricity=null").hourly.tariff


def test_a_fuel_without_a_demand_is_in_its_last_tier():
    write_campus(record(tiers(0.05, 1000, 0.03)))
    engine = "{kind:conversion,inputs:{gas:3},outputs:{electricity:1},capacity_mw:1,cost:9,lifetime:9}"
    inputs = inputs_of("site.tariff.gas=rate.json", f"technologies.engine={engine}")
    assert (inputs.hourly.price["gas"] == 30).all()
    assert inputs.hourly.tariff["gas"].constant[ENERGY] == pytest.approx(20)


@pytest.mark.parametrize(
    ("fields", "override", "error", "said"),
    [
        (record(), "site.tariff=rate.json", ConfigError, "write site.tariff.electricity=rate.json"),
        (record(), "site.tariff.electrcity=rate.json", ConfigError, "Did you mean electricity"),
        (record(), "site.tariff.electricity=no.json", InputError, "no.json does not exist"),
        (record(), "site.export_limit_mw.electricity=1", InputError, "has no sell rate"),
        (record(), "site.start_year=27", ConfigError, "site.start_year is 27, which is no calendar year"),
        (record(tiers(0.1, sell=0.2)), "check=true", InputError, "rate.json: a sell rate is above the price"),
        (record(tiers(0.1), tiers(-0.01)), "check=true", InputError, r"rate.json: energyratestructure\[1\]"),
    ],
)
def test_refusals(fields, override, error, said):
    write_campus(fields)
    with pytest.raises(error, match=said):
        inputs_of(override)


@pytest.mark.slow
def test_reopts_solar_and_battery_study(cases_dir):
    folder, optimum = cases_dir / "reopt_solar_battery", 60_626.74
    files = [
        f"site={folder}/site.yaml",
        f"technologies={folder}/technologies.yaml",
        f"site.data_dir={folder}",
    ]
    summary = runner.run([*files, "tracking=none", "report=false"]).summary
    assert summary.status == "optimal" and summary.costs.fixed_charges == pytest.approx(336)
    assert (
        summary.lower_bound - 336 <= optimum * (1 + 2e-6)
        and optimum * (1 - 2e-6) <= summary.upper_bound - 336
    )
