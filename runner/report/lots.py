"""The equipment of one scenario, as lots: the units of a technology that enter service together."""

from typing import NamedTuple

from campuszero.runner.report.outlook import Outlook
from campuszero.runner.results.schema.details import TechnologyFacts, TreeNode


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


def likeliest(outlook: Outlook) -> TreeNode:
    return max(outlook.leaves, key=lambda leaf: leaf.probability)


def lots_of(outlook: Outlook, leaf: TreeNode) -> list[Lot]:
    """What is in place, and then the orders by technology and year."""
    technologies, path = outlook.inputs.technologies, outlook.leaves.index(leaf)
    built, paid = (outlook.by_path(by)[path] for by in (outlook.built, outlook.investments.spending))
    lots = [
        Lot(position, unit, None, 1, unit.last_existing_year, unit.existing * unit.size, 0.0)
        for position, unit in enumerate(technologies)
        if unit.existing and unit.last_existing_year
    ]
    for position, unit in enumerate(technologies):
        for index in built[:, position].nonzero()[0].tolist():
            first = index + 1 + unit.lead_time
            amounts = built[index, position], paid[index, position]
            lots.append(Lot(position, unit, index + 1, first, first + unit.lifetime - 1, *amounts))
    return lots
