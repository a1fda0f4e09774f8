"""A stored plan, arranged by scenario and year. A scenario is a path through the tree."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from campuszero.model.common import Floats, Indices
from campuszero.runner.report.names import Names
from campuszero.runner.report.wording import cleaned, title
from campuszero.runner.results.schema.details import (
    Closed,
    Inputs,
    Investments,
    Ledger,
    TechnologyFacts,
    TreeNode,
)

NEGLIGIBLE_UNITS = 1e-4
"""A solver's round-off, which is not shown as something to build."""


class Spread(NamedTuple):
    """A quantity over the scenarios."""

    lowest: Floats
    expected: Floats
    highest: Floats


class Order(NamedTuple):
    """What the first stage builds of one technology."""

    technology: TechnologyFacts
    by_year: list[float]
    """MW or MWh."""
    dollars: float
    upkeep: float
    """Dollars a year, once all of it serves. Of a contract, that is its payment."""


@dataclass(frozen=True, eq=False)
class Outlook:
    inputs: Inputs
    investments: Investments

    @cached_property
    def names(self) -> Names:
        return Names.of(self.inputs)

    @cached_property
    def leaves(self) -> list[TreeNode]:
        return [node for node in self.inputs.nodes if node.stage == self.inputs.stages - 1]

    @cached_property
    def probability(self) -> Floats:
        return np.array([leaf.probability for leaf in self.leaves])

    def lineage(self, node: TreeNode) -> list[TreeNode]:
        """From the root down to `node`."""
        return [node] if node.parent is None else [*self.lineage(self.inputs.nodes[node.parent - 1]), node]

    def node_years(self, node: TreeNode) -> Indices:
        return np.arange(*np.searchsorted(self.node_numbers, [node.number, node.number + 1]))

    @cached_property
    def node_numbers(self) -> Indices:
        """By node-year."""
        nodes, lengths = self.inputs.nodes, self.inputs.stage_lengths
        return np.repeat([node.number for node in nodes], [lengths[node.stage] for node in nodes])

    @cached_property
    def _path_node_years(self) -> Indices:
        return np.array([np.concatenate([*map(self.node_years, self.lineage(leaf))]) for leaf in self.leaves])

    def by_path(self, by_node_year: ArrayLike) -> Floats:
        """The first axis, of node-years, becomes two: scenario and year."""
        return np.asarray(by_node_year, dtype=float)[self._path_node_years]

    def spread(self, by_path: Floats) -> Spread:
        expected = np.tensordot(self.probability, by_path, axes=1)
        return Spread(by_path.min(axis=0), expected, by_path.max(axis=0))

    @cached_property
    def built(self) -> Floats:
        """MW or MWh, by node-year and technology."""
        units = np.array(self.investments.units)
        return np.where(units > NEGLIGIBLE_UNITS, units, 0.0) * [t.size for t in self.inputs.technologies]

    @cached_property
    def spending(self) -> Floats:
        """Dollars for what is `built`."""
        return np.where(self.built > 0, self.investments.spending, 0.0)

    @cached_property
    def ordered(self) -> list[int]:
        """The positions of the technologies of which any node orders some."""
        return np.flatnonzero(self.built.any(axis=0)).tolist()

    @cached_property
    def capital(self) -> Spread:
        """The dollars of all orders, not discounted."""
        return self.spread(self.by_path(self.spending).sum(axis=(1, 2)))

    @cached_property
    def _upkeep(self) -> Floats:
        """By scenario, year of the order and technology: the dollars a year that the order costs."""
        technologies, years = self.inputs.technologies, range(1, self.inputs.years + 1)
        rates = [[t.om_cost * t.om_change**year / t.size for t in technologies] for year in years]
        return self.by_path(self.built) * rates

    @cached_property
    def contract_payments(self) -> Floats:
        """By scenario and year: the dollars due on the contracts that the plan signs."""
        years = np.arange(self.inputs.years)
        payments = np.zeros((len(self.leaves), len(years)))
        for position in self.ordered:
            if (unit := self.inputs.technologies[position]).is_contract:
                age = years - years[:, None] - unit.lead_time
                payments += self._upkeep[:, :, position] @ ((age >= 0) & (age < unit.lifetime))
        return payments

    def closings(self, node: TreeNode | None = None) -> list[Closed]:
        """At that node and before it, or else at all nodes."""
        numbers = {one.number for one in (self.inputs.nodes if node is None else self.lineage(node))}
        return [
            one for one in self.investments.closings if one.node in numbers and one.units > NEGLIGIBLE_UNITS
        ]

    @cached_property
    def closing_costs(self) -> Floats:
        """By node-year."""
        costs = np.zeros(len(self.node_numbers))
        for one in self.closings():
            node = self.inputs.nodes[one.node - 1]
            costs[self.node_years(node)[self.inputs.years_of(node).index(one.year)]] += one.cost
        return costs

    @cached_property
    def changing(self) -> list[tuple[int, TechnologyFacts]]:
        """The technologies, with their positions, of which capacity is added or retires."""
        varies = np.ptp(self.investments.in_service, axis=0) > NEGLIGIBLE_UNITS
        return [
            (i, technology)
            for i, technology in enumerate(self.inputs.technologies)
            if technology.kind != "project" and (varies[i] or self.built[:, i].any())
        ]

    @cached_property
    def first_stage_spending(self) -> list[float]:
        return self.spending[: self.inputs.stage_lengths[0]].sum(axis=1).tolist()

    @cached_property
    def orders(self) -> list[Order]:
        length = self.inputs.stage_lengths[0]
        dollars = self.spending[:length].sum(axis=0)
        return [
            Order(technology, self.built[:length, i].tolist(), dollars[i], self._upkeep[0, :length, i].sum())
            for i, technology in enumerate(self.inputs.technologies)
            if self.built[:length, i].any()
        ]


class Lot(NamedTuple):
    position: int
    """Of its technology."""
    technology: TechnologyFacts
    ordered: int | None
    """The year. None for what is in place, or was ordered by an earlier plan."""
    first: int
    last: int
    """These two are its years of service, and may lie past the horizon."""
    capacity: float
    dollars: float
    """To install it, or to close it."""
    is_closed: bool = False
    """Whether it is in place, and closes early."""


def likeliest(outlook: Outlook) -> TreeNode:
    return max(outlook.leaves, key=lambda leaf: leaf.probability)


def lots_of(outlook: Outlook, leaf: TreeNode) -> list[Lot]:
    """What is in place, and then the orders by technology and year."""
    technologies, path = outlook.inputs.technologies, outlook.leaves.index(leaf)
    built, paid = (outlook.by_path(by)[path] for by in (outlook.built, outlook.investments.spending))
    lots, closings = [], outlook.closings(leaf)
    for position, unit in enumerate(technologies):
        own = [one for one in closings if one.technology == unit.name]
        lots += [
            Lot(position, unit, None, 1, one.year - 1, one.units * unit.size, one.cost, True) for one in own
        ]
        if (
            left := unit.existing - sum(one.units for one in own)
        ) > NEGLIGIBLE_UNITS and unit.last_existing_year:
            lots.append(Lot(position, unit, None, 1, unit.last_existing_year, left * unit.size, 0.0))
        lots += [
            Lot(position, unit, None, max(first, 1), first + unit.lifetime - 1, units * unit.size, 0.0)
            for first, units in sorted((one.first_year, one.units) for one in unit.installed)
            if units > NEGLIGIBLE_UNITS
        ]
    for position, unit in enumerate(technologies):
        for index in built[:, position].nonzero()[0].tolist():
            first = index + 1 + unit.lead_time
            amounts = built[index, position], paid[index, position]
            lots.append(Lot(position, unit, index + 1, first, first + unit.lifetime - 1, *amounts))
    return lots


_BILL_PARTS = {
    "energy": "energy",
    "demand": "demand charges",
    "time_of_use_demand": "time-of-use demand charges",
    "fixed": "fixed charges",
    "exports": "exports",
}


@dataclass(frozen=True, eq=False)
class Cash:
    """Expected dollars by year, not discounted unless it says so."""

    inputs: Inputs
    ledger: Ledger
    contracts: Floats | None = None
    """What the contracts that the plan signs take of its upkeep."""

    def _cleaned(self, dollars: ArrayLike) -> Floats:
        largest = np.abs([self.ledger.least, self.ledger.most]).max()
        return np.array([cleaned(one, largest) for one in np.asarray(dollars)])

    @cached_property
    def bills(self) -> dict[str, Floats]:
        """By carrier and part, without the solver's round-off."""
        names = Names.of(self.inputs)
        bills = {
            f"{title(names.carrier(carrier))}: {_BILL_PARTS.get(part, part)}": self._cleaned(dollars)
            for carrier, parts in self.ledger.bills.items()
            for part, dollars in parts.items()
        }
        return {name: dollars for name, dollars in bills.items() if dollars.any()}

    @cached_property
    def parts(self) -> dict[str, Floats]:
        ledger, nothing = self.ledger, np.zeros(self.inputs.years)
        contracts = nothing if self.contracts is None else self.contracts
        given: dict[str, ArrayLike] = {
            "Installations": ledger.installation,
            "Closing plant": ledger.closing,
            "Upkeep": np.array(ledger.upkeep) - contracts,
            "New contracts": contracts,
            "Energy bills": sum(self.bills.values(), nothing),
            "Carbon and offsets": ledger.carbon,
            "Load lost in outages": ledger.lost_load,
        }
        parts = {name: self._cleaned(dollars) for name, dollars in given.items()}
        always = "Installations", "Upkeep", "Energy bills"
        return {name: dollars for name, dollars in parts.items() if name in always or dollars.any()}

    @property
    def total(self) -> Floats:
        return np.sum([*self.parts.values()], axis=0)

    def saved(self, today: "Cash") -> Floats:
        return self._cleaned(today.total - self.total)

    def saved_so_far(self, today: "Cash") -> Floats:
        """Discounted."""
        powers = np.arange(self.inputs.years) + self.inputs.discount_first_year
        return np.cumsum(self.saved(today) * self.inputs.discount_factor**powers)

    def payback_year(self, today: "Cash") -> int | None:
        """From which the plan stays ahead of carrying on as today, to the end of the horizon."""
        saved = self.saved_so_far(today)
        behind = np.flatnonzero(saved <= 0)
        return None if saved[-1] <= 0 else int(behind.max(initial=-1)) + 2
