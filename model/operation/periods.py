"""From a campus's description to the periods that operations see."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.site import Site, in_year
from campuszero.model.campus.tariff import Tariff, months, on_monthly_peaks
from campuszero.model.campus.technology import (
    Amount,
    Conversion,
    Generator,
    HeatTransfer,
    Technology,
    efficiency_of,
    flows,
    stores_of,
)
from campuszero.model.common import KWH_PER_MWH, Floats
from campuszero.model.operation.meters import metering
from campuszero.model.operation.period import Period, Process, Stores
from campuszero.model.validation.network import carriers_of


class Source(NamedTuple):
    """Generators that share a carrier and a series are interchangeable in operation."""

    carrier: str
    series: str


def sources_of(technologies: Sequence[Technology]) -> tuple[Source, ...]:
    return tuple(dict.fromkeys(Source(t.carrier, t.series) for t in technologies if isinstance(t, Generator)))


def processes_of(technologies: Sequence[Technology]) -> tuple[HeatTransfer | Conversion, ...]:
    return tuple(t for t in technologies if isinstance(t, HeatTransfer | Conversion))


def tariffs_of(site: Site, profiles: Profiles) -> dict[str, Tariff]:
    """By carrier that can be bought: its tariff, or else its demand charge as one."""
    plain = {
        carrier: on_monthly_peaks(np.multiply(rates, KWH_PER_MWH), profiles.steps)
        for carrier, rates in site.demand_charge.items()
    }
    return {
        carrier: own for carrier, own in (plain | dict(profiles.tariff)).items() if carrier in profiles.price
    }


def first_year(site: Site, technologies: Sequence[Technology], profiles: Profiles) -> Period:
    """The profiles as arrays, before any change by year, with no kinds and no limit on the whole year."""
    carriers, steps = carriers_of(technologies, profiles), profiles.steps
    sources, processes, stores = sources_of(technologies), processes_of(technologies), stores_of(technologies)
    cop_series = list(dict.fromkeys(s for s in map(efficiency_of, processes) if isinstance(s, str)))
    month, named = months(steps, profiles.step_hours), tariffs_of(site, profiles)
    tariffs = {row: named[carrier] for row, carrier in enumerate(carriers) if carrier in named}

    def stack(series: list[Floats]) -> Floats:
        return np.array(series, dtype=float).reshape(len(series), steps)

    def by_carrier(series: Mapping[str, Floats]) -> Floats:
        return stack([series.get(carrier, np.zeros(steps)) for carrier in carriers])

    def limits(given: Mapping[str, float], prices: Mapping[str, Floats]) -> Floats:
        return np.array([given.get(c, np.inf) if c in prices else 0 for c in carriers], dtype=float)

    return Period(
        step_hours=profiles.step_hours,
        month=month,
        demand=by_carrier(profiles.demand),
        spills=np.array([carrier not in site.no_spill for carrier in carriers]),
        output=stack([profiles.output[source.series] for source in sources]),
        source_carrier=np.array([carriers.index(s.carrier) for s in sources], dtype=np.intp),
        cop=stack([profiles.cop[name] for name in cop_series]),
        processes=tuple(_process(technology, profiles, carriers, cop_series) for technology in processes),
        kinds=(),
        stores=Stores(
            np.array([store.losses.charge_efficiency for store in stores], dtype=float),
            np.array([store.losses.discharge_efficiency for store in stores], dtype=float),
            np.array([(1.0 - s.losses.self_discharge) ** profiles.step_hours for s in stores]),
            np.array([carriers.index(store.carrier) for store in stores], dtype=np.intp),
            np.array([store.has_power_limit for store in stores]),
        ),
        repeatable=False,
        price=by_carrier(profiles.price),
        export_price=by_carrier(profiles.export_price),
        tariffs=tariffs,
        metering={row: metering(own, month, profiles.step_hours) for row, own in tariffs.items()},
        import_limit=limits(site.import_limit_mw, profiles.price),
        export_limit=limits(site.export_limit_mw, profiles.export_price),
        purchase_limit=np.full(len(carriers), np.inf),
        emission_factor=by_carrier(profiles.emission_factor),
        export_credit=site.export_credit,
        emission_limit=np.inf,
        carbon_price=0.0,
        offset_price=np.inf,
    )


def _process(
    technology: HeatTransfer | Conversion, profiles: Profiles, carriers: Sequence[str], cop_series: list[str]
) -> Process:
    def by_step(amounts: Mapping[str, Amount], divisor: float = 1.0) -> dict[int, Floats]:
        return {carriers.index(c): profiles.by_step(a) / divisor for c, a in sorted(amounts.items())}

    (inputs, outputs), efficiency = flows(technology), efficiency_of(technology)
    return Process(
        inputs=by_step(inputs, 1.0 if isinstance(efficiency, str) else efficiency),
        outputs=by_step(outputs),
        cop=cop_series.index(efficiency) if isinstance(efficiency, str) else None,
        running_cost=technology.running_cost * KWH_PER_MWH if isinstance(technology, Conversion) else 0.0,
        direct=isinstance(technology, HeatTransfer),
    )


def under_rules(period: Period, site: Site, carriers: Sequence[str], year: int, horizon: int) -> Period:
    """The period with the limits and the prices of carbon that the site sets for `year`."""
    shares = np.array([site.purchase_share(carrier, year, horizon) for carrier in carriers], dtype=float)
    return replace(
        period,
        repeatable=site.repeatable_final_year and year == horizon,
        purchase_limit=np.multiply(shares, period.demand.sum(axis=1), out=shares, where=np.isfinite(shares)),
        emission_limit=in_year(site.emission_limit, year),
        carbon_price=in_year(site.carbon_price, year, before=0.0),
        offset_price=in_year(site.offset_price, year),
    )
