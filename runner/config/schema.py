"""The whole config: its sections, its top-level keys, and the checks that span sections."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    Tag,
    ValidationError,
    model_validator,
)

from campuszero.data.options import Kind, Options, YearTable
from campuszero.errors import ConfigError, ModelError
from campuszero.model.campus.constraint import Constraint
from campuszero.model.campus.outage import Outage
from campuszero.model.campus.technology import (
    Conversion,
    Generator,
    HeatTransfer,
    Project,
    Technology,
    availability_of,
)
from campuszero.model.campus.zone import Balance
from campuszero.model.keys import BY_LENGTH, MANY, NULL_REMOVES, ONE, Count, Key, Label, Name, Positive
from campuszero.model.validation.zones import require_zoned
from campuszero.runner.config.carriers import Network
from campuszero.runner.config.catalogue import filled
from campuszero.runner.config.constraints import ConstraintConfig
from campuszero.runner.config.explain import explain
from campuszero.runner.config.groups import MethodConfig, ParallelConfig, SimulationConfig, TrackingConfig
from campuszero.runner.config.outages import OutageConfig, SurvivalConfig, require_few_windows
from campuszero.runner.config.replan import ReplanConfig
from campuszero.runner.config.site import SiteConfig
from campuszero.runner.config.technologies import (
    AdvancementConfig,
    TechnologyConfig,
)
from campuszero.runner.config.tree import TreeConfig
from campuszero.runner.config.uncertainty import OutlookConfig, RangesConfig, RiskConfig, RobustnessConfig
from campuszero.runner.config.zones import with_copies

Analysis = Literal["none", "value_of_information", "ranges", "outages"]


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
    outages: Annotated[
        dict[Label, OutageConfig], NULL_REMOVES, Key("What every year must get through, by name.")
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
        BY_LENGTH,
        Key(
            "`value_of_information` finds what foresight is worth, at a solve for each path. `ranges` finds "
            "the least and the most of each technology that a good first stage builds, and how early and how "
            "late a good plan takes each yes-or-no decision. `outages` tests a new or stored plan against "
            "the outages, from every start, and without each whole unit. A list runs several."
        ),
    ] = "none"
    ranges: RangesConfig = RangesConfig()
    replan: ReplanConfig = ReplanConfig()
    survival: SurvivalConfig = SurvivalConfig()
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
    def copies(self) -> dict[str, list[Technology]]:
        """By entry of `technologies`: the technology itself, or its copy in each zone of a list."""
        return with_copies({name: technology.build(name) for name, technology in self.technologies.items()})

    @cached_property
    def _built(self) -> dict[str, Technology]:
        return {copy.name: copy for copies in self.copies.values() for copy in copies}

    @cached_property
    def follows(self) -> dict[str, str | None]:
        """By technology or copy: the name of its advancement."""
        entries = self.technologies.items()
        return {copy.name: entry.advancement for name, entry in entries for copy in self.copies[name]}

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
        followed = (self.follows[name] for name in self.candidates)
        return {name: self.advancement[name] for name in followed if name}

    @cached_property
    def amount_series(self) -> list[str]:
        """Those that say what a conversion takes or gives, or what is available of a technology."""
        conversions = (t for t in self.candidates.values() if isinstance(t, Conversion))
        amounts = [amount for t in conversions for amount in (*t.inputs.values(), *t.outputs.values())]
        return [
            one for one in (*amounts, *map(availability_of, self.candidates.values())) if isinstance(one, str)
        ]

    @cached_property
    def demand_series(self) -> dict[str, str]:
        """By balance that has a series of its own: the name of that series."""
        in_zones = {
            Balance(carrier, zone.name).name: series
            for zone in self.site.as_given.zones
            for carrier, series in zone.demand.items()
            if isinstance(series, str)
        }
        return {carrier: carrier for carrier in self.carriers} | in_zones

    @cached_property
    def optional_series(self) -> list[str]:
        """The centre's, of each carrier that some zones have series of and none a share."""
        demands = [one for zone in self.site.as_given.zones for one in zone.demand.items()]
        shared = {carrier for carrier, own in demands if not isinstance(own, str)}
        return sorted({carrier for carrier, _ in demands} - shared - {own for _, own in demands})

    @cached_property
    def series(self) -> dict[str, Kind]:
        """The hourly series in use."""
        uses: list[tuple[str, Kind]] = [(name, "demand") for name in self.demand_series.values()]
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
        if self.plan is not None and (solving := [name for name in self.analyses if name != "outages"]):
            raise ValueError(f"analysis={solving[0]} needs a solve. Leave out plan={self.plan}.")
        if self.robustness.years and not self.years_to_plan_for:
            raise ValueError(
                "robustness.years chooses among the recorded years of site.years, and there are none. Set "
                "site.years.weather.file to weather files, or site.years.SERIES.file to a table of years."
            )
        try:
            require_zoned(self.site.as_given.zones, list(self._built.values()))
        except ModelError as error:
            raise ValueError(str(error)) from None
        self.network.require_known_names()
        for name, constraint in self.constraints.items():
            constraint.require_known_names(
                name, self._named_candidates, sorted({*self.network.prices, *self.site.tariff})
            )
        require_few_windows(self.outages)
        for name, outage in self.outages.items():
            outage.require_known_names(name, self._named_candidates, self.network)
        self.tree.require_effect([*self.advancements], self._scaled())
        for name, outlook in self.outlook.items():
            outlook.require_effect(f"outlook.{name}", self._scaled())
        self.series  # noqa: B018 (refuses a series with two uses)
        return self

    @property
    def _named_candidates(self) -> dict[str, Technology]:
        """Under each name that a constraint may use."""
        entries = {
            name: copies[0] for name, copies in self.copies.items() if copies[0].name in self.candidates
        }
        return entries | self.candidates

    def build_constraints(self) -> tuple[Constraint, ...]:
        """A technology's name covers its copies, but for any that has a weight of its own."""
        built = []
        for own in (constraint.build(name) for name, constraint in self.constraints.items()):
            entries = {} if own.of == "purchases" else self.copies
            of_copies = {t.name: weight for name, weight in own.sum.items() for t in entries.get(name, ())}
            built.append(replace(own, sum=of_copies | {n: w for n, w in own.sum.items() if n not in entries}))
        return tuple(built)

    def build_outages(self) -> tuple[Outage, ...]:
        """A technology's name covers its copies."""
        built = []
        for own in (outage.build(name) for name, outage in self.outages.items()):
            copies = (copy.name for name in own.out for copy in self.copies.get(name, ()))
            built.append(replace(own, out=tuple(dict.fromkeys([*own.out, *copies]))))
        return tuple(built)

    def _scaled(self) -> dict[str, list[str]]:
        """By key of an outlook's branch: the carriers that have something for it to scale."""
        return {
            "demand": list(self.carriers),
            "price": sorted(self.network.traded),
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

    @model_validator(mode="after")
    def _survival_is_within_the_plan(self) -> Self:
        """After the tree's limits, since it lists the stages."""
        if (latest := max(self.survival.years, default=0)) > (horizon := sum(self.tree.stage_lengths)):
            raise ValueError(
                f"survival.years has {latest}, and the plan's last year is {horizon}. Leave it out."
            )
        if (earliest := min(self.survival.years, default=horizon)) < (self.replan.year or 1) <= horizon:
            raise ValueError(f"survival.years has {earliest}, which lies before replan.year. Leave it out.")
        return self


def _start_year(values: Mapping[str, Any]) -> int | None:
    site = values.get("site")
    given = str(site.get("start_year")) if isinstance(site, Mapping) else ""
    return int(given) if given.isdecimal() else None


def validate(values: Mapping[str, Any]) -> Config:
    values = filled(values)
    try:
        return Config.model_validate(values, context={"start_year": _start_year(values)})
    except ValidationError as error:
        raise ConfigError(explain(error, Config, values)) from None
