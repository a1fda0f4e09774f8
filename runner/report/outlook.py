"""A stored plan, arranged by scenario and year. A scenario is a path through the tree."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from campuszero.model.common import Floats, Indices
from campuszero.runner.report.wording import title
from campuszero.runner.results.schema.details import (
    Closed,
    Inputs,
    Investments,
    Ledger,
    TechnologyFacts,
    TreeNode,
)

NEGLIGIBLE_UNITS = 1e-6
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


@dataclass(frozen=True, eq=False)
class Outlook:
    inputs: Inputs
    investments: Investments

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
        return [sum(year) for year in self.investments.spending[: self.inputs.stage_lengths[0]]]

    @cached_property
    def orders(self) -> list[Order]:
        length = self.inputs.stage_lengths[0]
        dollars = np.sum(self.investments.spending[:length], axis=0)
        return [
            Order(technology, self.built[:length, i].tolist(), dollars[i])
            for i, technology in enumerate(self.inputs.technologies)
            if self.built[:length, i].any()
        ]


class Lot(NamedTuple):
    position: int
    """Of its technology."""
    technology: TechnologyFacts
    ordered: int | None
    """The year. None for what is in place."""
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

    @cached_property
    def bills(self) -> dict[str, Floats]:
        """By carrier and part, without those that are the solver's round-off."""
        return {
            f"{title(carrier)}: {_BILL_PARTS.get(part, part)}": np.array(dollars)
            for carrier, parts in self.ledger.bills.items()
            for part, dollars in parts.items()
            if np.abs(dollars).max() >= 0.5
        }

    @cached_property
    def parts(self) -> dict[str, Floats]:
        ledger, bills = self.ledger, (part for parts in self.ledger.bills.values() for part in parts.values())
        parts = {
            "Installations": np.array(ledger.installation),
            **({"Closing plant": np.array(ledger.closing)} if any(ledger.closing) else {}),
            "Upkeep": np.array(ledger.upkeep),
            "Energy bills": sum(map(np.array, bills), np.zeros(self.inputs.years)),
        }
        others = {"Carbon and offsets": ledger.carbon, "Load lost in outages": ledger.lost_load}
        return parts | {name: np.array(dollars) for name, dollars in others.items() if any(dollars)}

    @property
    def total(self) -> Floats:
        return np.sum([*self.parts.values()], axis=0)

    def saved_so_far(self, today: "Cash") -> Floats:
        """Discounted."""
        powers = np.arange(self.inputs.years) + self.inputs.discount_first_year
        return np.cumsum((today.total - self.total) * self.inputs.discount_factor**powers)

    def payback_year(self, today: "Cash") -> int | None:
        """From which the plan stays ahead of carrying on as today, to the end of the horizon."""
        saved = self.saved_so_far(today)
        behind = np.flatnonzero(saved <= 0)
        return None if saved[-1] <= 0 else int(behind.max(initial=-1)) + 2
