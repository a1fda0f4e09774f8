"""The keys of `technologies` and `advancement`. `model.technology` says what each figure means."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from data.options import Options
from model.technology import Advancement, Generator, HeatTransfer, Losses, Storage
from runner.config.values import (
    NULL_REMOVES,
    Carrier,
    Count,
    Name,
    NonNegative,
    Number,
    Positive,
    Share,
    ShareAboveZero,
    ShareBelowOne,
)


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
        total = sum(branch.probability for branch in self.branches.values())
        if abs(total - 1) > 1e-9:
            raise ValueError(f"has branch probabilities that add up to {total:.10g}; make them add up to 1")
        return self

    @property
    def branch_count(self) -> int:
        return len(self.branches) if self.history is None else self.clusters


class _Unit(Options):
    cost: Positive
    lifetime: Count
    om_cost: NonNegative = 0
    om_change: Annotated[Number, Field(gt=0, le=2)] = 1
    degradation: Share = 0
    area: NonNegative = 0
    integer: bool = False
    existing: NonNegative = 0
    advancement: Name | None = None

    def _figures(self, *others: str) -> dict[str, Any]:
        return self.model_dump(exclude={"kind", "advancement", *others})


class GeneratorConfig(_Unit):
    kind: Literal["generation"]
    carrier: Carrier
    series: Name
    capacity_mw: Positive
    scale: Positive = 1

    def build(self, name: str, advancement: Advancement | None) -> Generator:
        return Generator(name=name, advancement=advancement, **self._figures())


class StorageConfig(_Unit):
    kind: Literal["storage"]
    carrier: Carrier
    capacity_mwh: Positive
    charge_efficiency: ShareAboveZero = 1
    discharge_efficiency: ShareAboveZero = 1
    self_discharge: ShareBelowOne = 0

    def build(self, name: str, advancement: Advancement | None) -> Storage:
        losses = Losses(self.charge_efficiency, self.discharge_efficiency, self.self_discharge)
        return Storage(name=name, advancement=advancement, losses=losses, **self._figures(*vars(losses)))


class HeatTransferConfig(_Unit):
    kind: Literal["heat_transfer"]
    series: Name
    capacity_mw: Positive

    @property
    def carrier(self) -> Carrier:
        return "heat"

    def build(self, name: str, advancement: Advancement | None) -> HeatTransfer:
        return HeatTransfer(name=name, advancement=advancement, **self._figures())


TechnologyConfig = Annotated[
    GeneratorConfig | StorageConfig | HeatTransferConfig, Field(discriminator="kind")
]
