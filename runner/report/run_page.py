"""The report of one run: which sections and figures its stored parts allow."""

from functools import partial
from pathlib import Path
from typing import Any

from runner.report.figures import bounds, costs, weather, week, years
from runner.report.figures.tree import TreeDrawing
from runner.report.outlook import Outlook
from runner.report.page import Drawings, Page
from runner.results.details import Operation, read_details
from runner.results.summary import read_result
from runner.results.target import describe_target, listed


def run_page(folder: Path) -> Page:
    result, details = read_result(folder), read_details(folder)
    planning, inputs = details.planning, details.planning.inputs
    content: dict[str, Any] = {
        "result": result,
        "details": details,
        "inputs": inputs,
        "scenarios": sum(node.stage == inputs.stages - 1 for node in inputs.nodes),
        "carriers": {name: facts for name, facts in inputs.carriers.items() if facts.demand_mwh > 0},
        "target": describe_target(inputs),
        "listed": listed,
        "operation": planning.operation,
        "outlook": None,
        "is_history": details.config.get("simulation", {}).get("name") == "history",
    }
    drawings: Drawings = {}
    if planning.investments is not None:
        content["outlook"] = outlook = Outlook(inputs, planning.investments)
        if outlook.built.any():
            tree = TreeDrawing.of(outlook)
            content["tree_is_averaged"] = tree.layout.averaged
            drawings["scenario_tree"] = tree.draw
            drawings["spending"] = partial(years.spending, outlook)
        if outlook.in_use:
            drawings["capacity"] = partial(years.capacity, outlook)
        if planning.operation is not None:
            _add_operation(outlook, planning.operation, content, drawings)
    if sum(bool(bounds.known_bounds([row])) for row in planning.history) > 1:
        drawings["convergence"] = partial(bounds.convergence, planning.history)
    if details.clusters:
        drawings["clusters"] = partial(weather.clusters, details.clusters)
    if details.outcomes:
        draw = weather.weather_years if content["is_history"] else weather.distributions
        drawings["simulation"] = partial(draw, details.outcomes, list(content["carriers"]))
    return Page(folder, "run.html", content, drawings)


def _add_operation(
    outlook: Outlook, operation: Operation, content: dict[str, Any], drawings: Drawings
) -> None:
    totals = outlook.by_path(operation.cost).sum(axis=1)
    content["cost_range"] = totals.min(), totals.max()
    if len(totals) > 1:
        drawings["scenario_costs"] = partial(costs.scenario_costs, totals, outlook.probability)
    if operation.tonnes is not None:
        drawings["emissions"] = partial(years.emissions, outlook, operation.tonnes)
    if operation.purchased_share:
        drawings["purchases"] = partial(years.purchases, outlook, operation)
    if carriers := list(content["carriers"]):
        drawings["hardest_week"] = partial(
            week.hardest_week, operation.hardest_week, carriers, outlook.inputs.step_hours
        )
