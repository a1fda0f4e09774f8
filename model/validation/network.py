"""The refusal of a network of carriers and technologies that cannot be planned."""

from collections.abc import Sequence

import numpy as np

from campuszero.errors import ModelError
from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.site import Site
from campuszero.model.campus.technology import (
    Conversion,
    Fallible,
    Generator,
    HeatTransfer,
    Link,
    Storage,
    Technology,
    availability_of,
    efficiency_of,
    flows,
)
from campuszero.model.campus.topology import Topology
from campuszero.model.campus.zone import Balance
from campuszero.model.common import CENTRE, KWH_PER_MWH
from campuszero.model.validation.zones import require_no_lossy_loop, require_savings, require_zoned


def require_sound(site: Site, topology: Topology, profiles: Profiles) -> None:
    require_zoned(site.zones, topology.technologies)
    _require_series(topology.technologies, profiles)
    _require_supply(topology, profiles)
    _require_stores(site, topology)
    require_savings(topology)
    require_no_lossy_loop(site, topology)
    _require_no_resale(profiles)
    for technology in topology.technologies:
        if isinstance(technology, Fallible) and technology.failure_rate and technology.repair_hours is None:
            key = f"technologies.{technology.name.removesuffix(f'.{technology.zone}')}"
            raise ModelError(
                f"{key}.failure_rate needs {key}.repair_hours: for how long a failed unit is out."
            )
        if technology.existing > technology.max_units:
            raise ModelError(
                f"technologies.{technology.name}.max_units is {technology.max_units:g}, and counts the "
                f"{technology.existing:g} existing units too. Raise it to {technology.existing:g} or more."
            )


def _require_series(technologies: Sequence[Technology], profiles: Profiles) -> None:
    for technology in technologies:
        known = profiles.output if isinstance(technology, Generator) else profiles.amount
        needed = [(amount, known) for side in flows(technology) for amount in side.values()]
        needed.append((availability := availability_of(technology), profiles.amount))
        if isinstance(technology, HeatTransfer | Conversion):
            needed.append((efficiency_of(technology), profiles.cop))
        for name, group in needed:
            if isinstance(name, str) and name not in group:
                raise ModelError(
                    f"technologies.{technology.name} needs the series {name!r}. "
                    "Add it to the profiles, or remove the technology."
                )
        if isinstance(availability, str) and (shares := profiles.amount[availability]).max() > 1:
            raise ModelError(
                f"technologies.{technology.name}.availability is the series {availability!r}, which is "
                f"{shares.max():g} in hour {shares.argmax() * profiles.step_hours + 1:,}. Give shares from 0 "
                f"to 1, or for percentages set site.series.{availability}.scale=0.01."
            )


def _require_supply(topology: Topology, profiles: Profiles) -> None:
    links = [topology.flows(process) for process in topology.processes if isinstance(process, Link)]
    others = [technology for technology in topology.technologies if not isinstance(technology, Link)]
    supplied = {row for row, carrier in enumerate(topology.carriers) if carrier in profiles.price}
    supplied |= {balance for technology in others for balance in topology.flows(technology)[1]}
    while more := {end for (start,), (end,) in links if start in supplied} - supplied:
        supplied |= more

    in_zones = {carrier for zone in topology.zones for carrier in zone.demand}
    users = [
        ("site.carriers" if b.zone == CENTRE else f"site.zones.{b.zone}.demand", topology.balances.index(b))
        for b, (name, share) in topology.demand_series.items()
        if b.carrier not in in_zones or (share and profiles.demand[name].any())
    ]
    users += [(f"technologies.{t.name}", balance) for t in others for balance in topology.flows(t)[0]]
    for technology in topology.technologies:
        key = f"technologies.{technology.name}.standing_use"
        users += [(key, balance) for balance in topology.standing_use(technology)]
    for user, balance in users:
        if balance not in supplied:
            raise ModelError(
                _unsupplied(user, topology.balances[balance], [topology.balances[b] for b in supplied])
            )


def _unsupplied(user: str, lacking: Balance, supplied: Sequence[Balance]) -> str:
    carrier, zone = lacking
    if elsewhere := sorted(other.zone for other in supplied if other.carrier == carrier):
        return (
            f"{user} uses {carrier} in the zone {zone}, where nothing can supply it. Add a link of {carrier} "
            f"between: [{elsewhere[0]}, {zone}], or a technology with zone: {zone} that makes it."
        )
    return (
        f"{user} uses the carrier {carrier!r}, which can be neither bought nor made. Give it a price with "
        f"site.price.{carrier}, add a technology that makes it, or correct its spelling (there is a supply "
        f"of {', '.join(sorted({other.carrier for other in supplied})) or 'nothing'})."
    )


def _require_stores(site: Site, topology: Topology) -> None:
    topology.stores  # noqa: B018 (refuses members that differ)
    for member in (t for t in topology.technologies if isinstance(t, Storage)):
        key, losses = f"technologies.{member.name}", member.losses
        if member.store_name != member.carrier and member.store_name in topology.carriers:
            raise ModelError(
                f"{key}.store is {member.store_name!r}, which is the name of another carrier than its own. "
                "Choose another name."
            )
        if member.carrier in site.no_spill and min(losses.charge_efficiency, losses.discharge_efficiency) < 1:
            raise ModelError(
                f"{key} loses {member.carrier} as it charges or discharges, so it could spill what "
                f"site.no_spill forbids. Set {key}.charge_efficiency and {key}.discharge_efficiency to 1; "
                "self_discharge may stay."
            )


def _require_no_resale(profiles: Profiles) -> None:
    for carrier, earned in profiles.export_price.items():
        paid = profiles.price.get(carrier, np.full(profiles.steps, np.inf))
        if len(dearer := np.flatnonzero(earned > paid)):
            step = dearer[0]
            raise ModelError(
                f"site.export_price.{carrier} is above site.price.{carrier} in {len(dearer):,} steps, first "
                f"in hour {step * profiles.step_hours + 1:,} (${earned[step] / KWH_PER_MWH:g} against "
                f"${paid[step] / KWH_PER_MWH:g} a kWh), so buying to sell would earn without bound. Lower "
                "the export price to the purchase price."
            )
