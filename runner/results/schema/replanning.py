"""What the result files say of a plan that goes on from an earlier one."""

from __future__ import annotations

from collections.abc import Sequence

from campuszero.runner.results.files import Stored


class Earlier(Stored):
    """What a plan does with one technology in the new plan's years, as expected nameplate capacity."""

    ordered: float = 0
    closed: float = 0
    order_year: float | None = None
    closing_year: float | None = None
    """The means, weighted by amount, and counted as the new plan counts."""

    @classmethod
    def of(
        cls,
        orders: Sequence[tuple[int, float]],
        closings: Sequence[tuple[int, float]],
        size: float,
        elapsed: int = 0,
    ) -> Earlier:
        """From years and expected units."""
        ordered, closed = (sum(units for _, units in own) for own in (orders, closings))
        order_year, closing_year = (
            sum(year * units for year, units in own) / total - elapsed if total else None
            for own, total in ((orders, ordered), (closings, closed))
        )
        return cls(
            ordered=size * ordered, closed=size * closed, order_year=order_year, closing_year=closing_year
        )


class Replanned(Stored):
    run: str
    year: int
    """The new plan's first, counted from the first plan's."""
    branches: list[str]
    """The label of each node from the first plan's root to this plan's."""
    fleet: str
    """The text of fleet.yaml."""
    cost_left: float | None
    earlier: dict[str, Earlier]


class Change(Stored):
    technology: str
    unit: str
    before: Earlier
    now: Earlier


class Replanning(Stored):
    run: str
    year: int
    cost_left: float | None
    """What the earlier plan had left to pay, without the salvage of units already ordered."""
    changes: list[Change]
