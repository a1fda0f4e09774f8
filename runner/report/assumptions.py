"""What the plan was made for, as tables that the page and the workbook share."""

from collections.abc import Iterable, Iterator, Sequence

from campuszero.model.common import CENTRE, ELECTRICITY, KWH_PER_MWH
from campuszero.runner.report import outages
from campuszero.runner.report import wording as say
from campuszero.runner.report.names import Names
from campuszero.runner.report.tables import DOLLARS, NUMBER, TEXT, Cell, Table, by_rows
from campuszero.runner.results.describe.target import listed
from campuszero.runner.results.schema.details import CarrierFacts, Inputs, TechnologyFacts
from campuszero.runner.results.schema.summary import Summary

_Term = tuple[str, str]
"""A subject, and what is assumed of it."""
_TERMS = [("Subject", TEXT), ("Assumption", TEXT)]


class Assumptions:
    def __init__(self, result: Summary, inputs: Inputs, names: Names) -> None:
        self._result, self._inputs, self._names, self._calendar = result, inputs, names, inputs.calendar
        self._carriers = {
            name: facts
            for name, facts in inputs.carriers.items()
            if facts.demand_mwh
            or facts.is_input
            or facts.mean_export_price is not None
            or (name == ELECTRICITY and inputs.has_pumps)
        }
        self.general = [*self._general()]
        self.of_carriers = _joined(
            (say.title(names.carrier(name)), self._of_carrier(name, facts))
            for name, facts in self._carriers.items()
        )
        self.of_technologies = _joined(
            (names.technology(unit.name), self._of_technology(unit)) for unit in inputs.technologies
        )

    def tables(self) -> dict[str, Table]:
        """Those that have any row."""
        tables = {"energy": self._energy(), "rates": self._rates(), "zones": self._zones()}
        tables |= {"technologies": self._technologies(), "constraints": self._constraints()}
        if self._inputs.stages > 1:
            tables |= {"progress": self._progress(), "outlooks": self._outlooks(), "nodes": self._nodes()}
        return {name: table._replace(is_given=True) for name, table in tables.items() if table.columns}

    def in_words(self) -> Table:
        """All that the tables leave out."""
        names, notes = self._names, (("Note on the inputs", text) for text in self._result.notes)
        events = (
            (f"Outage: {names.other(one.name)}", outages.described(one, self._calendar, names))
            for one in self._inputs.outages
        )
        return by_rows(
            "Assumptions", _TERMS, [*self.general, *self.of_carriers, *self.of_technologies, *events, *notes]
        )

    def _dollars(self, by_year: Sequence[float | None], unit: str) -> str:
        return say.schedule(by_year, say.money, unit, self._calendar)

    def _amounts(self, by_year: Sequence[float | None], unit: str) -> str:
        return say.schedule(by_year, say.number, unit, self._calendar)

    def _general(self) -> Iterator[_Term]:
        inputs, result = self._inputs, self._result
        yield "Horizon", say.stages(inputs.stage_lengths)
        yield (
            "A year of operation",
            f"{say.count(inputs.steps, 'step')} of {say.count(inputs.step_hours, 'hour')}",
        )
        yield from self._on_money()
        yield "Area for equipment", self._amounts(inputs.area, " m²")
        yield "Growth of demand", f"{say.percent(inputs.demand_growth)} a year"
        if inputs.emission_limit:
            credit = ", after the credit for exports" * inputs.export_credit
            yield "Limit on CO2", self._amounts(inputs.emission_limit, " t a year") + credit
        if any(inputs.carbon_price):
            yield "Carbon price", self._dollars(inputs.carbon_price, " a tonne")
        if any(price is not None for price in inputs.offset_price):
            yield "Offsets", self._dollars(inputs.offset_price, " a tonne").replace("no limit", "none")
        if inputs.offset_limit:
            yield "Limit on offsets", self._amounts(inputs.offset_limit, " t a year")
        if inputs.repeatable_final_year:
            yield "The last year", "ends with at least as much in each store as it began with"
        if years := result.recorded_years:
            counted = "costs and tonnes" if result.emissions else "costs"
            yield (
                "Recorded years planned for",
                f"{', '.join(years.checked)}; {counted} are those of the profiles' year",
            )
        if inputs.robustness:
            yield (
                "Safety margin",
                f"demand and weather {say.number(inputs.robustness)} standard deviations worse than the "
                "data; the demand and costs in this report include it",
            )

    def _on_money(self) -> Iterator[_Term]:
        inputs = self._inputs
        carried = "; what a year leaves may be spent later" * inputs.budget_carries_over
        yield "Budget for installations", self._dollars(inputs.budget, " a year") + carried
        if loan := inputs.financing:
            yield (
                "Financing",
                f"each year's spending is repaid in {say.count(loan.years, 'equal yearly payment')} from "
                f"that year on, at {say.percent(loan.rate)} after inflation",
            )
        if inputs.existing_debt_service:
            yield "Owed on earlier debt", self._dollars(inputs.existing_debt_service, " a year")
        if inputs.debt_service_limit:
            yield "Limit on debt service", self._dollars(inputs.debt_service_limit, " a year")
        first = self._calendar.name(1 if inputs.discount_first_year else 2)
        yield "Discount factor", f"{say.number(inputs.discount_factor, 4)} a year, from {first}"
        credit = "credited in a straight line" if inputs.salvage else "not credited"
        annuity = "credited as an annuity: equipment is charged only for the years that it serves in the plan"
        yield "Life left at the end", annuity if inputs.salvage_as_annuity else credit

    def _energy(self) -> Table:
        header = [("Carrier", TEXT), ("Demand", "MWh"), ("Peak", "MW"), ("Average price", "$/kWh")]
        header += [("Rise in price", "% a year"), ("Export price", "$/kWh"), ("Demand charge", "$/kW")]
        header += [("CO2", "kg/kWh"), ("Change in CO2", "% a year")]
        rows = (
            (
                say.title(self._names.carrier(name)),
                facts.demand_mwh or None,
                facts.peak_mw or None,
                facts.mean_price / KWH_PER_MWH if facts.purchasable else None,
                100 * facts.price_escalation if facts.purchasable else None,
                None if facts.mean_export_price is None else facts.mean_export_price / KWH_PER_MWH,
                sum(facts.demand_charge) / 12 if facts.demand_charge else None,
                facts.emission_factor,
                100 * facts.emission_factor_change or None,
            )
            for name, facts in self._carriers.items()
        )
        return _filled("Energy", header, (row for row in rows if {*row[1:]} != {None}))

    def _of_carrier(self, name: str, facts: CarrierFacts) -> Iterator[str]:
        if not facts.purchasable:
            yield "it cannot be bought"
        elif any(share is not None for share in facts.purchase_share_limit):
            limit = say.schedule(facts.purchase_share_limit, say.percent, " of demand", self._calendar)
            yield f"limit on purchases: {limit}"
        if facts.import_limit_by_year or facts.import_limit_mw is not None:
            by_year = facts.import_limit_by_year or [facts.import_limit_mw]
            yield f"import limit: {self._amounts(by_year, ' MW')}"
        if facts.export_limit_mw is not None:
            yield f"export limit: {say.number(facts.export_limit_mw)} MW"
        if facts.tariff:
            yield f"tariff: {facts.tariff}"
        if not facts.spills:
            yield "a surplus may not be spilled"
        if any(
            t.kind == "storage" and t.carrier == name and not t.operation for t in self._inputs.technologies
        ):
            yield (
                f"storage is {say.percent(facts.charge_efficiency)} efficient in and "
                f"{say.percent(facts.discharge_efficiency)} out, and loses "
                f"{say.percent(facts.self_discharge)} an hour"
            )

    def _rates(self) -> Table:
        header = [("Carrier", TEXT), ("Charge", TEXT), ("When", TEXT), ("Tier", TEXT), ("Rate", NUMBER)]
        rows = (
            (say.title(self._names.carrier(name)), one.charge, one.when, one.tier or None, one.rate, one.unit)
            for name, sheet in self._inputs.rate_sheets.items()
            for one in sheet
        )
        return _filled("Tariff rates", [*header, ("Unit", TEXT)], rows)

    def _zones(self) -> Table:
        zones, carrier = self._inputs.zones, self._names.carrier
        demands = [name for name in self._carriers if any(name in zone.demand_mwh for zone in zones)]
        header = [("Zone", TEXT), *((f"{say.title(carrier(name))} demand", "MWh") for name in demands)]
        rows = (
            (
                self._names.zone(zone.name),
                *map(zone.demand_mwh.get, demands),
                "all" if zone.name == CENTRE else listed([*map(carrier, zone.balances)]) or None,
                None if {*zone.area} == {None} else self._amounts(zone.area, " m²"),
            )
            for zone in zones
        )
        return _filled("Zones", [*header, ("Has its own", TEXT), ("Area", TEXT)], rows)

    def _technologies(self) -> Table:
        header = [("Technology", TEXT), ("Size", NUMBER), ("Unit", TEXT), ("Cost to install", DOLLARS)]
        header += [("Upkeep a year", DOLLARS), ("Upkeep change by year built", "%"), ("Life", "years")]
        header += [
            ("Wear", "% a year"),
            ("Area", "m²"),
            ("Units in place", NUMBER),
            ("Whole units only", TEXT),
        ]
        rows = (
            (
                *(self._names.technology(t.name), t.size, t.unit, t.cost, t.om_cost),
                *(100 * (t.om_change - 1) or None, t.lifetime, 100 * t.degradation or None, t.area or None),
                t.existing + sum(one.units for one in t.installed) or None,
                "yes" if t.integer else "no",
            )
            for t in self._inputs.technologies
        )
        return _filled("Technologies", header, rows)

    def _of_technology(self, t: TechnologyFacts) -> Iterator[str]:
        names, calendar = self._names, self._calendar
        yield f"in {names.zone(t.zone)}" * (t.zone != CENTRE and t.name == t.family)
        yield names.operation(t)
        if t.existing and t.existing_years is not None:
            yield f"those in place serve until {calendar.name(t.existing_years)}"
        if t.existing and t.existing_om_cost is not None:
            yield f"upkeep of ${say.number(t.existing_om_cost)} a year for each unit in place"
        if t.existing and t.retirable:
            price = f"for {say.money(t.closing_cost)} each" if t.closing_cost else "at no cost"
            yield f"those in place may close early, {price}"
        if t.installed:
            yield f"an earlier plan ordered {say.count(sum(one.units for one in t.installed), 'unit')}"
        if t.max_units is not None:
            yield f"at most {say.count(t.max_units, 'unit')}"
        if t.requires:
            yield f"only with {names.technology(t.requires)}"
        if t.first_year > 1:
            yield f"can be ordered from {calendar.name(t.first_year)}"
        if t.lead_time:
            yield f"enters service {say.count(t.lead_time, 'year')} after the order"
        if t.grant:
            yield f"a grant pays {say.schedule(t.grant, say.percent, '', calendar)}"
        if t.failure_rate:
            yield (
                f"in the simulation a unit fails {say.count(t.failure_rate, 'time')} a year, for "
                f"{say.number(t.repair_hours)} h"
            )
        yield say.commitments(t.committed, calendar)
        yield "no more can be built" * (not t.buildable)

    def _progress(self) -> Table:
        header = [("Technology", TEXT), ("Branch", TEXT), ("Chance", "%"), ("Change in cost", "%")]
        names, rows = self._names, list[Sequence[Cell]]()
        for fork in self._inputs.advancements:
            own = {
                names.technology(t.family): t for t in self._inputs.technologies if t.advancement == fork.name
            }
            rows += [
                (
                    ", ".join(own) + say.entering(fork.stages),
                    names.other(f"{fork.name} {one.name}") + " (cannot be ordered)" * (not one.available),
                    *(100 * one.probability, 100 * (one.cost - 1), 100 * (one.efficiency - 1), fork.years),
                )
                for one in fork.branches
            ]
        return _filled(
            "Progress of technology", [*header, ("Change in efficiency", "%"), ("Over", "years")], rows
        )

    def _outlooks(self) -> Table:
        header = [("Outlook", TEXT), ("Branch", TEXT), ("Chance", "%"), ("Change", TEXT), ("Over", "years")]
        names = self._names
        rows = (
            (
                names.other(fork.name) + say.entering(fork.stages),
                *(names.other(one.name), 100 * one.probability),
                *(say.factors(one.factors, name_of=names.carrier), fork.years),
            )
            for fork in self._inputs.outlooks
            for one in fork.branches
        )
        return _filled("Outlooks", header, rows)

    def _nodes(self) -> Table:
        header = [("Node", TEXT), ("After", TEXT), ("Chance from there", "%"), ("Change", TEXT)]
        names = self._names
        rows = (
            (
                *(names.other(node.name), names.other(node.parent), 100 * node.probability),
                say.factors(node.multipliers, node.available, names.carrier),
            )
            for node in self._inputs.given_nodes
            if node.parent
        )
        return _filled("Scenarios", header, rows)

    def _constraints(self) -> Table:
        header = [("Name", TEXT), ("In every year and scenario", TEXT), ("At least", TEXT), ("At most", TEXT)]
        names, rows = self._names, []
        for one in self._inputs.constraints:
            name_of = names.technology if one.of in ("orders", "in_service", "running") else names.carrier
            terms = {name_of(name): weight for name, weight in one.sum.items()}
            bounds = (self._amounts(bound, "") for bound in (one.at_least, one.at_most))
            rows.append((names.other(one.name), one.model_copy(update={"sum": terms}).summed, *bounds))
        return _filled("Constraints", header, rows)


def _joined(terms: Iterable[tuple[str, Iterable[str]]]) -> list[_Term]:
    """A phrase may have semicolons of its own, so each becomes a sentence."""
    sentences = ((name, " ".join(f"{say.title(one)}." for one in own if one)) for name, own in terms)
    return [(name, text) for name, text in sentences if text]


def _filled(title: str, header: Sequence[tuple[str, str]], rows: Iterable[Sequence[Cell]]) -> Table:
    """Without the columns that are empty."""
    columns = by_rows(title, header, rows).columns
    return Table(title, [column for column in columns if any(cell is not None for cell in column.cells)])
