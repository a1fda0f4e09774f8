"""What a board reads: the comparison with today, the years' money and energy, and the workbook."""

from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from campuszero.algorithms.analyses.baseline import Baseline
from campuszero.runner.report import write_report
from campuszero.runner.report.figures.flows import lay_out
from campuszero.runner.results import read_plan, read_result, write_run
from campuszero.runner.results.describe.target import describe_scope
from campuszero.runner.results.schema.details import Flow, read_details
from tests.runner.report.cases import GAS, HYDROGEN, NAMES, gas_campus, labels, words
from tests.runner.results.runs import run_of


@pytest.fixture
def report(report_of):
    return report_of("gas")


def sheet(report, name, index=0):
    return pd.read_excel(report.with_name("plan.xlsx"), name, index_col=index, engine="calamine")


def expected(table, column):
    """By calendar year, from a table by node and year."""
    return (table[column] * table.probability).groupby(table.calendar_year).sum().to_numpy()


def test_the_comparison_with_today_follows_from_the_two_plans(report):
    result, annual = read_result(report.parent), pd.read_csv(report.with_name("annual.csv"))
    today, profiles = result.as_today, gas_campus().instance.profiles
    electricity, heat = (profiles.demand[carrier].sum() for carrier in ("electricity", "heat"))
    now = 0.4 * electricity + 0.2 * 1.2 * heat
    assert today.emissions.first_year == pytest.approx(now)
    avoided = 4 * now + 2 * 0.3 * 0.1 * 0.2 * 1.2 * heat - expected(annual, "tonnes").sum()
    offsets, extra = expected(annual, "offsets").sum(), result.risk.safer.expected - today.cost
    assert min(offsets, result.costs.risk_premium) > 1
    assert (today.tonnes_avoided, today.extra_cost) == pytest.approx((avoided, extra))
    assert today.cost_per_tonne == pytest.approx(extra / (avoided + offsets))
    assert f"CO2 a year {now:,.0f} t →" in words(report)


def test_the_cash_flow_discounts_to_the_cost_of_each_side(report):
    result, cash = read_result(report.parent), sheet(report, "Cash flow").drop("Total")
    assert list(cash.index) == [2027, 2028, 2029, 2030]
    discount, today = 0.9 ** np.arange(1, 5), result.as_today
    assert discount @ cash["The plan ($)"] == pytest.approx(result.expected_cost - result.costs.salvage)
    assert discount @ cash["As today ($)"] == pytest.approx(today.cost - today.costs.salvage)
    assert discount @ cash["Upkeep ($)"] == pytest.approx(result.costs.om + result.costs.existing_om)
    assert cash.iloc[-1, -1] == pytest.approx(result.costs.salvage - today.costs.salvage - today.extra_cost)
    orders = pd.read_csv(report.with_name("plan.csv"))
    assert cash["Installations ($)"].tolist() == pytest.approx(expected(orders, "cost"))


def test_the_bills_parts_add_up_to_those_of_annual_csv(report):
    annual, bills = pd.read_csv(report.with_name("annual.csv")), sheet(report, "Energy bills")
    planned = bills.filter(like="The plan")
    assert {"Electricity: energy", "Electricity: demand charges", "Electricity: exports"} < {*bills.index}
    assert planned.filter(like="Electricity", axis=0).sum().tolist() == pytest.approx(
        expected(annual, "electricity_bill")
    )
    assert planned.loc[f"{GAS}: energy"].tolist() == pytest.approx(expected(annual, f"{GAS}_bill"))


def test_each_carrier_balances_and_the_stores_are_those_of_the_dispatch(report):
    operation = read_details(report.parent).planning.operation
    flows = sheet(report, "Energy flows", [0, 1])
    assert flows.groupby(level=0).sum().to_numpy() == pytest.approx(0, abs=0.01)
    year = pd.read_parquet(report.with_name("dispatch.parquet")).query("calendar_year == 2030")
    year = year[year.node == operation.hardest_week.node]
    made = year["electricity_from_fuel cell_mwh"].sum()
    assert made > 1 and flows.loc["electricity", "Made by fuel cell"]["2030 (MWh)"] == pytest.approx(made)
    (store,), weeks = operation.stores, year[f"{HYDROGEN}_stored_mwh"].to_numpy().reshape(3, -1)
    assert np.array([store.lowest, store.mean, store.highest]) == pytest.approx(
        np.array([weeks.min(axis=1), weeks.mean(axis=1), weeks.max(axis=1)])
    )


def test_the_timeline_knows_lead_times_and_what_is_in_place(report):
    lots = sheet(report, "Timeline")[["Ordered", "Enters service", "Serves until"]]
    assert lots.loc["pipes"].tolist() == [2027, 2028, 2057]
    assert lots.loc[["boiler"]].iloc[0, ::2].tolist() == ["in place", 2028]
    assert {"Being built", "Retires", "1 unit", "2027"} <= {*labels(report, "timeline")}


def test_the_calendar_names_every_year_and_keys_still_count_from_1(report):
    assert "reaches net zero CO2 in 2030" in words(report) and "year 1" not in words(report).lower()
    run = gas_campus()
    assert read_plan(report.parent, run.instance) == pytest.approx(run.result.plan.units)


def test_outlooks_are_named_in_the_tree(report):
    assert "Node 3: sun slow, market tight" in " ".join(labels(report, "scenario_tree"))
    assert [node.prospects for node in read_details(report.parent).planning.inputs.nodes[:3]] == [
        [],
        ["calm"],
        ["tight"],
    ]
    assert "in the likeliest scenario (sun fast, market calm)" in words(report)


def test_safety_is_the_difference_between_two_plans(report):
    run, risk = gas_campus(), read_result(report.parent).risk
    by_node = run.neutral_plan.node_year_costs.sum(axis=1).reshape(-1, 2).sum(axis=1)
    assert risk.neutral.worst == pytest.approx(by_node[0] + by_node[1:].max())
    assert risk.neutral.expected == pytest.approx(run.neutral_plan.costs.total)
    assert 0.2 * risk.safer.expected + 0.8 * risk.safer.tail == pytest.approx(run.result.upper_bound)
    assert f"On average${risk.extra_on_average:,.0f} more" in words(report)


def test_the_ranges_are_shown_as_capacity(report):
    panels = next(one for one in gas_campus().ranges.ranges if one.technology == "panels")
    row = sheet(report, "Ranges").loc["panels"].tolist()
    assert row == pytest.approx(["Needed in any good plan", *(2 * units for units in panels[1:4]), "MW"])


@pytest.mark.parametrize(("case", "names"), [("gas", [GAS, HYDROGEN]), ("odd names", NAMES)])
def test_names_stay_text_in_the_workbook(report_of, case, names):
    book = openpyxl.load_workbook(report_of(case).with_name("plan.xlsx"))
    cells = [cell for page in book for row in page.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {*names} <= {cell.value for cell in cells}
    assert all(cell.quotePrefix for cell in cells if cell.value == "=1+1")


def test_a_carriers_name_is_no_formula_in_annual_csv(report):
    assert f"'{HYDROGEN}_bill" in pd.read_csv(report.with_name("annual.csv"))


def test_a_campus_without_emission_factors_hears_nothing_of_tonnes(report_of):
    assert not any(word in words(report_of("whole")) for word in ("CO2", "tonne"))
    assert "Emissions" not in openpyxl.load_workbook(report_of("whole").with_name("plan.xlsx")).sheetnames


def test_without_an_answer_for_today_nothing_is_compared(tmp_path):
    write_run(tmp_path, replace(gas_campus(), baseline=Baseline(note="The plant falls short.")))
    text = words(write_report(tmp_path))
    assert "There is no comparison with carrying on as today. The plant falls short." in text
    assert "from 2027 of the plan" in text and "For each tonne" not in text and "As today" not in text


def test_a_loaded_plan_keeps_its_comparison(report, tmp_path):
    run = gas_campus()
    loaded = run_of(run.instance, origin="loaded", source=report.parent, units=run.result.plan.units)
    assert write_run(tmp_path, loaded).as_today == read_result(report.parent).as_today
    assert describe_scope(read_result(tmp_path), {}).endswith("and for no other.")


@given(
    st.lists(
        st.tuples(st.sampled_from("abcd"), st.booleans(), st.sampled_from("pqr"), st.integers(1, 99)),
        unique_by=lambda flow: flow[:3],
    )
)
def test_any_network_flows_from_left_to_right_and_loses_nothing(machines):
    flows = [Flow(carrier=c, kind=kind, mwh=50) for c in "abcd" for kind in ("purchased", "demand")]
    flows += [
        Flow(carrier=c, kind="made" if made else "taken", name=name, mwh=mwh)
        for c, made, name, mwh in machines
    ]
    columns = lay_out(flows)
    for column, following in zip(columns, [*columns[1:], []], strict=True):
        assert all(link.target in following for node in column for link in node.out_of)
    for node in (node for column in columns for node in column if node.role in ("carrier", "process")):
        own = [flow for flow in flows if node.label.lower() in (flow.carrier, flow.name)]
        sides = [sum(flow.mwh for flow in own if flow.is_supply == side) for side in (True, False)]
        assert [node.taken, node.given] == (sides if node.role == "carrier" else sides[::-1])
