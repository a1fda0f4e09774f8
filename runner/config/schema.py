"""The whole config: its sections, its top-level keys, and the checks that span sections."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    model_validator,
)

from campuszero.data.options import Kind, Options, YearTable
from campuszero.errors import ConfigError
from campuszero.model.campus.technology import Conversion, Generator, HeatTransfer, Project, Technology
from campuszero.model.keys import MANY, NULL_REMOVES, ONE, Count, Key, Label, Name, Positive
from campuszero.runner.config.carriers import Network
from campuszero.runner.config.constraints import ConstraintConfig
from campuszero.runner.config.explain import explain
from campuszero.runner.config.groups import MethodConfig, ParallelConfig, SimulationConfig, TrackingConfig
from campuszero.runner.config.site import SiteConfig
from campuszero.runner.config.technologies import (
    AdvancementConfig,
    TechnologyConfig,
)
from campuszero.runner.config.tree import TreeConfig
from campuszero.runner.config.uncertainty import OutlookConfig, RangesConfig, RiskConfig, RobustnessConfig

Analysis = Literal["none", "value_of_information", "ranges"]


def _is_a_model_file(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in (".mps", ".lp"):
        raise ValueError(f"must end in .mps or .lp, as in export=model.mps, and is {path}")
    return path


class ClusteringConfig(Options):
    method: Annotated[
        Literal["ward", "kmeans"], Key("How each series' days are grouped, to find its standard deviations.")
    ] = "ward"
    clusters: Annotated[Count, Key("The most groups for one series.")] = 5


class Config(Options):
    site: SiteConfig
    technologies: Annotated[dict[Name, TechnologyConfig], NULL_REMOVES]
    advancement: Annotated[dict[Name, AdvancementConfig], NULL_REMOVES] = Field({})
    outlook: Annotated[
        dict[Name, OutlookConfig],
        NULL_REMOVES,
        Key("Branches of prices, demand and emission factors, by name."),
    ] = Field({})
    constraints: Annotated[
        dict[Label, ConstraintConfig], NULL_REMOVES, Key("Your own rules on orders and flows, by name.")
    ] = Field({})
    risk: RiskConfig = RiskConfig()
    tree: TreeConfig
    resolution: Annotated[
        Literal["1h", "2h", "3h", "4h", "6h", "8h", "12h", "24h"],
        Key("The length of a time step. From 4 h on, steps understate the cost."),
    ] = "2h"
    method: MethodConfig
    solver: Annotated[Literal["highs", "gurobi"], Key("For linear programs. Gurobi needs a licence.")] = (
        "highs"
    )
    robustness: RobustnessConfig
    clustering: ClusteringConfig
    simulation: SimulationConfig
    plan: Annotated[
        Path | None,
        Key(
            "An earlier run's folder, whose plan is used instead of solving. Give the site, tree and "
            "technologies that made it. The resolution may differ."
        ),
    ] = None
    analysis: Annotated[
        Annotated[Analysis, Tag(ONE)] | Annotated[tuple[Analysis, ...], Tag(MANY)],
        Discriminator(lambda value: MANY if isinstance(value, list | tuple) else ONE),
        Key(
            "`value_of_information` finds what foresight is worth, at a solve for each path. `ranges` finds "
            "the least and the most of each technology that a good first stage builds. A list runs both."
        ),
    ] = "none"
    ranges: RangesConfig = RangesConfig()
    parallel: ParallelConfig
    tracking: TrackingConfig
    report: Annotated[bool, Key("Write `report.html`, its figures and `plan.xlsx`.")] = True
    plot: Annotated[
        tuple[Name, ...],
        BeforeValidator(lambda names: [names] if isinstance(names, str) else names or ()),
        Key(
            "Columns of `summary.csv`, such as `[seconds.total, counters.block_solves]`, that a sweep's "
            "report shows against each setting that varied.",
            short_form=str,
        ),
    ] = ()
    paper_table: Annotated[
        Literal["base_case", "methods", "monte_carlo", "sensitivity"] | None,
        Key("Write the paper's tables of this kind to `tables/`. Only `base_case` needs no sweep."),
    ] = None
    check: Annotated[bool, Key("Print what was read and how large the problem is, and stop.")] = False
    export: Annotated[
        Path | None,
        AfterValidator(_is_a_model_file),
        Key("Write the extensive form to this `.mps` or `.lp` file, and stop."),
    ] = None
    reuse: Annotated[
        bool, Key("Take up finished solves, replications and checkpoints of the same problem.")
    ] = True
    cache_dir: Annotated[Path, Key("Where those are kept.")] = Path(".campuszero")
    memory_limit_gb: Annotated[
        Positive | None,
        Key(
            "Refuse a solve that is estimated to need more. If null, what the machine or its container has.",
            "GB",
        ),
    ] = None

    @property
    def step_hours(self) -> int:
        return int(self.resolution.removesuffix("h"))

    @property
    def analyses(self) -> tuple[Analysis, ...]:
        named = self.analysis if isinstance(self.analysis, tuple) else (self.analysis,)
        return tuple(dict.fromkeys(name for name in named if name != "none"))

    @property
    def years_to_plan_for(self) -> Mapping[str, YearTable]:
        """The tables from which `robustness.years` chooses."""
        return self.site.years or self.simulation.years

    @property
    def years_to_replay(self) -> Mapping[str, YearTable]:
        """The tables of `simulation=history`."""
        return self.simulation.years or self.site.years

    @cached_property
    def _built(self) -> dict[str, Technology]:
        return {name: technology.build(name) for name, technology in self.technologies.items()}

    @cached_property
    def network(self) -> Network:
        return Network(self.site, self._built)

    @property
    def relaxed(self) -> bool:
        return self.method.build().relax

    @property
    def carriers(self) -> tuple[str, ...]:
        """Those whose demand is planned for."""
        return self.network.demands

    @cached_property
    def candidates(self) -> dict[str, Technology]:
        """The technologies that can be of use, without their advancements: the network's, and projects."""
        operated = self.network.candidates
        return {name: t for name, t in self._built.items() if name in operated or isinstance(t, Project)}

    @cached_property
    def advancements(self) -> dict[str, AdvancementConfig]:
        """Those that a candidate follows."""
        followed = (self.technologies[name].advancement for name in self.candidates)
        return {name: self.advancement[name] for name in followed if name}

    @cached_property
    def amount_series(self) -> list[str]:
        """Those that say what a conversion takes or gives."""
        conversions = (t for t in self.candidates.values() if isinstance(t, Conversion))
        return [
            a for t in conversions for a in (*t.inputs.values(), *t.outputs.values()) if isinstance(a, str)
        ]

    @cached_property
    def series(self) -> dict[str, Kind]:
        """The hourly series in use."""
        uses: list[tuple[str, Kind]] = [(carrier, "demand") for carrier in self.carriers]
        for technology in self.candidates.values():
            if isinstance(technology, Generator | HeatTransfer):
                uses.append((technology.series, "generation" if technology.kind == "generation" else "cop"))
            elif isinstance(technology, Conversion) and isinstance(technology.efficiency, str):
                uses.append((technology.efficiency, "cop"))
        uses += [(name, "ratio") for name in self.amount_series if (name, "cop") not in uses]
        rates = self.network.prices, self.site.export_price, self.site.emission_factor
        uses += [
            (rate, "price") for by_carrier in rates for rate in by_carrier.values() if isinstance(rate, str)
        ]
        kinds: dict[str, Kind] = {}
        for name, kind in uses:
            if kinds.setdefault(name, kind) != kind:
                raise ValueError(f"The series {name!r} is used as {kinds[name]} and as {kind}. Rename one.")
        return kinds

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if not self.network.candidates:
            raise ValueError("There is no technology to build. Add one under technologies.")
        for name, technology in self.technologies.items():
            if technology.advancement is not None and technology.advancement not in self.advancement:
                raise ValueError(
                    f"technologies.{name}.advancement is {technology.advancement!r}, which the section "
                    f"advancement lacks. It has {', '.join(self.advancement) or 'no entry'}."
                )
        if self.plan is not None and self.analyses:
            raise ValueError(f"analysis={self.analyses[0]} needs a solve. Leave out plan={self.plan}.")
        if self.robustness.years and not self.years_to_plan_for:
            raise ValueError(
                "robustness.years chooses among the recorded years of site.years, and there are none. Set "
                "site.years.weather.file to weather files, or site.years.SERIES.file to a table of years."
            )
        self.network.require_known_names()
        for name, constraint in self.constraints.items():
            constraint.require_known_names(
                name, self.candidates, sorted({*self.network.prices, *self.site.tariff})
            )
        self.tree.require_effect([*self.advancements], self._scaled())
        for name, outlook in self.outlook.items():
            outlook.require_effect(f"outlook.{name}", self._scaled())
        self.series  # noqa: B018 (refuses a series with two uses)
        return self

    def _scaled(self) -> dict[str, list[str]]:
        """By key of an outlook's branch: the carriers that have something for it to scale."""
        return {
            "demand": list(self.carriers),
            "price": sorted({*self.network.prices, *self.site.tariff, *self.site.export_price}),
            "emission_factor": list(self.site.emission_factor),
        }

    @model_validator(mode="after")
    def _tree_is_within_limits(self) -> Self:
        for name, advancement in self.advancement.items():
            if not (advancement.branch_count or self.tree.nodes):
                raise ValueError(f"advancement.{name} needs branches, or a history table.")
        forks = [(one.branch_count, dict(one)["stages"]) for one in self.advancements.values()]
        forks += [(len(one.branches), dict(one)["stages"]) for one in self.outlook.values()]
        self.tree.require_within_limit(forks)
        return self


def validate(values: Mapping[str, Any]) -> Config:
    try:
        return Config.model_validate(values)
    except ValidationError as error:
        raise ConfigError(explain(error, Config, values)) from None
