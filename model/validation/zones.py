"""The refusal of zones, links and retrofits that do not fit together."""

from collections.abc import Sequence

import numpy as np

from campuszero.errors import ModelError, did_you_mean
from campuszero.model.campus.site import Site
from campuszero.model.campus.technology import HeatTransfer, Link, Retrofit, Technology
from campuszero.model.campus.topology import Topology
from campuszero.model.campus.zone import Zone
from campuszero.model.common import CENTRE

_ROUND_OFF = 1e-9


def require_zoned(zones: Sequence[Zone], technologies: Sequence[Technology]) -> None:
    """What can be told without the series."""
    _require_shares(zones)
    known = list(dict.fromkeys([CENTRE, *(zone.name for zone in zones)]))
    for technology in technologies:
        is_link, key = isinstance(technology, Link), f"technologies.{technology.name}"
        places = technology.between if isinstance(technology, Link) else (technology.zone,)
        for zone in (zone for zone in places if zone not in known):
            cure = did_you_mean(zone, known, f"The zones are {', '.join(known)}. Add it to site.zones.")
            key = key.removesuffix(f".{zone}")
            raise ModelError(
                f"{key}.{'between' if is_link else 'zone'} names {zone!r}, which is no zone. {cure}"
            )
        if is_link and places[0] == places[-1]:
            raise ModelError(f"{key}.between links {places[0]} to itself. Name two different zones.")
        if isinstance(technology, HeatTransfer) and technology.zone != CENTRE:
            raise ModelError(
                f"{key} has kind: heat_transfer, which can stand only at the centre. Remove its zone, or "
                "write it as kind: conversion with inputs: {electricity: 1}, efficiency: cop and "
                "outputs: {heat: 1}."
            )


def _require_shares(zones: Sequence[Zone]) -> None:
    for carrier in dict.fromkeys(carrier for zone in zones for carrier in zone.demand):
        shares = {z.name: share for z in zones if not isinstance(share := z.demand.get(carrier, ""), str)}
        if (total := sum(shares.values())) > 1 + _ROUND_OFF:
            keys = ", ".join(f"site.zones.{name}.demand.{carrier}" for name in shares)
            raise ModelError(
                f"The shares {keys} add up to {total:.10g}. Make them add up to at most 1; the centre keeps "
                "the rest."
            )


def require_savings(topology: Topology) -> None:
    most: dict[int, dict[str, float]] = {}
    for retrofit in (t for t in topology.technologies if isinstance(t, Retrofit)):
        key = f"technologies.{retrofit.name}"
        if np.isinf(retrofit.max_units):
            raise ModelError(
                f"{key} is a retrofit, and needs {key}.max_units: the most units there is room for."
            )
        if not (savings := topology.savings(retrofit)):
            raise ModelError(
                f"{key}.saves has no effect, since {retrofit.zone} has no demand of "
                f"{' or '.join(retrofit.saves) or 'its own'} to lower. Move it to a zone that has one."
            )
        for balance, share in savings.items():
            most.setdefault(balance, {})[key] = share * retrofit.max_units
    for balance, shares in most.items():
        if (total := sum(shares.values())) > 1 + _ROUND_OFF:
            carrier, zone = topology.balances[balance]
            raise ModelError(
                f"At their max_units, {' and '.join(shares)} would save {total:.4g} times the demand for "
                f"{carrier} in {zone}. Lower max_units or saves.{carrier}, until they save at most all of it."
            )


def require_no_lossy_loop(site: Site, topology: Topology) -> None:
    """Sending a carrier round and round would spill it."""
    links = [p for p in topology.processes if isinstance(p, Link) and p.carrier in site.no_spill]
    if not links:
        return
    starts, ends = np.array([[topology.reached(p.carrier, zone) for zone in p.between] for p in links]).T
    reaches = np.zeros((len(topology.balances),) * 2, dtype=bool)
    reaches[starts, ends] = True
    for via in np.unique(ends):  # Warshall's algorithm. A config is checked before SciPy is loaded.
        reaches |= reaches[:, [via]] & reaches[via]
    for link, start, end in zip(links, starts, ends, strict=True):
        if link.efficiency < 1 and reaches[end, start]:
            key = f"technologies.{link.name}"
            raise ModelError(
                f"{key} loses {link.carrier}, which can come back from {link.between[1]} to "
                f"{link.between[0]}. Sending it round would spill what site.no_spill forbids. Break the loop "
                f"with one_way: true, or set {key}.efficiency to 1 and give the loss as its standing_use."
            )
