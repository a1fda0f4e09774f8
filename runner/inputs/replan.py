"""From a stored plan to what `replan` starts from: the fleet, the debts, and the node of the tree."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from pydantic import ValidationError

from campuszero.data.files.text import read_text
from campuszero.errors import ConfigError, InputError, did_you_mean
from campuszero.model.campus.site import Financing
from campuszero.model.campus.technology import Installed
from campuszero.model.campus.topology import Topology
from campuszero.model.keys import LONGEST_HORIZON
from campuszero.model.replanning import Start
from campuszero.model.scenarios.tree import Node, ScenarioTree
from campuszero.runner.config.explain import explain
from campuszero.runner.config.limits import check_yaml
from campuszero.runner.config.replan import FleetFile, InstalledEntry, PlantEntry
from campuszero.runner.config.schema import Config
from campuszero.runner.results.folder import Results
from campuszero.runner.results.schema.details import Calendar, Planning, TreeNode
from campuszero.runner.results.schema.replanning import Earlier, Replanned

_HEADER = """\
# The campus at the start of {year}, as the plan in {run} left it.
# Correct it to what really stands, and plan again with replan.fleet=FILE as well.
#
# existing: what is left of the units that the first plan began with.
# installed: later units, with their first year of service, which for some is yet to come. Their efficiency is
#   a multiple of that of the first stage, and om_cost is $ a year for each.
# debt_service: $ that are owed in each year. unspent_budget: $, for site.budget_carries_over.
# stored: the MWh in each store.
"""
_EMPTY = 1e-9
"""MWh. Less is round-off."""


class Replanning(NamedTuple):
    start: Start
    node: Node
    """Of the config's own tree."""
    facts: Replanned
    notes: list[str]


def load_replanning(config: Config, topology: Topology, tree: ScenarioTree) -> Replanning:
    settings, calendar = config.replan, Calendar(config.site.build().start_year)
    assert settings.run is not None and settings.year is not None
    past = _Past(settings.run.expanduser(), settings.year, settings.node, calendar)
    node, stores = past.node_in(tree), [store.name for store in topology.stores]
    fleet = (
        past.fleet(tree.path(node), stores)
        if settings.fleet is None
        else _read(settings.fleet.expanduser(), calendar)
    )
    names = [technology.name for technology in topology.technologies]
    for name in (
        name
        for name, own in fleet.technologies.items()
        if name not in names and (own.existing or own.installed)
    ):
        cure = did_you_mean(
            name, names, "Give its entry again, with buildable: false if no more is to be built."
        )
        raise ConfigError(
            f"{settings.fleet or settings.run} has units of {name}, which technologies lacks. {cure}"
        )
    for name in (name for name in fleet.stored if name not in stores):
        cure = did_you_mean(name, stores, f"The stores are {', '.join(stores)}.")
        raise ConfigError(f"{settings.fleet} has stored.{name}, which is no store. {cure}")
    start = Start(
        settings.year,
        {name: own.existing for name, own in fleet.technologies.items()},
        {name: [Installed(**dict(one)) for one in own.installed] for name, own in fleet.technologies.items()},
        fleet.debt_service,
        fleet.unspent_budget,
        fleet.stored,
    )
    header = _HEADER.format(year=calendar.name(settings.year), run=" ".join(str(settings.run).split()))
    facts = Replanned(
        run=str(settings.run),
        year=settings.year,
        branches=past.branches,
        fleet=header + _as_yaml(fleet, calendar),
        cost_left=past.cost_left(),
        earlier=past.orders_left(),
    )
    is_unknown = settings.fleet is None and past.dispatch is None
    notes = [f"{settings.run} has no dispatch, so the stores begin the new plan empty."] * is_unknown
    if config.site.as_given.actual_purchases:
        before = calendar.name(settings.year - 1)
        notes.append(f"site.actual_purchases is taken as that of {before}. Update it if it is older.")
    return Replanning(start, node, facts, notes)


def _as_yaml(fleet: FleetFile, calendar: Calendar) -> str:
    plain = fleet.model_dump()
    plain["debt_service"] = {calendar.number(year): owed for year, owed in fleet.debt_service.items()}
    for batch in (batch for own in plain["technologies"].values() for batch in own["installed"]):
        batch["first_year"] = calendar.number(batch["first_year"])
    return yaml.safe_dump(plain, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)


def _read(path: Path, calendar: Calendar) -> FleetFile:
    check_yaml(text := read_text(path), str(path))
    return _parsed(text, str(path), calendar)


def _parsed(text: str, name: str, calendar: Calendar) -> FleetFile:
    try:
        if not isinstance(given := yaml.safe_load(text), dict):
            raise InputError(f"{name} has no keys. Give a copy of the fleet.yaml that replan writes.")
        return FleetFile.model_validate(given, context={"start_year": calendar.start_year})
    except yaml.YAMLError as error:
        raise InputError(f"{name} is no valid YAML. {error}") from None
    except ValidationError as error:
        raise InputError(f"In {name}: {explain(error, FleetFile, given)}") from None


class _Past:
    """A stored plan up to a year. One that `replan` made counts from a later year."""

    def __init__(self, folder: Path, year: int, node: int | None, calendar: Calendar) -> None:
        results = Results.read(folder)
        self._planning: Planning = results.details.planning
        self.dispatch = results.dispatch
        self._inputs, self._folder, self._calendar = self._planning.inputs, folder, calendar
        if self._planning.investments is None:
            raise InputError(f"replan.run: {folder} has no plan. Give the folder of a run that found one.")
        if not results.orders_are_as_written:
            raise InputError(
                f"replan.run: {folder / 'plan.csv'} was edited. Restore it and correct the fleet with "
                "replan.fleet, or first store the edited plan in a new folder with plan=FOLDER."
            )
        self._investments, before = self._planning.investments, self._inputs.replanned
        self._offset = before.year - 1 if before else 0
        self._year = year - self._offset
        """As the stored plan counts."""
        if not 2 <= self._year <= self._inputs.years:
            first, last = (calendar.number(own + self._offset) for own in (2, self._inputs.years))
            raise ConfigError(
                f"replan.year is {calendar.number(year)}. The plan in {folder} allows {first} to {last}."
            )
        self._rows = {
            pair: row
            for row, pair in enumerate(
                (n.number, y) for n in self._inputs.nodes for y in self._inputs.years_of(n)
            )
        }
        self._path = self._path_to(self._chosen(node))
        self.branches = (before.branches if before else [""]) + [own.label for own in self._path[1:]]
        """The label of each node on the way, from the first plan's root."""

    def _chosen(self, number: int | None) -> TreeNode:
        nodes = [node for node in self._inputs.nodes if self._year in self._inputs.years_of(node)]
        if chosen := [
            node for node in nodes if node.number == number or (number is None and len(nodes) == 1)
        ]:
            return chosen[0]
        listed = ", ".join(f"{node.number} ({node.path or 'the only one'})" for node in nodes[:16])
        listed += ", …" * (len(nodes) > 16)
        raise ConfigError(
            f"replan.node must say which branch has come about. The plan in {self._folder} has, in "
            f"{self._calendar.name(self._year + self._offset)}, the nodes {listed}."
        )

    def _path_to(self, node: TreeNode) -> list[TreeNode]:
        return [*([] if node.parent is None else self._path_to(self._inputs.nodes[node.parent - 1])), node]

    def node_in(self, tree: ScenarioTree) -> Node:
        year = self._year + self._offset
        for node in tree.nodes:
            if year in tree.years_of(node) and [own.label for own in tree.path(node)] == self.branches:
                return node
        raise ConfigError(
            f"The tree has no node in {self._calendar.name(year)} with the branches of replan.node in "
            f"{self._folder}. Up to that year, keep that run's stages and the names of its branches. "
            "Later stages may change."
        )

    def _done(self) -> list[tuple[TreeNode, int, int]]:
        """Each node and year before the new plan's first, with its row."""
        pairs = (
            (node, year) for node in self._path for year in self._inputs.years_of(node) if year < self._year
        )
        return [(node, year, self._rows[node.number, year]) for node, year in pairs]

    def fleet(self, path: Sequence[Node], stores: Sequence[str]) -> FleetFile:
        """`path` gives the efficiencies that an older folder lacks."""
        inputs, investments, before = self._inputs, self._investments, self._inputs.replanned
        fleet = _parsed(before.fleet, str(self._folder), self._calendar) if before else FleetFile()
        done, first, plant = self._done(), self._year + self._offset, {}
        closings = [
            one
            for one in investments.closings
            if any((one.node, one.year) == (n.number, y) for n, y, _ in done)
        ]
        for column, unit in enumerate(inputs.technologies):
            batches = [*fleet.technologies.get(unit.name, PlantEntry()).installed]
            for node, year, row in (one for one in done if investments.units[one[2]][column]):
                factors = (
                    path[len(path) - len(self._path) + node.stage].efficiency
                    if node.unit_efficiency is None
                    else node.unit_efficiency
                )
                batches.append(
                    InstalledEntry(
                        units=investments.units[row][column],
                        first_year=min(year + self._offset + unit.lead_time, LONGEST_HORIZON),
                        efficiency=factors.get(unit.name, 1.0),
                        om_cost=unit.om_cost * unit.om_change**year,
                    )
                )
            left = unit.existing - sum(one.units for one in closings if one.technology == unit.name)
            plant[unit.name] = PlantEntry(
                existing=max(round(left, 9), 0) * (self._year <= unit.last_existing_year),
                installed=[one for one in batches if one.first_year + unit.lifetime > first],
            )

        spent = {year: sum(investments.spending[row]) for _, year, row in done}
        for one in closings:
            spent[one.year] += one.cost
        owed = (
            defaultdict(float, enumerate(inputs.existing_debt_service, self._offset + 1)) | fleet.debt_service
        )
        if inputs.financing:
            financing = Financing(**dict(inputs.financing))
            for year, dollars in spent.items():
                for due in range(year + self._offset, year + self._offset + financing.years):
                    owed[due] += dollars * financing.payment
        budgets = inputs.budget[: self._year - 1]
        unspent = (
            sum(filter(None, budgets)) - sum(spent.values())
            if inputs.budget_carries_over and None not in budgets
            else 0
        )
        return FleetFile(
            technologies=plant,
            debt_service={
                year: owed[year] for year in sorted(owed) if first <= year <= LONGEST_HORIZON and owed[year]
            },
            unspent_budget=max(unspent, 0),
            stored=self._stored(stores),
        )

    def _stored(self, stores: Sequence[str]) -> dict[str, float]:
        node, year, _ = self._done()[-1]
        last = {} if self.dispatch is None else dict(self.dispatch.frame(node.number, year).iloc[-1])
        return {name: float(mwh) for name in stores if (mwh := last.get(f"{name}_stored_mwh", 0)) > _EMPTY}

    def _left(self) -> list[tuple[int, int, float]]:
        """Each year and row from the new plan's first year on, with its chance given the node."""
        root = self._path[-1]
        nodes = (node for node in self._inputs.nodes if root in self._path_to(node))
        return [
            (year, self._rows[node.number, year], node.probability / root.probability)
            for node in nodes
            for year in self._inputs.years_of(node)
            if year >= self._year
        ]

    def cost_left(self) -> float | None:
        """A plan counts all upkeep of an order in the order's year, so that of earlier ones is added."""
        if (operation := self._planning.operation) is None:
            return None
        inputs, factor = self._inputs, self._inputs.discount_factor
        total = sum(chance * operation.cost[row] for _, row, chance in self._left())
        for _, ordered, row in self._done():
            for unit, count in zip(inputs.technologies, self._investments.units[row], strict=True):
                first = ordered + unit.lead_time
                years = np.arange(max(first, self._year), min(first + unit.lifetime, inputs.years + 1))
                discount = (factor ** (years - (not inputs.discount_first_year))).sum()
                total += count * unit.om_cost * unit.om_change**ordered * discount
        return float(total / factor ** (self._year - 1))

    def orders_left(self) -> dict[str, Earlier]:
        left, found = self._left(), {}
        chances = {row: chance for _, row, chance in left}
        for column, unit in enumerate(self._inputs.technologies):
            ordered = [(year, chance * self._investments.units[row][column]) for year, row, chance in left]
            closings = (one for one in self._investments.closings if one.technology == unit.name)
            closed = [
                (one.year, one.units * chances.get(self._rows[one.node, one.year], 0.0)) for one in closings
            ]
            found[unit.name] = Earlier.of(ordered, closed, unit.size, self._year - 1)
        return found
