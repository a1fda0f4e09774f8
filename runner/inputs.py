"""From the config to the instance: read the series, build the technologies and the tree."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from data.history import load_history
from data.profiles import HourlyProfiles, load_profiles
from data.series.plausibility import capacity_doubt
from data.years import load_years
from model.advancement import fit_advancement
from model.common import CARRIERS
from model.earnings import require_bounded
from model.instance import Instance
from model.network import require_sound
from model.profiles import Profiles
from model.technology import Advancement, Branch, Generator, Technology
from model.tree import build_tree
from model.uncertainty import Uncertainty, cluster_profiles, displace
from runner.config.groups import History, MonteCarlo, NoSimulation
from runner.config.schema import Config
from runner.config.technologies import AdvancementConfig
from runner.profiles import hourly_profiles
from runner.results.describe import describe_inputs
from runner.results.target import loopholes

_COARSEST_RELIABLE_HOURS = 4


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


def load_inputs(config: Config) -> Inputs:
    """Everything that the run will read, so that a fault in any file shows before the solve."""
    notes, warnings = _remarks(config)
    technologies = build_technologies(config, notes)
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
    require_bounded(nominal)
    warnings += loopholes(describe_inputs(nominal))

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
    return Inputs(read, nominal, instance, uncertainty, years, tuple(notes), tuple(warnings))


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


def _remarks(config: Config) -> tuple[list[str], list[str]]:
    """Notes and warnings on settings that are possible, but may not do what was meant."""
    notes, warnings = [], config.network.warnings()
    for carrier in CARRIERS:
        if carrier not in config.carriers and config.site.carriers is None:
            warnings.append(
                f"No technology serves {carrier}, so its demand is left out. Set site.carriers to say "
                "which demands count."
            )
    if unused := [name for name in config.technologies if name not in config.candidates]:
        notes.append(f"site.carriers has no heat, so these are left out: {', '.join(unused)}.")
    if config.step_hours > _COARSEST_RELIABLE_HOURS and config.plan is None:
        warnings.append(
            f"Steps of {config.step_hours} h hide nights and peaks, so the plan builds too little and its "
            "cost is too low: on the METU campus by 3% at 8 h, and by 24% at 24 h. Decide from resolution=2h."
        )
    for key, schedule in config.site.schedules().items():
        if late := [year for year in schedule if year > config.tree.years]:
            warnings.append(f"{key} names year {min(late)}, but the plan ends with year {config.tree.years}.")
    for key, prices in ("price", config.network.prices), ("export_price", config.site.export_price):
        for carrier, price in prices.items():
            if not isinstance(price, str) and price > 2:
                warnings.append(f"site.{key}.{carrier} is ${price:g} for one kWh. Was a price per MWh meant?")
    for name, technology in config.candidates.items():
        if technology.cost == 0 and technology.buildable and technology.max_units is None:
            warnings.append(
                f"technologies.{name}.cost is 0, so the plan may build any number for nothing. For a plant "
                f"that is only in place, set technologies.{name}.buildable=false."
            )
    for carrier, factor in config.site.emission_factor.items():
        if not isinstance(factor, str) and factor > 3:
            warnings.append(f"site.emission_factor.{carrier} is {factor:g} kg for one kWh. Were grams meant?")
    return notes, warnings
