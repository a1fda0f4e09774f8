"""From the config to the instance: read the series, build the technologies and the tree."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from campuszero.data.history import load_history
from campuszero.data.options import Sources, YearTable
from campuszero.data.profiles import HourlyProfiles, load_profiles
from campuszero.data.series.plausibility import capacity_doubt
from campuszero.data.years import load_years
from campuszero.errors import InputError
from campuszero.model.campus.outage import windows_of
from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.technology import Advancement, Generator, Technology
from campuszero.model.campus.topology import Topology
from campuszero.model.instance import Instance
from campuszero.model.scenarios.advancement import fit_advancement
from campuszero.model.scenarios.branching import build_tree, tree_by_hand
from campuszero.model.scenarios.deviations import Uncertainty, cluster_profiles, displace
from campuszero.model.scenarios.tree import ScenarioTree
from campuszero.model.validation.earnings import require_bounded
from campuszero.model.validation.network import require_sound
from campuszero.model.validation.orders import require_consistent, require_keepable
from campuszero.runner.config.declared import values_for
from campuszero.runner.config.groups import History, MonteCarlo
from campuszero.runner.config.schema import Config
from campuszero.runner.config.technologies import AdvancementConfig
from campuszero.runner.inputs.profiles import TariffFile, hourly_profiles, load_tariffs, with_rates
from campuszero.runner.inputs.remarks import hidden_peaks, remarks, todays_differences
from campuszero.runner.inputs.replan import load_replanning
from campuszero.runner.inputs.tariffs import Rates, rate_sheet
from campuszero.runner.results.describe.inputs import describe_inputs
from campuszero.runner.results.describe.target import loopholes
from campuszero.runner.results.schema import details
from campuszero.runner.steps.cache import digest

_MOST_KEPT = 256
_Kept = TypeVar("_Kept")


@dataclass(frozen=True, eq=False)
class Inputs:
    read: HourlyProfiles
    hourly: Profiles
    nominal: Instance
    """With the profiles as they were read, at the run's resolution."""
    instance: Instance
    """What is planned for: the same, displaced by `robustness.epsilon` and with `robustness.years`."""
    uncertainty: Uncertainty | None
    """Only where robustness or the simulation needs it."""
    years: Mapping[str, Profiles]
    """The recorded years of `simulation=history`."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    facts: details.Inputs
    """What the results say of `instance`."""
    known_years: tuple[str, ...]
    """The labels of all recorded years that were read, whether or not they are planned for."""
    tariffs: Mapping[str, TariffFile]
    """By carrier."""
    rates: Mapping[str, Rates]
    """By carrier: its tariff as the profiles have it."""

    def with_rates(self, rates: Mapping[str, Rates]) -> "Inputs":
        """With other ranges of the same tariffs' tiers. The facts stay those of the campus as it was read."""
        if not rates:
            return self

        def changed(instance: Instance) -> Instance:
            recorded = {label: with_rates(year, rates) for label, year in instance.recorded.items()}
            return replace(instance, profiles=with_rates(instance.profiles, rates), recorded=recorded)

        outdated = {warning for own in self.rates.values() for warning in own.warnings}
        kept = (warning for warning in self.warnings if warning not in outdated)
        return replace(
            self,
            hourly=with_rates(self.hourly, rates),
            nominal=changed(self.nominal),
            instance=changed(self.instance),
            years={label: with_rates(year, rates) for label, year in self.years.items()},
            warnings=(*kept, *(warning for own in rates.values() for warning in own.warnings)),
            rates=rates,
        )


class Memo:
    """What was read or clustered for earlier settings, whose files are taken not to change.

    `table` is the content of a file with series that come before those of the settings.
    """

    def __init__(self, table: bytes | None = None) -> None:
        self.table = table
        self._kept: dict[str, Any] = {}

    def get(self, make: Callable[[], _Kept], *key: object) -> _Kept:
        if (value := self._kept.get(name := repr(key))) is None:
            value = make()
            if len(self._kept) >= _MOST_KEPT:
                self._kept.popitem()
            self._kept[name] = value
        return value


def load_inputs(config: Config, memo: Memo | None = None) -> Inputs:
    """Everything that the run will read, so that a fault in any file shows before the solve."""
    memo, sources = memo or Memo(), config.site.model_dump(include={*Sources.model_fields})
    notes, warnings = remarks(config)
    technologies = build_technologies(config, notes)
    require_consistent(technologies)
    tree = _tree(config, technologies)
    load = partial(load_profiles, config.site, config.series, memo.table, config.optional_series)
    read = memo.get(load, sources, config.series, config.optional_series)
    notes, warnings = [*read.notes, *notes], [*read.warnings, *warnings]
    if read.campus:
        notes.insert(0, f"The {read.campus} campus is modelled: no real one stands behind its demand.")
    for unit in (t for t in technologies if isinstance(t, Generator)):
        doubt = capacity_doubt(unit.series, read.series[unit.series], unit.name, unit.capacity_mw, unit.scale)
        warnings += [doubt] if doubt else []
    tariff_files, tariffs = load_tariffs(config, read, notes, warnings)
    hourly = hourly_profiles(config, read.series, tariffs)
    site, risk = replace(config.site.build(), constraints=config.build_constraints()), config.risk.build()
    outages, again = config.build_outages(), None
    if config.replan.run is not None:
        again = load_replanning(config, Topology(site.zones, technologies, hourly.demand), tree)
        site, tree = again.start.site(site, config.replan.inputs_year), again.start.tree(tree, again.node)
        technologies, outages = (
            (*map(again.start.technology, technologies),),
            (*map(again.start.outage, outages),),
        )
        notes += again.notes
    # Longer steps could hide an hour's fault.
    require_sound(site, Topology(site.zones, technologies, hourly.demand), hourly)
    profiles, windows = hourly.aggregate(config.step_hours), windows_of(outages, hourly)
    instance = nominal = Instance(site, technologies, tree, profiles, risk=risk, windows=windows)
    require_keepable(nominal, relaxed=config.relaxed)
    require_bounded(nominal)
    warnings += hidden_peaks(site, hourly, config.step_hours)
    notes += todays_differences(site, hourly, tariff_files, tariffs)

    simulation, epsilon = config.simulation, config.robustness.epsilon
    uncertainty, years = None, {}
    if (
        epsilon
        or config.paper_table == "base_case"
        or isinstance(simulation, MonteCarlo)
        or (isinstance(simulation, History) and simulation.build().epsilon)
    ):
        how = config.clustering.method, config.clustering.clusters
        uncertainty = memo.get(lambda: cluster_profiles(hourly, *how), digest(hourly), how)
        if epsilon:
            deviation = uncertainty.deviation(config.step_hours)
            instance = replace(nominal, profiles=displace(nominal.profiles, deviation, epsilon))

    labels: set[str] = set()

    def years_of(tables: Mapping[str, YearTable]) -> dict[str, Profiles]:
        load = partial(load_years, config.site, tables, config.series, read.hours)
        recorded = memo.get(load, sources, config.series, tables)
        labels.update(recorded.years)
        notes.extend(recorded.notes)
        warnings.extend(recorded.warnings)
        return {
            label: hourly_profiles(config, {**read.series, **one}, tariffs)
            for label, one in recorded.years.items()
        }

    if isinstance(simulation, History):
        years = years_of(config.years_to_replay)
    if config.robustness.years:
        is_read = years and config.years_to_replay == config.years_to_plan_for
        known = years if is_read else years_of(config.years_to_plan_for)
        instance = replace(instance, recorded=_chosen_years(config, known, hourly))
    sheets = {carrier: rate_sheet(own.record) for carrier, own in tariff_files.items()}
    origin = {"modelled_campus": read.campus, "replanned": again and again.facts, "rate_sheets": sheets}
    facts = describe_inputs(instance, epsilon).model_copy(update=origin)
    warnings += loopholes(facts)
    return Inputs(
        read,
        hourly,
        nominal,
        instance,
        uncertainty,
        years,
        tuple(notes),
        tuple(warnings),
        facts,
        tuple(sorted(labels)),
        tariff_files,
        tariffs,
    )


def _tree(config: Config, technologies: tuple[Technology, ...]) -> ScenarioTree:
    lengths = config.tree.stage_lengths
    if config.tree.nodes:
        return tree_by_hand(technologies, config.tree.given, lengths)
    outlooks = [outlook.build(name) for name, outlook in config.outlook.items()]
    return build_tree(technologies, len(lengths), lengths, outlooks)


def _chosen_years(config: Config, known: Mapping[str, Profiles], nominal: Profiles) -> dict[str, Profiles]:
    """With the nominal year's prices and emission factors, and at the run's resolution."""
    chosen = known if config.robustness.years == "all" else config.robustness.years
    if unknown := [label for label in chosen if label not in known]:
        raise InputError(
            f"robustness.years names {', '.join(unknown)}, and the recorded years are {', '.join(known)}. "
            "Choose among those, or all."
        )
    return {
        label: replace(
            nominal, demand=year.demand, output=year.output, cop=year.cop, amount=year.amount
        ).aggregate(config.step_hours)
        for label, year in known.items()
        if label in chosen
    }


def build_technologies(config: Config, notes: list[str]) -> tuple[Technology, ...]:
    advancements = {name: _advancement(name, a, config, notes) for name, a in config.advancements.items()}
    return tuple(
        replace(technology, advancement=advancements.get(config.follows[name] or ""))
        for name, technology in config.candidates.items()
    )


def _advancement(name: str, given: AdvancementConfig, config: Config, notes: list[str]) -> Advancement:
    keys = values_for(Advancement, given)
    if config.tree.nodes:
        return Advancement(name, (), **keys)
    if given.history is None:
        return Advancement(name, given.build_branches(), **keys)
    key = f"advancement.{name}"
    history = load_history(config.site.locate(given.history), f"{key}.history", notes)
    fitted = fit_advancement(name, *history, given.clusters, keys["years"])
    how = "proven optimal" if fitted.proven_optimal else "found by k-means, which is a heuristic"
    notes.append(
        f"{key}: its branches are {given.clusters} clusters of the {fitted.observations} rates over "
        f"{keys['years']} years in {given.history.name}, {how}."
    )
    return replace(fitted.advancement, **keys)
