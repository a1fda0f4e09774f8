"""The report of one run: which sections, figures and tables its stored parts allow."""

from functools import partial
from typing import Any

from campuszero.runner.report import outages, simulation, tables, timing
from campuszero.runner.report.assumptions import Assumptions
from campuszero.runner.report.figures import (
    bounds,
    costs,
    flows,
    network,
    survival,
    timeline,
    weather,
    week,
    years,
)
from campuszero.runner.report.figures.tree import TreeDrawing
from campuszero.runner.report.headlines import cautions, cut_in_co2, foremost, headlines, plain_part, promise
from campuszero.runner.report.names import Names
from campuszero.runner.report.outlook import Cash, Outlook, likeliest, lots_of
from campuszero.runner.report.page import Drawings, Page
from campuszero.runner.report.paper.base_case import tables_of_run
from campuszero.runner.results.describe.target import listed
from campuszero.runner.results.schema.details import Details, Operation
from campuszero.runner.results.schema.summary import AsToday, Summary


def run_page(result: Summary, details: Details) -> Page:
    return _RunPage(result, details).page()


class _RunPage:
    """Each `_add` method gives the page one more part, if the run has what it needs."""

    def __init__(self, result: Summary, details: Details) -> None:
        self.result, self.details = result, details
        self.planning, self.inputs = self.details.planning, self.details.planning.inputs
        self.carriers = {name: facts for name, facts in self.inputs.carriers.items() if facts.demand_mwh > 0}
        self.names = Names.of(self.inputs)
        self.assumptions = Assumptions(result, self.inputs, self.names)
        self.cautions = cautions(result, self.planning, self.names)
        self.drawings: Drawings = {}
        self.tables: dict[str, tables.Table] = {}
        """On the page, by name. The workbook has the same, but for those that `sheets` replaces."""
        self.sheets: dict[str, tables.Table] = {}
        self.content: dict[str, Any] = {
            "result": self.result,
            "details": self.details,
            "inputs": self.inputs,
            "calendar": self.inputs.calendar,
            "scenarios": sum(node.stage == self.inputs.stages - 1 for node in self.inputs.nodes),
            "carriers": self.carriers,
            "demands": listed([*map(self.names.carrier, self.carriers)]),
            "names": self.names,
            "assumptions": self.assumptions,
            "promise": promise(self.result, self.details, self.names),
            "plain_part": plain_part,
            "cautions": self.cautions,
            "foremost": foremost(self.cautions),
            "today": self.result.as_today or self._buying(),
            "listed": listed,
            "timing": timing,
            "outages": outages,
            "cost_label": tables.cost_label,
            "cost_parts": tables.cost_parts,
            "operation": self.planning.operation,
            "outlook": None,
            "tables": self.tables,
            "is_history": self.details.config.get("simulation", {}).get("name") == "history",
        }

    def page(self) -> Page:
        result, inputs, names = self.result, self.inputs, self.names
        sheets, given = [], self.assumptions.tables()
        if self.planning.investments is not None:
            self.content["outlook"] = outlook = Outlook(inputs, self.planning.investments)
            if result.replanning and result.replanning.changes:
                self.tables["changes"] = tables.changes(result.replanning, inputs, names)
            self._add_equipment(outlook)
            if (operation := self.planning.operation) is not None:
                self._add_costs(outlook, operation)
                self._add_emissions(outlook, operation)
                self._add_operation(outlook, operation)
            if result.ranges:
                self.tables["ranges"] = tables.ranges(result.ranges, inputs, names)
                if result.ranges.timings:
                    self.tables["timings"] = tables.timings(result.ranges, inputs, names)
            if result.risk:
                self.tables["risk"] = tables.risk(result.risk)
            self._add_outages()
            statements = [*self.content["promise"], *(one.text for one in self.cautions)]
            sheets = [headlines(result, outlook, statements), *(self.tables | self.sheets).values()]
            sheets += simulation.sheets(result.simulation, inputs, names) if result.simulation else []
            sheets += [self.assumptions.in_words(), *given.values()]
        self.tables |= given
        self._add_evidence()
        return Page("run.html", self.content, self.drawings, sheets, tables_of_run(result, self.details))

    def _buying(self) -> AsToday | None:
        """For a folder without that solve: one of the first release, or of an edited plan."""
        buying, cost = self.inputs.cost_of_buying, self.result.expected_cost
        return (
            None
            if buying is None
            else AsToday(cost=buying, extra_cost=None if cost is None else cost - buying)
        )

    def _add_equipment(self, outlook: Outlook) -> None:
        self.content["leaf"] = leaf = likeliest(outlook)
        if lots := lots_of(outlook, leaf):
            self.drawings["timeline"] = partial(timeline.timeline, lots, self.inputs, self.names)
            self.tables["timeline"] = tables.timeline(lots, self.inputs, self.names)
        if closed := outlook.closings(leaf):
            self.tables["closings"] = tables.closings(closed, self.inputs, self.names)
        if closed := outlook.closings():
            self.sheets["closings"] = tables.closings(closed, self.inputs, self.names, by_node=True)
        if outlook.built.any():
            tree = TreeDrawing.of(outlook)
            self.content["tree_is_averaged"] = tree.layout.averaged
            self.drawings["scenario_tree"] = tree.draw
            self.drawings["spending"] = partial(years.spending, outlook)
            self.sheets["all_orders"] = tables.all_orders(outlook)
        if outlook.changing:
            self.drawings["capacity"] = partial(years.capacity, outlook)

    def _add_costs(self, outlook: Outlook, operation: Operation) -> None:
        totals = outlook.by_path(operation.cost).sum(axis=1)
        self.content["cost_range"] = totals.min(), totals.max()
        self.tables["costs"] = tables.costs(self.result, self.names)
        if len(totals) > 1:
            self.drawings["scenario_costs"] = partial(costs.scenario_costs, totals, outlook.probability)
        if (ledger := operation.ledger) is None:
            return
        plan = Cash(self.inputs, ledger, outlook.spread(outlook.contract_payments).expected)
        today = Cash(self.inputs, self.planning.as_today) if self.planning.as_today else None
        self.content["payback_year"] = plan.payback_year(today) if today else None
        self.drawings["cash_flow"] = partial(costs.cash_flow, plan, today)
        self.tables["cash_flow"] = tables.cash_flow(plan, today)
        if any(ledger.debt_service):
            self.drawings["debt_service"] = partial(costs.debt_service, ledger, self.inputs)
            self.sheets["debt_service"] = tables.debt_service(self.inputs, ledger)
        if plan.bills or (today and today.bills):
            self.drawings["bills"] = partial(costs.bills, plan, today)
            self.tables["bills"] = tables.bills(plan, today, (1, self.inputs.years))
            self.sheets["bills"] = tables.bills(plan, today, range(1, self.inputs.years + 1))

    def _add_emissions(self, outlook: Outlook, operation: Operation) -> None:
        if (tonnes := operation.tonnes) is not None:
            today = self.planning.as_today
            self.drawings["emissions"] = partial(years.emissions, outlook, tonnes, today)
            self.tables["emissions"] = tables.emissions(outlook, tonnes, operation.ledger, today)
            self.content["cut_in_co2"] = cut_in_co2(self.result, outlook)
        if any(facts.actual_mwh is not None for facts in self.inputs.carriers.values()):
            self.tables["actual"] = tables.actual_purchases(self.inputs, self.result.as_today, self.names)

    def _add_operation(self, outlook: Outlook, operation: Operation) -> None:
        if operation.purchased_share:
            self.drawings["purchases"] = partial(years.purchases, outlook, operation)
        if operation.network:
            self.drawings["network"] = partial(network.network, operation.network, outlook)
            self.tables["network"] = tables.network(operation.network, self.inputs, self.names)
        if not self.carriers:
            return
        self.drawings["hardest_week"] = partial(
            week.hardest_week, operation.hardest_week, self.inputs, self.names
        )
        if operation.stores:
            self.drawings["stores"] = partial(week.stores, operation.stores, self.names)
        if diagrams := [flows.lay_out(balance.flows, self.names) for balance in operation.balances]:
            draw = partial(
                flows.energy_flows, largest=flows.largest_column(diagrams), carriers=[*self.inputs.carriers]
            )
            for name, columns in zip(("flows_first_year", "flows_last_year"), diagrams, strict=False):
                self.drawings[name] = partial(draw, columns)
            self.tables["flows"] = tables.energy_flows(operation.balances, self.inputs, self.names)

    def _add_outages(self) -> None:
        result, inputs, calendar, names = self.result, self.inputs, self.inputs.calendar, self.names
        if result.resilience and result.resilience.differences:
            self.tables["resilience"] = outages.differences(result.resilience, names)
        if (study := result.outages) and study.years:
            self.tables["outages"] = outages.years_table(
                study, calendar, inputs.steps * inputs.step_hours, names
            )
            self.drawings["survival"] = partial(survival.curves, study.survival, calendar)
            self.drawings["survival_map"] = partial(survival.maps, study.survival, calendar)
        if result.simulation and (found := result.simulation.unmet_episodes):
            self.tables["episodes"] = outages.episodes(
                found, calendar, names, is_history=self.content["is_history"]
            )

    def _add_evidence(self) -> None:
        details, history = self.details, self.planning.history
        if sum(bool(bounds.known_bounds([row])) for row in history) > 1:
            self.drawings["convergence"] = partial(bounds.convergence, history)
        if details.clusters:
            self.drawings["clusters"] = partial(weather.clusters, details.clusters)
            if (first := details.clusters[0]).standardised:
                self.drawings["daily_profiles"] = partial(weather.daily_profiles, first)
                self.drawings["cluster_calendar"] = partial(weather.cluster_calendar, first)
        if found := self.result.simulation:
            self.content["estimates"] = [*simulation.estimates(found, self.inputs, self.names)]
        if details.outcomes:
            draw = weather.weather_years if self.content["is_history"] else weather.distributions
            self.drawings["simulation"] = partial(draw, details.outcomes, self.inputs, self.names)
