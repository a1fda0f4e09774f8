"""What a plan that was made again does otherwise than the earlier one."""

from campuszero.model.campus.technology import nameplate
from campuszero.model.common import Floats
from campuszero.model.instance import Instance
from campuszero.runner.results.schema.replanning import Change, Earlier, Replanned, Replanning

_SAME_AMOUNT, _SAME_YEAR = 0.01, 0.5
"""Less is no change: this share of the larger amount or of a unit, and so many years."""


def describe_replanning(instance: Instance, units: Floats, facts: Replanned) -> Replanning:
    years, changes = [node_year.year for node_year in instance.node_years], []
    orders, closings = (instance.probabilities[:, None] * own for own in instance.split(units))
    for column, technology in enumerate(instance.technologies):
        (size, unit), before = nameplate(technology), facts.earlier.get(technology.name, Earlier())
        now = Earlier.of(
            [*zip(years, orders[:, column], strict=True)],
            [*zip(years, closings[:, column], strict=True)],
            size,
        )
        if _differs(before.ordered, now.ordered, before.order_year, now.order_year, size) or _differs(
            before.closed, now.closed, before.closing_year, now.closing_year, size
        ):
            changes.append(Change(technology=technology.name, unit=unit, before=before, now=now))
    return Replanning(run=facts.run, year=facts.year, cost_left=facts.cost_left, changes=changes)


def _differs(
    before: float, now: float, year_before: float | None, year_now: float | None, size: float
) -> bool:
    least = _SAME_AMOUNT * max(before, now, size)
    return abs(before - now) > least or (
        now > least and abs((year_before or 0) - (year_now or 0)) >= _SAME_YEAR
    )
