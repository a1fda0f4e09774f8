"""The sections `technologies` and `advancement`. `model.campus.technology` declares most of their keys."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from campuszero.data.options import Options
from campuszero.model.campus.technology import (
    Advancement,
    Branch,
    Conversion,
    Generator,
    HeatTransfer,
    Link,
    Losses,
    Project,
    Retrofit,
    Storage,
    Technology,
)
from campuszero.model.keys import NULL_REMOVES, Count, Key, Name
from campuszero.runner.config.catalogue import FromCatalogue
from campuszero.runner.config.declared import values_for, with_keys_of

Source = Annotated[
    Name | None, Key("Where its figures come from, for the run's notes. The catalogue fills it.")
]


def require_whole_probability(of_branches: Iterable[float]) -> None:
    if abs((total := sum(of_branches)) - 1) > 1e-9:
        raise ValueError(f"has branch probabilities that add up to {total:.10g}; make them add up to 1")


@with_keys_of(Branch)
class BranchConfig(Options):
    pass


@with_keys_of(Advancement)
class AdvancementConfig(Options):
    """How cost and efficiency may change between stages. Technologies that share one advance together."""

    branches: Annotated[
        dict[Name, BranchConfig], NULL_REMOVES, Key("The ways in which it may go. Null removes one.")
    ] = Field({})
    history: Annotated[
        Path | None, Key("A table of year, cost and efficiency, whose clustered rates replace `branches`.")
    ] = None
    clusters: Annotated[Count, Key("How many branches to make from the history.")] = 2
    source: Source = None

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        if self.history is not None:
            return self
        if "clusters" in self.model_fields_set:
            raise ValueError("has clusters but no history table to cluster")
        if self.branches:
            require_whole_probability(branch.probability for branch in self.build_branches())
        return self

    @property
    def branch_count(self) -> int:
        return len(self.branches) if self.history is None else self.clusters

    def build_branches(self) -> tuple[Branch, ...]:
        return tuple(Branch(name, **values_for(Branch, branch)) for name, branch in self.branches.items())


@with_keys_of(Technology)
class _Unit(FromCatalogue):
    """The keys of its base are declared for the manual and for editors. `catalogue.filled` resolves them."""

    builds: ClassVar[type[Technology]]
    advancement: Annotated[Name | None, Key("The name of an entry of the section `advancement`.")] = None
    source: Source = None

    def build(self, name: str) -> Technology:
        """Without its advancement, which may first have to be read from a file. Its zone may be a list."""
        return self.builds(name=name, **values_for(self.builds, self))


@with_keys_of(Generator)
class GeneratorConfig(_Unit):
    builds = Generator
    kind: Literal["generation"]


@with_keys_of(Storage, Losses)
class StorageConfig(_Unit):
    builds = Storage
    kind: Literal["storage"]

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if not any(dict(self)[key] for key in ("capacity_mwh", "power_mw")):
            raise ValueError("needs capacity_mwh or power_mw above 0")
        return self

    def build(self, name: str) -> Storage:
        return Storage(name=name, losses=Losses(**values_for(Losses, self)), **values_for(Storage, self))


@with_keys_of(HeatTransfer)
class HeatTransferConfig(_Unit):
    builds = HeatTransfer
    kind: Literal["heat_transfer"]


@with_keys_of(Conversion)
class ConversionConfig(_Unit):
    builds = Conversion
    kind: Literal["conversion"]

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not any(dict(self)[key] for key in ("inputs", "outputs")):
            raise ValueError("needs inputs or outputs, as in inputs: {gas: 1.2} and outputs: {heat: 1}")
        return self


@with_keys_of(Project)
class ProjectConfig(_Unit):
    builds = Project
    kind: Literal["project"]


@with_keys_of(Link)
class LinkConfig(_Unit):
    builds = Link
    kind: Literal["link"]

    @model_validator(mode="after")
    def _has_no_zone(self) -> Self:
        if "zone" in self.model_fields_set:
            raise ValueError("is a link, whose zones are those of between. Remove its zone")
        return self


@with_keys_of(Retrofit)
class RetrofitConfig(_Unit):
    builds = Retrofit
    kind: Literal["retrofit"]


TechnologyConfig = Annotated[
    GeneratorConfig
    | StorageConfig
    | HeatTransferConfig
    | ConversionConfig
    | ProjectConfig
    | LinkConfig
    | RetrofitConfig,
    Field(discriminator="kind"),
]
