"""Tariffs from their files to bills: against PySAM's Utilityrate5, by hand, and REopt's study."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from campuszero import runner
from campuszero.data.rates import billing
from campuszero.data.rates.omissions import omissions
from campuszero.data.rates.record import Record
from campuszero.errors import ConfigError, InputError
from campuszero.model.campus.tariff import (
    DEMAND,
    ENERGY,
    FIXED,
    MONTH_DAYS,
    TIME_OF_USE_DEMAND,
    by_month,
    months,
)
from campuszero.runner.inputs import load_inputs
from campuszero.runner.inputs.remarks import todays_bills
from campuszero.runner.inputs.tariffs import rates_of
from tests.runner.harness import config_of
from tests.tariffs import peaky_load, record, tiers

pytestmark = pytest.mark.usefixtures("workplace")

MONTH, FROM_A_MONDAY = months(8760, 1), billing.wall_clock(np.arange(365) % 7)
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
    """Dollars by part and month in the model, and the warnings. The record's own bill must be the same."""
    read = Record.model_validate(fields)
    rates = rates_of(read, FROM_A_MONDAY, load if today is None else today)
    bill = rates.tariff.bill(load / 1000, MONTH, 1)
    bill[ENERGY] += by_month(np.add, rates.price * load / 1000, MONTH)
    assert bill[: FIXED + 1] == pytest.approx(np.array(billing.bill(read, FROM_A_MONDAY, load)))
    return bill, " ".join([*rates.warnings, *omissions(read, None, "site.export_price")])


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
        (record(tiers(0.05, 200, 0.08, unit="kWh/kW"), flat=tiers(3)), "keep fixed peaks"),
        (record(flat=tiers(5, 1500, 9, 2500, 20), afternoons=tiers(0, 2000, 7)), ""),
        (record(flat=tiers(20, 2200, 9), afternoons=tiers(7, 50, 3)), "above 50 kW"),
        (record(fixedchargefirstmeter=1200, fixedchargeunits="$/year"), ""),
        (record(enddate=7e9, approved=True, sector="Commercial"), ""),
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


def per_kw(end=None, rate=0):
    return {"rate": rate, "unit": "kWh/kW"} | ({"max": end} if end else {})


def inside(*rates_and_ends):
    *first, last = tiers(*rates_and_ends, unit="kWh")
    return [*first, last | {"max": 1e38}]


STEPS = inside(0.13, 3000, 0.12, 1e4, 0.1, 2e5, 0.08)
NESTED = [per_kw(200), *STEPS, per_kw(400, 0.014), per_kw(600, 0.01), per_kw(rate=0.008)]


@pytest.mark.parametrize("kw", [8, 300, 1200])
@pytest.mark.parametrize(
    "period",
    [
        NESTED,
        [per_kw(200, 0.5), *NESTED[1:]],
        [per_kw(100), *inside(0.05, 3e4, 0.2), per_kw(rate=0.1)],
        [per_kw(100, 0.2), per_kw(400), *inside(0.1, 4e5, 0.07), per_kw(rate=0.03)],
    ],
    ids=["in the first", "outer rate unused", "rising", "in the second"],
)
def test_tiers_inside_a_tier_per_kw_bill_as_pysam_does(period, kw):
    fields, load = record(period, flat=tiers(3)), peaky_load(kw=kw)
    bill, said = bill_of(fields, load)
    assert_same_bill(bill, by_pysam(fields, load))
    assert ("own rate is not used" in said) == (period[0]["rate"] == 0.5) and "has no rate" not in said


def test_tiers_inside_a_tier_per_kw_by_hand():
    """At a steady 100 kW the outer tiers end at 20,000, 40,000 and 60,000 kWh."""
    bare = [{"max": 200, "unit": "kWh/kW"}, *STEPS[:-1], {"rate": 0.08}, *NESTED[-3:]]
    bill, said = bill_of(record(bare), np.full(8760, 100.0))
    assert bill[ENERGY, 0] == pytest.approx(390 + 840 + 1000 + 280 + 200 + 14_400 * 0.008)
    assert "has no rate" not in said


def test_a_last_tier_without_a_unit_is_not_inside_the_one_before():
    bill, _ = bill_of(record([per_kw(200, 0.1), per_kw(400, 0.05), {"rate": 0.01}]), np.full(8760, 100.0))
    assert bill[ENERGY, 0] == pytest.approx(2000 + 1000 + 344)


@pytest.mark.parametrize("seed", range(12))
def test_random_tiers_in_any_range_overstate_the_bill_by_no_more_than_is_claimed(seed):
    rng = np.random.default_rng(seed)

    def drawn(rate, end):
        rates, ends = rng.uniform(0.2, 1, 4) * rate, np.sort(rng.uniform(0, 1.5, 3)) * end
        return tiers(*np.insert(rates, [1, 2, 3], ends).tolist())

    fields = record(drawn(0.2, 9e5), flat=drawn(20, 2000), afternoons=drawn(9, 2000))
    assert_same_bill(bill_of(fields, peaky_load(seed))[0], by_pysam(fields, peaky_load(seed)))
    read = Record.model_validate(fields)
    rates = rates_of(read, FROM_A_MONDAY, None, in_range=9)
    for kw in 0, 300, 1200, 5000:
        load = peaky_load(seed, kw)
        modelled = rates.tariff.bill(load / 1000, MONTH, 1).sum() + rates.price @ load / 1000
        assert modelled - np.sum(billing.bill(read, FROM_A_MONDAY, load)) <= rates.overstates + 1e-6
    assert rates.overstates < np.inf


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


def with_afternoon_peaks(kw):
    """100 kW, but for 13:00 on a Tuesday of each month, and 5,000 kW in one night."""
    load, hour = np.full(8760, 100.0), np.arange(8760)
    tuesdays = hour[hour % 168 == 37]
    load[tuesdays[np.searchsorted(MONTH[tuesdays], range(12))]], load[4802] = kw, 5000
    return load


def test_a_ratchet_is_on_time_of_use_demand_unless_there_is_a_flat_charge():
    ratchet, load = {"lookbackpercent": 0.5, "lookbackmonths": SUMMER}, with_afternoon_peaks(PEAKS)
    floored = 10 * np.maximum(PEAKS, 300)
    for flat, expected in (None, floored), (tiers(0), floored), (tiers(1), 10 * np.array(PEAKS)):
        bill, said = bill_of(record(flat=flat, afternoons=tiers(10), **ratchet), load)
        assert bill[TIME_OF_USE_DEMAND] == pytest.approx(expected) and not said


def test_a_winter_period_looks_back_on_the_same_hours_of_summer():
    fields = record(afternoons=tiers(10), lookbackpercent=0.5, lookbackmonths=SUMMER)
    season = np.where((np.arange(12) >= 5) & (np.arange(12) <= 8), 1, 2)
    fields["demandratestructure"].append(tiers(4))
    fields["demandweekdayschedule"] = (season[:, None] * fields["demandweekdayschedule"]).tolist()
    bill, _ = bill_of(fields, with_afternoon_peaks(PEAKS))
    assert bill[TIME_OF_USE_DEMAND] == pytest.approx(np.where(season == 1, 10, 4) * np.maximum(PEAKS, 300))


@pytest.mark.parametrize(("resolution", "meters"), [("2h", 4), ("8h", 24)])
def test_periods_with_one_ratchet_are_planned_for_at_their_bills(resolution, meters):
    """The solve's bound counts the meters, and the plan's cost does not. At 8 h the periods overlap."""
    fields = record(afternoons=tiers(10), lookbackpercent=0.8, lookbackrange=11)
    fields["demandratestructure"][0] = tiers(3)
    write_campus(fields)
    outcome = runner.run([*CAMPUS, f"resolution={resolution}", "method.gap=1e-5", "site.budget=7e4"])
    assert (
        outcome.summary.raw_lower_bound == pytest.approx(outcome.upper_bound, rel=1e-5)
        and outcome.units.any()
    )
    assert len(outcome.instance.first_year.metering[0].meters) == meters


@pytest.mark.parametrize("zone", ["America/Los_Angeles", "Australia/Sydney", "Asia/Tokyo"])
def test_periods_weekdays_and_months_follow_the_wall_clock(zone):
    start = pd.Timestamp("2023-01-01") - min(pd.Timestamp(f"2023-{m}-1", tz=zone).utcoffset() for m in (1, 7))
    wall = pd.date_range(start, periods=8760, freq="h", tz="UTC").tz_convert(zone)
    rng, load = np.random.default_rng(0), peaky_load()
    weekday, weekend = rng.integers(0, 3, (2, 12, 24))
    fields = record(tiers(0.1), tiers(0.2), tiers(0.4), afternoons=tiers(10))
    fields |= {"energyweekdayschedule": weekday.tolist(), "energyweekendschedule": weekend.tolist()}
    write_campus(fields, load, time=wall)
    inputs = inputs_of(f"site.reading.timezone={zone}", "site.reading.stamps=start")
    at, works = (wall.month - 1, wall.hour), wall.day_of_week < 5
    price = np.array([0.1, 0.2, 0.4])[np.where(works, weekday[at], weekend[at])]
    peaks = pd.Series(load * (works & (wall.hour >= 12) & (wall.hour < 18))).groupby(wall.month).max()
    real = inputs.tariffs["electricity"].bill(load / 1000)
    assert real[ENERGY] == pytest.approx(np.bincount(wall.month - 1, price * load))
    for bill in real, todays_bills(inputs.nominal.site, inputs.hourly)["electricity"]:
        assert bill[ENERGY].sum() == pytest.approx(price @ load)
        assert bill[TIME_OF_USE_DEMAND] == pytest.approx(10 * peaks.to_numpy())
    assert f"The wall clock is that of {zone}" in " ".join(inputs.notes)


def test_the_last_hour_of_a_season_does_not_pay_the_next_seasons_demand_charge():
    fields = record(afternoons=tiers(10))
    fields["demandweekdayschedule"] = fields["demandweekendschedule"] = [[m >= 6] * 24 for m in range(12)]
    write_campus(fields, np.full(8760, 100.0))
    inputs = inputs_of("site.reading.timezone=America/Chicago")
    bill = todays_bills(inputs.nominal.site, inputs.hourly)["electricity"]
    assert bill[TIME_OF_USE_DEMAND] == pytest.approx([0] * 6 + [1000] * 6)


def test_the_bulk_downloads_spelling_and_a_json_string_are_the_same_record():
    api = record(tiers(0.1), tiers(0.2), flat=tiers(0.5), afternoons=tiers(0.25), name="A", utility="B")
    api |= {"flatdemandunit": "kW daily", "demandrateunit": "kW daily", "enddate": 1356912000}
    bulk = {"_id": {"$oid": "53"}, "rateName": "A", "utilityName": "B", "demandMin": {"$numberInt": "1"}}
    bulk |= {"flatDemandUnits": "kW daily", "demandRateUnits": "kW daily", "flatDemandMonths": [0] * 12}
    bulk["endDate"] = {"$date": {"$numberLong": "1356912000000"}}
    for name in "energyRate", "demandRate", "flatDemand":
        bulk[f"{name}Strux"] = [{f"{name}Tiers": own} for own in api[f"{name.lower()}structure"]]
    for name in "energyWeekday", "energyWeekend", "demandWeekday", "demandWeekend":
        bulk[f"{name}Sched"] = api[f"{name.lower()}schedule"]
    for content in api, [bulk], json.dumps({"items": [api]}), json.dumps(json.dumps(bulk)):
        write_campus(content, np.full(8760, 100.0))
        inputs = inputs_of()
        bill = todays_bills(inputs.nominal.site, inputs.hourly)["electricity"].sum(axis=1)
        assert bill[:FIXED] == pytest.approx([87_600 + 261 * 60, 365 * 50, 365 * 25])
        assert inputs.hourly.tariff["electricity"].name == "B, A"
        assert ["expired on 2012-12-31" in said for said in inputs.warnings if "rate.json" in said] == [True]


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
        (record(lookbackpercent=0.5, lookbackrange=11), "ratchet has no effect"),
        (record(flat=tiers(5, unit="kW daily")), "has the unit 'kw daily', and is read in 'kw'"),
        (record([{"rate": 0.2, "max": 9}, *tiers(0.1, 200, 0.05, unit="kWh/kW")]), "one after the other"),
        (record(enddate=1356912000), "expired on 2012-12-31"),
        (record(endDate="2012-12-31T08:00:00Z"), "expired on 2012-12-31"),
        (record(enddate="soon"), "no date ('soon')"),
        (record(approved=False), "not approved"),
        (record(sector="Residential"), "for residential customers"),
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
        (
            record(flatdemandunit="kW", flatDemandUnits="hp"),
            "check=true",
            InputError,
            "same field, and differ",
        ),
        ('{"items": [', "check=true", InputError, "its JSON string, line 1, column 12, is not valid"),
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


def plan_for_falling_tiers(cost, *overrides):
    """1,000 kW, at $0.15 for a month's first 650 MWh and $0.05 beyond. A unit gives a third of it."""
    write_campus(record(tiers(0.15, 650_000, 0.05)), np.full(8760, 1000.0), steady=np.full(8760, 1000 / 3))
    unit = f"{{kind:generation,carrier:electricity,series:steady,capacity_mw:1,cost:{cost},lifetime:1}}"
    keys = "technologies.unit.max_units=1 technologies.solar=null site.discount_factor=1 resolution=24h"
    return runner.run([*CAMPUS, f"technologies.unit={unit}", *keys.split(), "method.gap=1e-6", *overrides])


@pytest.mark.parametrize("method", ["year_benders", "extensive"])
def test_a_cheaper_plan_in_another_range_of_falling_tiers_is_found(method):
    summary = plan_for_falling_tiers(200_000, f"method={method}").summary
    bills, today = summary.real_bills, 12 * 65_000 + 8_760_000 * 0.05
    assert (summary.upper_bound, bills.plan.real) == pytest.approx((200_000 + 5840 * 150,) * 2, rel=1e-5)
    assert (bills.today["electricity"].real, summary.as_today.cost) == pytest.approx((today, today), rel=1e-5)
    assert bills.lower_bound <= bills.plan.real and not bills.proven
    assert "do not cover purchases in other ranges" in " ".join(summary.warnings)


def test_a_plan_that_leaves_its_range_in_some_months_is_billed_by_the_record():
    """Each year has ranges of its own, where the model has one for all years."""
    outcome = plan_for_falling_tiers(1e9, "tree.years_per_stage=2", "site.demand_growth=-0.4", "report=true")
    bills, real = outcome.summary.real_bills, (12 * 65_000 + 438_000) + 5_256_000 * 0.15
    assert bills.plan.real == pytest.approx(real, rel=1e-5) and bills.plan.difference < -1000
    assert "the plan costs $2.01M. That is $96,000 less" in " ".join(outcome.summary.warnings)
    assert "Billed by the real ones" in (outcome.folder / "report.html").read_text(encoding="utf-8")


def test_rising_tiers_need_no_second_bill():
    write_campus(record(tiers(0.05, 650_000, 0.15)))
    assert runner.run([*CAMPUS, "resolution=24h"]).summary.real_bills is None
