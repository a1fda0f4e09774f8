"""Labels, capital, debt, contracts, actual purchases, a plan made again, and the assumptions."""

from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

from campuszero.data.rates.record import Record
from campuszero.runner.inputs.tariffs import rate_sheet
from campuszero.runner.report.headlines import plain_part
from campuszero.runner.report.names import Names
from campuszero.runner.report.run_page import run_page
from campuszero.runner.results import read_result
from campuszero.runner.results.folder import results_of
from campuszero.runner.results.schema.details import read_details
from tests.runner.report.cases import COARSE, LABELS, board, labels, words
from tests.runner.report.test_board import sheet
from tests.runner.results.runs import base_run, simulation_of


@pytest.fixture
def report(report_of):
    return report_of("board")


def test_the_first_screen_has_capital_debt_and_contracts(report):
    """$8M and $4M are spent in years 1 and 3, and repaid in two payments each. Three contracts are signed
    in year 1 at half of $200,000, and serve in years 2 and 3.
    """
    payment = 1 / (1 / 1.1 + 1 / 1.1**2)
    cash, summary = sheet(report, "Cash flow").drop("Total"), sheet(report, "Summary")["Value"]
    assert cash["Debt service ($)"].tolist() == pytest.approx([payment * m * 1e6 for m in (8, 8, 4, 4)])
    assert cash["New contracts ($)"].tolist() == pytest.approx([0, 3e5, 3e5, 0])
    assert cash["Upkeep ($)"].max() < 100
    assert summary["Capital of the whole programme"] == pytest.approx(12e6)
    assert summary["Peak debt service, in 2031"] == pytest.approx(8e6 * payment)
    for part in (
        "Capital, 4 years $12.00M $8.00M of it in 2031–2032",
        "Peak debt service $4.61M a year",
        "New contracts $300,000 a year at their peak, in 2032; $600,000 in all",
    ):
        assert part in words(report)


def test_round_off_is_no_money(report):
    assert -50 < read_result(report.parent).costs["exports"] < -0.5
    assert "Earned by exports" not in words(report) and "Electricity: exports" not in words(report)
    assert not sheet(report, "Energy bills").filter(like="exports", axis=0).size


def test_todays_co2_is_that_of_the_actual_purchases(report):
    result, actual = read_result(report.parent), 0.4 * 1000 + 0.2 * 10 * 300
    cut = 100 * (1 - result.emissions.final_year / actual)
    assert f"{actual:,.0f} t →" in words(report)
    assert f"a cut of {cut:.3g}% from last year&#39;s actual purchases" in words(report)
    assert sheet(report, "Summary")["Value"]["CO2 today"] == pytest.approx(actual)
    modelled = 0.45 * 21 * 24
    assert sheet(report, "Actual purchases").loc["Natural gas"].tolist() == pytest.approx(
        ["MWh", 300, modelled, 100 * (modelled / 300 - 1)]
    )


def test_what_an_earlier_plan_installed_is_plant_in_place(report):
    lots = sheet(report, "Timeline").loc["roof pv", ["Capacity", "Ordered", "Serves until"]]
    assert lots.to_numpy().tolist() == [[4, "in place", 2033], [6, "earlier", 2036], [2, 2033, 2037]]
    assert sheet(report, "Technologies").loc["roof pv", "Units in place"] == 5
    assert sheet(report, "Changes").loc["roof pv"].tolist() == pytest.approx(
        ["order", "MW", 5, 2031, 2, 2033]
    )
    assert "It had $12.00M left to pay" in words(report)


def test_the_assumptions_are_on_the_page_and_in_the_workbook(report):
    given = sheet(report, "Assumptions")["Assumption"]
    for subject, part in {
        "Financing": "2 equal yearly payments from that year on, at 10%",
        "Limit on debt service": "$9.00M a year",
        "Budget for installations": "may be spent later",
        "Limit on offsets": "no limit in 2031–2033; 5,000 t a year in 2034",
        "Life left at the end": "annuity",
        "Electricity": "5 MW in 2031–2032; 7.5 MW in 2033–2034",
        "Burner (burner_a)": "1.1 natural gas into 1 high-pressure steam",
    }.items():
        assert part in given[subject] and part in words(report)
    assert sheet(report, "Tariff rates").loc["Electricity"].tolist() == ["Energy", "Jun–Sep", 0.1234, "$/kWh"]
    assert "0.1234" in words(report)


def test_labels_stay_text_and_the_files_keep_the_names(report):
    cells = [
        cell for page in openpyxl.load_workbook(report.with_name("plan.xlsx")) for row in page for cell in row
    ]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {*LABELS, "Coils (North campus)", "gas market green"} <= {cell.value for cell in cells}
    assert {f"{label}, MW" for label in LABELS[:2]} <= {*labels(report, "scenario_tree")}
    assert "Continued from the right end above" in labels(report, "flows_first_year")
    orders = pd.read_csv(report.with_name("plan.csv"))
    assert {*orders.branch.dropna()} == {"g", "r"} and "sun_ppa" in {*orders.technology}


def test_a_scenario_is_named_for_the_forks_of_its_own_stages(report):
    inputs = read_details(report.parent).planning.inputs
    assert Names.of(inputs).scenarios == {1: "", 2: "gas market green", 3: "gas market reference"}
    later = inputs.model_copy(
        update={
            "outlooks": [inputs.outlooks[0].model_copy(update={"stages": [3]})],
            "replanned": inputs.replanned.model_copy(update={"branches": ["", ""]}),
        }
    )
    assert Names.of(later).scenarios[3] == "gas market reference"


def test_a_carrier_that_the_actual_purchases_omit_is_pointed_out():
    site = replace(board().instance.site, actual_purchases={"electricity": 1000})
    results = results_of(replace(board(), instance=replace(board().instance, site=site), facts=None))
    first = run_page(results.summary, results.details).content["foremost"]
    assert first.plain.startswith("Today's CO2 leaves out natural gas, fuel b")


def test_the_workbook_has_the_simulation_and_its_unmet_demand():
    results = results_of(replace(base_run(), simulation=simulation_of(base_run().instance)))
    found = results.summary.simulation
    spread = {"confidence_intervals": found.confidence_intervals, "percentiles": found.percentiles}
    update = {name: own | {"unmet_mwh_heat": own["purchase_cost"]} for name, own in spread.items()}
    found = found.model_copy(update={"unmet_mwh": {"heat": 12.5}, **update})
    page = run_page(results.summary.model_copy(update={"simulation": found}), results.details)
    rows = {table.title: {row[0]: row[1:] for row in table.rows} for table in page.sheets}
    assert rows["Summary"]["Demand unmet in the simulation"][0] == rows["Summary"]["Of that, heat"][0] == 12.5
    assert rows["Simulation"]["Heat demand unmet over 4 years"][:2] == ("MWh", 12.5)
    assert rows["Simulation"]["Cost of purchases over 4 years"][1] == found.purchase_cost


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        (COARSE, "Steps of 24 h hide peaks."),
        ("Gas is $3.50 a kWh. Set site.price.gas.", "Gas is $3.50 a kWh."),
        ("meters.csv: a value was filled.", ""),
    ],
)
def test_the_plain_part_ends_before_the_first_key(text, plain):
    assert plain_part(text) == plain


def test_a_rate_sheet_says_when_each_rate_holds():
    off, summer = [0] * 24, [0] * 13 + [1] * 8 + [0] * 3
    weekdays = [off] * 5 + [summer] * 4 + [off] * 3
    record = Record.model_validate(
        {
            "energyratestructure": [
                [{"rate": 0.05, "max": 1000}, {"rate": 0.04}],
                [{"rate": 0.25, "adj": 0.125, "sell": 0.03}],
            ],
            "energyweekdayschedule": weekdays,
            "energyweekendschedule": [off] * 12,
            "demandratestructure": [[{"rate": 0}], [{"rate": 9}]],
            "demandweekdayschedule": weekdays,
            "demandweekendschedule": [off] * 12,
            "flatdemandstructure": [[{"rate": 4}]],
            "flatdemandmonths": [0] * 12,
            "lookbackpercent": 0.5,
            "fixedchargefirstmeter": 20,
            "fixedchargeunits": "$/day",
        }
    )
    peak = "Jun–Sep: weekdays 13:00–21:00"
    rest = "Jan–May, Oct–Dec; Jun–Sep: weekdays 0:00–13:00, 21:00–24:00 and weekends"
    assert [tuple(dict(line).values()) for line in rate_sheet(record)] == [
        ("Energy", rest, "up to 1,000 kWh", 0.05, "$/kWh"),
        ("Energy", rest, "the rest", 0.04, "$/kWh"),
        ("Energy", peak, "", 0.375, "$/kWh"),
        ("Demand", "All year", "", 4, "$/kW"),
        ("Time-of-use demand", peak, "", 9, "$/kW"),
        ("Least demand billed", "All year", "", 50, "% of an earlier peak"),
        ("Fixed", "All year", "", 20, "$/day"),
        ("Exports", peak, "", 0.03, "$/kWh"),
    ]
