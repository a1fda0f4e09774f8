"""Figures of operation: the hardest week, and the stores through the year."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from campuszero.model.common import Floats
from campuszero.runner.report.figures import canvas
from campuszero.runner.report.figures.canvas import CAPACITY, INK, PINK, ROSE, Style, area_key, line_key
from campuszero.runner.report.names import AS_GIVEN, Names
from campuszero.runner.report.wording import ROUND_OFF, title
from campuszero.runner.results.schema.details import Inputs, StoreYear, TechnologyFacts, Week

_PUMPS, _PURCHASES, _STORAGE = "Heat pumps", "Purchased", "From storage"
_PAINT: dict[str, Style] = {
    _PUMPS: {"facecolor": canvas.GREEN},
    _PURCHASES: {"facecolor": canvas.RULE, "hatch": "////"},
    _STORAGE: {"facecolor": ROSE},
}
_GENERATION = (canvas.ORANGE, canvas.SKY, canvas.RED, canvas.YELLOW, canvas.BLUE, canvas.GREY)


def supplies(
    week: Week, carrier: str, technologies: Sequence[TechnologyFacts] = (), names: Names = AS_GIVEN
) -> dict[str, Floats]:
    """MWh of each step's need that each source meets. What is stored, sold or spilled is left out. The
    copies among the `technologies` count as one.
    """
    families = {technology.name: technology.family for technology in technologies}
    flows = {name: np.array(values) for name, values in week.flows.items()}

    def named(way: str) -> dict[str, Floats]:
        prefix, totals = f"{carrier}_{way}_", dict[str, Floats]()
        for column in (column for column in flows if column.startswith(prefix)):
            name = families.get(own := column[len(prefix) : -len("_mwh")], own)
            totals[name] = totals.get(name, 0.0) + flows[column]
        return totals

    stores = [store for store in week.storage_mwh if week.store_carriers.get(store, store) == carrier]
    left, met = flows[f"{carrier}_demand_mwh"] + sum(named("to").values()), dict[str, Floats]()
    left = left + sum(flows.get(f"{carrier}_{use}_mwh", 0.0) for use in ("standing_use", "lost_in_links"))
    for sources in (
        {
            _PUMPS if name == "pumps" else f"From {names.technology(name)}": values
            for name, values in named("from").items()
        },
        {f"From {names.source(series)}": values for series, values in named("generated").items()},
        {_PURCHASES: flows[f"{carrier}_purchased_mwh"]},
        {_STORAGE: sum((flows[f"{store}_discharged_mwh"] for store in stores), np.zeros(len(left)))},
    ):
        total = sum(sources.values(), np.zeros(len(left)))
        used = np.divide(np.minimum(total, left), total, out=np.zeros(len(left)), where=total > 0)
        met |= {name: met.get(name, 0.0) + used * values for name, values in sources.items()}
        left = np.maximum(left - used * total, 0)
    return met


def hardest_week(week: Week, inputs: Inputs, names: Names) -> Figure:
    """It shows each carrier that has a demand, and each other that is not just bought."""
    every = {carrier: supplies(week, carrier, inputs.technologies, names) for carrier in inputs.carriers}
    step_hours = inputs.step_hours
    least = ROUND_OFF * max(mwh.max() for sources in every.values() for mwh in sources.values())
    met = {
        c: {name: mwh for name, mwh in sources.items() if mwh.max() > least} for c, sources in every.items()
    }
    carriers = [c for c, facts in inputs.carriers.items() if facts.demand_mwh or met[c].keys() - {_PURCHASES}]
    stores = [store for store, capacity in week.storage_mwh.items() if capacity > 1e-6]
    generation = dict.fromkeys(name for carrier in carriers for name in met[carrier] if name not in _PAINT)
    paint = {name: canvas.fill(i, _GENERATION) for i, name in enumerate(generation)} | _PAINT

    keys = [line_key("Campus demand", color=INK, linewidth=1.2)]
    keys += [
        area_key(name, **style) for name, style in paint.items() if any(name in met[c] for c in carriers)
    ]
    keys += [line_key("Storage capacity", **CAPACITY)] if stores else []
    titles = [f"{title(names.carrier(carrier))} supplied, MW" for carrier in carriers]
    titles += [f"{title(names.store(store, week.store_carriers.get(store, store)))}, MWh" for store in stores]
    columns, height = (2, 115) if len(titles) <= 6 else (3, 90)
    figure, charts = canvas.panels(titles, "Day of the year", columns=columns, height=height, keys=keys)

    steps = len(week.flows["electricity_demand_mwh"])
    days = 1 + (week.first_step + np.arange(steps + 1)) * step_hours / 24
    for axes, carrier in zip(charts, carriers, strict=False):
        base = np.zeros(steps)
        for name, energy in met[carrier].items():
            top = base + energy / step_hours
            axes.stairs(top, days, baseline=base, fill=True, linewidth=0, edgecolor="white", **paint[name])
            base = top
        demand = np.array(week.flows[f"{carrier}_demand_mwh"]) / step_hours
        axes.stairs(demand, days, baseline=None, color=INK, linewidth=1.2)
        axes.set_ylim(0, 1.08 * base.max() or 1)
    for axes, store in zip(charts[len(carriers) :], stores, strict=True):
        level = [week.stored_before_mwh[store], *week.flows[f"{store}_stored_mwh"]]
        axes.fill_between(days, level, color=ROSE, alpha=0.5, linewidth=0)
        axes.plot(days, level, color=PINK)
        axes.axhline(week.storage_mwh[store], **CAPACITY)
        axes.set_ylim(0, 1.08 * week.storage_mwh[store])
    for axes in charts:
        starts = np.arange(np.floor(days[0]), days[-1])
        axes.set_xticks(starts + 0.5, [f"{day:.0f}" for day in starts])
        axes.tick_params(axis="x", length=0, pad=7)
        axes.vlines(starts, 0, 1, transform=axes.get_xaxis_transform(), color=canvas.PALE, lw=0.8, zorder=0)
        axes.set_xlim(days[0], days[-1])
    return figure


_QUARTERS = {"Jan": 1, "Apr": 91, "Jul": 182, "Oct": 274}
"""Their first days."""


def stores(years: Sequence[StoreYear], names: Names) -> Figure:
    days = 1 + 7 * np.arange(len(years[0].mean) + 1)
    is_year = days[-1] > 360
    keys = [
        line_key("The week's average", color=PINK),
        area_key("From its lowest to its highest", facecolor=ROSE, alpha=0.5),
        line_key("Storage capacity", **CAPACITY),
    ]
    figure, charts = canvas.panels(
        [f"{title(names.store(store.name, store.carrier))}, MWh" for store in years],
        "Month" if is_year else "Day of the year",
        height=95,
        keys=keys,
    )
    for axes, store in zip(charts, years, strict=True):
        axes.stairs(store.highest, days, baseline=store.lowest, fill=True, color=ROSE, alpha=0.5, linewidth=0)
        axes.stairs(store.mean, days, baseline=None, color=PINK, linewidth=1.8)
        axes.axhline(store.capacity_mwh, **CAPACITY)
        axes.set_xlim(days[0], days[-1])
        axes.set_ylim(0, 1.08 * store.capacity_mwh)
        if is_year:
            axes.set_xticks([*_QUARTERS.values()], [*_QUARTERS])
    return figure
