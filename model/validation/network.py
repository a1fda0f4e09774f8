"""The refusal of a network of carriers and technologies that cannot be planned."""

from collections.abc import Sequence

import numpy as np

from campuszero.errors import ModelError
from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.site import Site
from campuszero.model.campus.technology import (
    Conversion,
    Generator,
    HeatTransfer,
    Storage,
    Technology,
    carriers_of,
    efficiency_of,
    flows,
    stores_of,
)
from campuszero.model.common import KWH_PER_MWH


def require_sound(site: Site, technologies: Sequence[Technology], profiles: Profiles) -> None:
    _require_series(technologies, profiles)
    _require_supply(technologies, profiles)
    _require_stores(site, technologies, profiles)
    _require_no_resale(profiles)
    for technology in technologies:
        if technology.existing > technology.max_units:
            raise ModelError(
                f"technologies.{technology.name}.max_units is {technology.max_units:g}, and counts the "
                f"{technology.existing:g} existing units too. Raise it to {technology.existing:g} or more."
            )


def _require_series(technologies: Sequence[Technology], profiles: Profiles) -> None:
    for technology in technologies:
        known = profiles.output if isinstance(technology, Generator) else profiles.amount
        needed = [(amount, known) for side in flows(technology) for amount in side.values()]
        if isinstance(technology, HeatTransfer | Conversion):
            needed.append((efficiency_of(technology), profiles.cop))
        for name, group in needed:
            if isinstance(name, str) and name not in group:
                raise ModelError(
                    f"technologies.{technology.name} needs the series {name!r}. "
                    "Add it to the profiles, or remove the technology."
                )


def _require_supply(technologies: Sequence[Technology], profiles: Profiles) -> None:
    supplied = {
        *profiles.price,
        *(carrier for technology in technologies for carrier in flows(technology)[1]),
    }
    users = [("site.carriers", carrier) for carrier in profiles.demand]
    users += [(f"technologies.{t.name}", carrier) for t in technologies for carrier in flows(t)[0]]
    for user, carrier in users:
        if carrier not in supplied:
            raise ModelError(
                f"{user} uses the carrier {carrier!r}, which can be neither bought nor made. Give it a price "
                f"with site.price.{carrier}, add a technology that makes it, or correct its spelling "
                f"(there is a supply of {', '.join(sorted(supplied)) or 'nothing'})."
            )


def _require_stores(site: Site, technologies: Sequence[Technology], profiles: Profiles) -> None:
    stores_of(technologies)  # Refuses members that differ.
    for member in (t for t in technologies if isinstance(t, Storage)):
        key, losses = f"technologies.{member.name}", member.losses
        if member.store_name != member.carrier and member.store_name in carriers_of(
            technologies, profiles.demand
        ):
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
