"""From the config to the instance: read the series, build the technologies and the tree."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from data.history import load_history
from data.profiles import HourlyProfiles, load_profiles
from data.series.plausibility import capacity_doubt
from data.years import load_years
from model.advancement import fit_advancement
from model.earnings import require_bounded
from model.instance import Instance
from model.network import require_sound
from model.orders import require_consistent, require_keepable
from model.profiles import Profiles
from model.technology import Advancement, Branch, Generator, Technology
from model.tree import build_tree
from model.uncertainty import Uncertainty, cluster_profiles, displace
from runner.config.groups import History, MonteCarlo, NoSimulation
from runner.config.schema import Config
from runner.config.technologies import AdvancementConfig
from runner.profiles import hourly_profiles
from runner.remarks import remarks
from runner.results import details
from runner.results.describe import describe_inputs
from runner.results.target import loopholes


@dataclass(frozen=True, eq=False)
class Inputs:
    read: HourlyProfiles
    nominal: Instance
    """With the profiles as they were read, at the run's resolution."""
    instance: Instance
    """What is planned for: the same, displaced by `robustness.epsilon`."""
    uncertainty: Uncertainty | None
    """Only where robustness or the simulation needs it."""
    years: Mapping[str, Profiles]
    """The recorded years of `simulation=history`."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    facts: details.Inputs
    """What the results say of `instance`."""


def load_inputs(config: Config) -> Inputs:
    """Everything that the run will read, so that a fault in any file shows before the solve."""
    notes, warnings = remarks(config)
    technologies = build_technologies(config, notes)
    require_consistent(technologies)
    tree = build_tree(technologies, config.tree.stages, config.tree.years_per_stage)
    read = load_profiles(config.site, config.series)
    notes, warnings = [*read.notes, *notes], [*read.warnings, *warnings]
    for unit in (t for t in technologies if isinstance(t, Generator)):
        doubt = capacity_doubt(unit.series, read.series[unit.series], unit.name, unit.capacity_mw, unit.scale)
        warnings += [doubt] if doubt else []
    hourly = hourly_profiles(config, read.series)
    site = config.site.build()
    require_sound(site, technologies, hourly)  # Longer steps could hide an hour's fault.
    instance = nominal = Instance(site, technologies, tree, hourly.aggregate(config.step_hours))
    require_keepable(nominal, relaxed=config.method.relax)
    require_bounded(nominal)

    simulation, epsilon = config.simulation, config.robustness.epsilon
    if not isinstance(simulation, NoSimulation):
        from simulation.horizon import require_operable  # not before it is needed: it imports Numba

        require_operable(nominal)
    uncertainty, years = None, {}
    if (
        epsilon
        or isinstance(simulation, MonteCarlo)
        or (isinstance(simulation, History) and simulation.epsilon)
    ):
        uncertainty = cluster_profiles(hourly, config.clustering.method, config.clustering.clusters)
        if epsilon:
            deviation = uncertainty.deviation(config.step_hours)
            instance = replace(nominal, profiles=displace(nominal.profiles, deviation, epsilon))
    if isinstance(simulation, History):
        recorded = load_years(config.site, simulation.years, config.series, read.hours)
        years = {
            label: hourly_profiles(config, {**read.series, **one}) for label, one in recorded.years.items()
        }
        notes += recorded.notes
        warnings += recorded.warnings
    facts = describe_inputs(instance, epsilon)
    warnings += loopholes(facts)
    return Inputs(read, nominal, instance, uncertainty, years, tuple(notes), tuple(warnings), facts)


def build_technologies(config: Config, notes: list[str]) -> tuple[Technology, ...]:
    advancements = {name: _advancement(name, a, config, notes) for name, a in config.advancements.items()}
    return tuple(
        technology.build(name, advancements.get(technology.advancement or ""))
        for name, technology in config.candidates.items()
    )


def _advancement(name: str, given: AdvancementConfig, config: Config, notes: list[str]) -> Advancement:
    if given.history is None:
        branches = tuple(Branch(label, **dict(branch)) for label, branch in given.branches.items())
        return Advancement(name, branches, given.years, given.additive_efficiency)

    key = f"advancement.{name}"
    history = load_history(config.site.locate(given.history), f"{key}.history", notes)
    fitted = fit_advancement(name, *history, given.clusters, given.years)
    how = "proven optimal" if fitted.proven_optimal else "found by k-means, which is a heuristic"
    notes.append(
        f"{key}: its branches are {given.clusters} clusters of the {fitted.observations} rates over "
        f"{given.years} years in {given.history.name}, {how}."
    )
    return replace(fitted.advancement, additive_efficiency=given.additive_efficiency)
