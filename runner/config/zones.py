"""The entries of `site.zones`, and the copies that a technology has in several of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from campuszero.data.options import Options
from campuszero.model.campus.technology import Technology
from campuszero.model.campus.zone import MOST_ZONES, Zone
from campuszero.model.common import CENTRE
from campuszero.runner.config.declared import values_for, with_keys_of


@with_keys_of(Zone)
class ZoneConfig(Options):
    def build(self, name: str) -> Zone:
        return Zone(name, **values_for(Zone, self))


def checked_zones(configs: dict[str, ZoneConfig]) -> dict[str, ZoneConfig]:
    if len(configs.keys() - {CENTRE}) > MOST_ZONES:
        raise ValueError(f"has {len(configs)} zones, and the limit is {MOST_ZONES}. Merge neighbouring ones")
    zones = {name: config.build(name) for name, config in configs.items()}
    if (centre := zones.get(CENTRE)) and (centre.demand or centre.local):
        raise ValueError(
            f"site.zones.{CENTRE} takes only area, coordinates and label. It has every carrier, and the "
            "demand that the other zones leave"
        )
    unplaced = [name for name, zone in zones.items() if zone.coordinates is None and name != CENTRE]
    if unplaced and any(zone.coordinates for zone in zones.values()):
        raise ValueError(
            f"site.zones.{unplaced[0]}.coordinates is missing. Give them for all zones, or for none"
        )
    return configs


def with_copies(technologies: Mapping[str, Technology]) -> dict[str, list[Technology]]:
    """By entry. One whose zone is still a list becomes a copy in each."""
    lists = {name: t.zone for name, t in technologies.items() if not isinstance(t.zone, str)}

    def placed(technology: Technology, name: str, zone: str) -> Technology:
        technology, required = replace(technology, name=name, zone=zone), technology.requires
        if required not in lists:
            return technology
        if technology.home not in lists[required]:
            raise ValueError(
                f"technologies.{name} requires {required}, which has no copy in {technology.home}. Add that "
                f"zone to technologies.{required}.zone, or name a copy, as in "
                f"{required}.{lists[required][0]}."
            )
        return replace(technology, requires=f"{required}.{technology.home}")

    copies = {}
    for name, technology in technologies.items():
        places: Sequence[tuple[str, str]] = [(name, technology.zone)]
        if name in lists:
            places = [(f"{name}.{zone}", zone) for zone in lists[name]]
            if not places or len({*places}) < len(places):
                raise ValueError(f"technologies.{name}.zone must list at least one zone, and each only once.")
            if taken := next((copy for copy, _ in places if copy in technologies), None):
                raise ValueError(
                    f"technologies.{name} has the copy {taken}, which is an entry too. Rename one."
                )
        copies[name] = [placed(technology, *place) for place in places]
    return copies
