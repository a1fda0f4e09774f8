"""Which carriers and technologies of a config count, and the refusal of names that lead nowhere."""

import difflib
from collections.abc import Iterable, Mapping
from functools import cached_property

from campuszero.errors import did_you_mean
from campuszero.model.campus.technology import (
    Conversion,
    Generator,
    Link,
    Retrofit,
    Storage,
    Technology,
    flows,
)
from campuszero.model.campus.topology import Topology
from campuszero.model.common import CARRIERS, ELECTRICITY, HEAT
from campuszero.runner.config.site import PAPERS_PRICES, SiteConfig


def _served(technology: Technology) -> set[str]:
    """What it makes. One that makes nothing, such as a store or a cooling tower, serves what it takes."""
    inputs, outputs = flows(technology)
    return {*(technology.saves if isinstance(technology, Retrofit) else outputs or inputs)}


class Network:
    def __init__(self, site: SiteConfig, technologies: Mapping[str, Technology]) -> None:
        self._site, self._technologies = site, technologies

    @cached_property
    def demands(self) -> tuple[str, ...]:
        """The carriers whose demand is planned for."""
        served = {carrier for technology in self._technologies.values() for carrier in _served(technology)}
        chosen = set(self._site.carriers or served & {*CARRIERS})
        return (*(carrier for carrier in CARRIERS if carrier in chosen), *sorted(chosen - {*CARRIERS}))

    @cached_property
    def wanted(self) -> set[str]:
        """The carriers that something takes. Electricity always counts, since it drives heat pumps."""
        conversions = (t for t in self._technologies.values() if isinstance(t, Conversion))
        inputs = {carrier for conversion in conversions for carrier in conversion.inputs}
        inputs |= {
            carrier for technology in self._technologies.values() for carrier in technology.standing_use
        }
        return {CARRIERS[ELECTRICITY], *self.demands, *inputs, *self._site.export_price}

    @cached_property
    def candidates(self) -> dict[str, Technology]:
        """All technologies but those that serve only heat, where nothing takes heat."""
        useless = {CARRIERS[HEAT]} - self.wanted
        return {name: t for name, t in self._technologies.items() if not _served(t) <= useless}

    @cached_property
    def carriers(self) -> set[str]:
        """All that the campus has."""
        used = {c for t in self.candidates.values() for side in (*flows(t), t.standing_use) for c in side}
        return {*CARRIERS, *self.demands, *used}

    @cached_property
    def prices(self) -> dict[str, float | str]:
        """By carrier that is bought without a tariff: $/kWh, or a series. Heat that nothing takes is free."""
        plain = self.carriers - {*self._site.tariff}
        prices = {c: price for c, price in self._site.price.items() if price is not None and c in plain}
        return prices if CARRIERS[HEAT] in self.wanted else prices | {CARRIERS[HEAT]: 0.0}

    @property
    def traded(self) -> set[str]:
        """The carriers that can be bought or sold."""
        return {*self.prices, *self._site.tariff, *self._site.export_price}

    def store_of(self, member: Storage) -> str:
        """With its zone, if that has its own balance of the carrier."""
        return (
            Topology(self._site.as_given.zones, [*self.candidates.values()], self.demands)
            .store_of(member)
            .name
        )

    def require_known_names(self) -> None:
        if not self.demands:
            raise ValueError("No technology serves electricity or heat. List the demands in site.carriers.")
        site, known = self._site, sorted(self.carriers)
        for key, names in site.named_carriers().items():
            for name in (name for name in names if name not in known):
                close = difflib.get_close_matches(name.lower(), known, 1)
                if (
                    close or key == "tariff" or site.price.get(name) is None
                ):  # A price for a fuel that is not in use does no harm.
                    cure = f"Did you mean {close[0]}?" if close else f"The carriers are {', '.join(known)}."
                    raise ValueError(
                        f"site.{key} names {name!r}, which has no demand and no technology. {cure}"
                    )
        for key, price in (
            ("import_limit_mw", "price"),
            ("demand_charge", "price"),
            ("actual_purchases", "price"),
            ("export_limit_mw", "export_price"),
        ):
            plain = (name for name in getattr(site, key) if name not in site.tariff)
            for name in (name for name in plain if getattr(site, price).get(name) is None):
                raise ValueError(
                    f"site.{key}.{name} has no effect without site.{price}.{name}. Give that, or remove it."
                )
        bought = (c for c in site.emission_factor if c in self.wanted and c in {*self.prices, *site.tariff})
        if (actual := site.as_given.actual_purchases) and (lacking := [c for c in bought if c not in actual]):
            raise ValueError(
                f"site.actual_purchases lacks {lacking[0]}, which has an emission factor. "
                "Give it too, if only as 0."
            )
        for name, technology in self.candidates.items():
            if (
                isinstance(technology, Generator | Storage | Link)
                and technology.carrier not in self.wanted | self._dumped
            ):
                close = difflib.get_close_matches(technology.carrier.lower(), sorted(self.wanted), 1)
                cure = f"Did you mean {close[0]}?" if close else "Add it to site.carriers if it has a demand."
                raise ValueError(
                    f"technologies.{name}.carrier is {technology.carrier!r}, which nothing takes. {cure}"
                )
        self._require_demands()

    def _require_demands(self) -> None:
        """Zones and retrofits may name only carriers that the campus has."""
        zones, retrofits = (
            self._site.as_given.zones,
            [t for t in self.candidates.values() if isinstance(t, Retrofit)],
        )
        named: dict[str, Iterable[str]] = {f"site.zones.{zone.name}.demand": zone.demand for zone in zones}
        named |= {f"technologies.{retrofit.name}.saves": retrofit.saves for retrofit in retrofits}
        for key, names in named.items():
            for name in (name for name in names if name not in self.demands):
                cure = did_you_mean(name, self.demands, "Add it there, or remove it here.")
                raise ValueError(f"{key} names {name!r}, which is not among site.carriers. {cure}")
        for zone in zones:
            for name in (name for name in zone.local if name not in self.carriers):
                cure = did_you_mean(
                    name, self.carriers, f"The carriers are {', '.join(sorted(self.carriers))}."
                )
                raise ValueError(f"site.zones.{zone.name}.local names {name!r}, which nothing uses. {cure}")

    @cached_property
    def _dumped(self) -> set[str]:
        """What conversions give, whether or not anything takes it."""
        return {c for t in self.candidates.values() if isinstance(t, Conversion) for c in t.outputs}

    def warnings(self) -> list[str]:
        unused = [
            name
            for name, price in self._site.price.items()
            if price is not None and name not in self.carriers
        ]
        wasted = sorted(self._dumped - self.wanted - {*self._site.as_given.no_spill})
        site = self._site
        # Every site has the paper's prices unless it says otherwise, so they are no sign of what was meant.
        replaced = [
            ("price", c) for c in site.tariff if site.price.get(c) not in (None, PAPERS_PRICES.get(c))
        ]
        replaced += [("demand_charge", c) for c in site.tariff if c in site.as_given.demand_charge]
        return [
            *(f"site.{key}.{c} is not used: site.tariff.{c} takes its place." for key, c in replaced),
            *(f"site.price.{name} is not used: no demand or technology takes {name}." for name in unused),
            *(
                f"A conversion makes {name}, which nothing takes, so it is spilled. If it has a demand, "
                "add it to site.carriers."
                for name in wasted
            ),
        ]
