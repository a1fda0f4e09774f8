"""Planning again: the same campus from a later year on, with the plant and the debts that it has by then.

The new plan counts its years from 1 again, so whatever goes by year is moved.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, TypeVar

from campuszero.model.campus.outage import Outage
from campuszero.model.campus.schedule import in_year
from campuszero.model.campus.site import Site
from campuszero.model.campus.technology import Installed, Technology
from campuszero.model.scenarios.tree import Node, ScenarioTree

_Moved = TypeVar("_Moved")


@dataclass(frozen=True)
class Start:
    """What a new plan starts from. Its years count as those of the first plan do."""

    year: int
    existing: Mapping[str, float] = field(default_factory=dict)
    """By technology: what has not been closed of the units that the first plan began with."""
    installed: Mapping[str, Sequence[Installed]] = field(default_factory=dict)
    debt_service: Mapping[int, float] = field(default_factory=dict)
    """Dollars, in just those years."""
    unspent_budget: float = 0.0
    stored: Mapping[str, float] = field(default_factory=dict)
    """MWh, by store."""

    @property
    def elapsed(self) -> int:
        return self.year - 1

    def site(self, site: Site, inputs_year: int = 1) -> Site:
        """`inputs_year` is the one that the series, prices and emission factors describe."""
        years = range(self.year, max(self.debt_service, default=self.year) + 2)
        owed = {year - self.elapsed: self.debt_service.get(year, 0.0) for year in years}
        site = replace(
            _moved(site, self.elapsed),
            start_year=site.start_year and site.start_year + self.elapsed,
            years_of_growth=self.year - inputs_year,
            stored_at_start=self.stored,
            existing_debt_service=owed if any(owed.values()) else 0.0,
        )
        if not (site.budget_carries_over and self.unspent_budget):
            return site
        later = site.budget if isinstance(site.budget, Mapping) else {}
        first, second = in_year(site.budget, 1) + self.unspent_budget, in_year(site.budget, 2)
        return replace(site, budget={**later, 1: first, 2: second})

    def technology(self, given: Technology) -> Technology:
        years_left, elapsed = max(given.last_existing_year - self.elapsed, 0), self.elapsed
        installed = (
            replace(one, first_year=one.first_year - elapsed) for one in self.installed.get(given.name, ())
        )
        return replace(
            _moved(given, elapsed),
            existing=self.existing.get(given.name, given.existing) * bool(years_left),
            existing_years=years_left,
            existing_age=elapsed,
            existing_om_cost=given.om_of_existing,
            installed=tuple(one for one in installed if one.first_year + given.lifetime > 1),
            om_cost=given.om_cost * given.om_change**elapsed,
            first_year=max(given.first_year - elapsed, 1),
            committed={year - elapsed: units for year, units in given.committed.items() if year > elapsed},
        )

    def outage(self, given: Outage) -> Outage:
        return replace(given, first_year=max(given.first_year - self.elapsed, 1))

    def tree(self, tree: ScenarioTree, node: Node) -> ScenarioTree:
        """From the node that holds in that year. Its multipliers stay as they are."""
        past = node.stage
        nodes = (
            replace(
                own,
                index=own.index - past,
                parent=None if own.stage == past or own.parent is None else own.parent - past,
                stage=own.stage - past,
                label=own.label * (own.stage > past),
                prospects=own.prospects * (own.stage > past),
            )
            for own in tree.through(node).nodes[past:]
        )
        lengths = tree.years_of(node).stop - self.year, *tree.stage_lengths[past + 1 :]
        return replace(tree, nodes=tuple(nodes), years_per_stage=lengths)


def _moved(value: _Moved, elapsed: int) -> _Moved:
    """With every schedule in it moved. A schedule is the only mapping whose keys are numbers."""
    moved: Any = value
    if is_dataclass(value) and not isinstance(value, type):
        moved = replace(
            value, **{one.name: _moved(getattr(value, one.name), elapsed) for one in fields(value)}
        )
    elif isinstance(value, tuple):
        moved = tuple(_moved(one, elapsed) for one in value)
    elif isinstance(value, Mapping) and all(isinstance(key, int) for key in value):
        moved = {max(year - elapsed, 1): value[year] for year in sorted(value)}
    elif isinstance(value, Mapping):
        moved = {key: _moved(one, elapsed) for key, one in value.items()}
    return moved
