"""The keys of `technologies` and `advancement`. `model.technology` says what each figure means."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, Tag, model_validator

from campuszero.data.options import Options
from campuszero.model.campus.technology import (
    Advancement,
    Conversion,
    Generator,
    HeatTransfer,
    Losses,
    Project,
    Storage,
)
from campuszero.runner.config.site import LONGEST_HORIZON, Year
from campuszero.runner.config.values import (
    BY_SHAPE,
    MANY,
    NULL_REMOVES,
    ONE,
    Carrier,
    Count,
    Label,
    Limit,
    Name,
    NonNegative,
    NonNegativeOrSeries,
    Number,
    Positive,
    PositiveOrSeries,
    Share,
    ShareAboveZero,
    ShareBelowOne,
    Whole,
)


def require_whole_probability(of_branches: Iterable[float]) -> None:
    if abs((total := sum(of_branches)) - 1) > 1e-9:
        raise ValueError(f"has branch probabilities that add up to {total:.10g}; make them add up to 1")


class BranchConfig(Options):
    probability: ShareAboveZero
    cost: Positive = 1
    efficiency: Positive = 1


class AdvancementConfig(Options):
    branches: Annotated[dict[Name, BranchConfig], NULL_REMOVES] = Field({})
    history: Path | None = None
    """A table of year, cost and efficiency, whose clusters take the place of `branches`."""
    clusters: Count = 2
    years: Count = 5
    additive_efficiency: bool = False

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        if self.history is not None:
            return self
        if not self.branches:
            raise ValueError("needs branches, or a history table")
        if "clusters" in self.model_fields_set:
            raise ValueError("has clusters but no history table to cluster")
        require_whole_probability(branch.probability for branch in self.branches.values())
        return self

    @property
    def branch_count(self) -> int:
        return len(self.branches) if self.history is None else self.clusters


def _takes_orders(orders: Any) -> Any:
    if orders is not None and not isinstance(orders, dict):
        raise ValueError("takes years and units, as in {2: 10}")
    return orders or {}


class _Unit(Options):
    cost: NonNegative
    lifetime: Count
    om_cost: NonNegative = 0
    om_change: Annotated[Number, Field(gt=0, le=2)] = 1
    degradation: Share = 0
    area: NonNegative = 0
    integer: bool = False
    existing: NonNegative = 0
    existing_years: Whole | None = None
    existing_om_cost: NonNegative | None = None
    max_units: Limit = None
    buildable: bool = True
    requires: Name | None = None
    first_year: Year = 1
    lead_time: Annotated[Whole, Field(le=LONGEST_HORIZON)] = 0
    grant: Annotated[
        Annotated[Share | None, Tag(ONE)] | Annotated[dict[Year, Share | None], Tag(MANY)], BY_SHAPE
    ] = None
    committed: Annotated[dict[Year, NonNegative], NULL_REMOVES, BeforeValidator(_takes_orders)] = Field({})
    advancement: Name | None = None

    def _figures(self, *others: str) -> dict[str, Any]:
        figures = self.model_dump(exclude={"kind", "advancement", *others})
        grant = self.grant or 0.0
        return figures | {
            "max_units": math.inf if self.max_units is None else self.max_units,
            "grant": {year: share or 0.0 for year, share in grant.items()}
            if isinstance(grant, dict)
            else grant,
        }

    def schedules(self) -> dict[str, dict[int, Any]]:
        """What is given by year, by key."""
        return {key: years for key in ("grant", "committed") if isinstance(years := getattr(self, key), dict)}


class _OfOneCarrier(_Unit):
    carrier: Carrier

    @property
    def serves(self) -> tuple[str, ...]:
        return (self.carrier,)


class GeneratorConfig(_OfOneCarrier):
    kind: Literal["generation"]
    series: Name
    capacity_mw: Positive
    scale: Positive = 1

    def build(self, name: str, advancement: Advancement | None) -> Generator:
        return Generator(name=name, advancement=advancement, **self._figures())


class StorageConfig(_OfOneCarrier):
    kind: Literal["storage"]
    capacity_mwh: NonNegative
    power_mw: NonNegative | None = None
    store: Label | None = None
    charge_efficiency: ShareAboveZero = 1
    discharge_efficiency: ShareAboveZero = 1
    self_discharge: ShareBelowOne = 0

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if not (self.capacity_mwh or self.power_mw):
            raise ValueError("needs capacity_mwh or power_mw above 0")
        return self

    def build(self, name: str, advancement: Advancement | None) -> Storage:
        losses = Losses(self.charge_efficiency, self.discharge_efficiency, self.self_discharge)
        return Storage(name=name, advancement=advancement, losses=losses, **self._figures(*vars(losses)))


class HeatTransferConfig(_Unit):
    kind: Literal["heat_transfer"]
    series: Name
    capacity_mw: Positive

    @property
    def serves(self) -> tuple[str, ...]:
        return ("heat",)

    def build(self, name: str, advancement: Advancement | None) -> HeatTransfer:
        return HeatTransfer(name=name, advancement=advancement, **self._figures())


class ConversionConfig(_Unit):
    kind: Literal["conversion"]
    inputs: Annotated[dict[Carrier, NonNegativeOrSeries], NULL_REMOVES] = Field({})
    outputs: Annotated[dict[Carrier, NonNegativeOrSeries], NULL_REMOVES] = Field({})
    capacity_mw: Positive
    efficiency: PositiveOrSeries = 1.0
    running_cost: NonNegative = 0

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.inputs or self.outputs):
            raise ValueError("needs inputs or outputs, as in inputs: {gas: 1.2} and outputs: {heat: 1}")
        return self

    @property
    def serves(self) -> tuple[str, ...]:
        """One without outputs, such as a cooling tower, serves what it takes away."""
        return tuple(self.outputs or self.inputs)

    def build(self, name: str, advancement: Advancement | None) -> Conversion:
        return Conversion(name=name, advancement=advancement, **self._figures())


class ProjectConfig(_Unit):
    kind: Literal["project"]

    @property
    def serves(self) -> tuple[str, ...]:
        return ()

    def build(self, name: str, advancement: Advancement | None) -> Project:
        return Project(name=name, advancement=advancement, **self._figures())


TechnologyConfig = Annotated[
    GeneratorConfig | StorageConfig | HeatTransferConfig | ConversionConfig | ProjectConfig,
    Field(discriminator="kind"),
]
