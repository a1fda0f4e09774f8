"""The hardest week: what meets the demand, and what is left in storage."""

import numpy as np
from matplotlib.figure import Figure

from model.common import CARRIERS, Floats
from runner.report.figures import canvas
from runner.report.figures.canvas import INK, MUTED, PINK, ROSE, Style, area_key, line_key
from runner.results.details import Week

_PUMPS, _PURCHASES, _STORAGE = "Heat pumps", "Purchased", "From storage"
_PAINT: dict[str, Style] = {
    _PUMPS: {"facecolor": canvas.GREEN},
    _PURCHASES: {"facecolor": canvas.RULE, "hatch": "////"},
    _STORAGE: {"facecolor": ROSE},
}
_GENERATION = (canvas.ORANGE, canvas.SKY, canvas.RED, canvas.YELLOW, canvas.BLUE, canvas.GREY)


def supplies(week: Week, carrier: str) -> dict[str, Floats]:
    """MWh of each step's need that each source meets. What is stored or spilled is left out."""
    flows = {name: np.array(values) for name, values in week.flows.items()}
    prefix = f"{carrier}_generated_"
    generated = {name[len(prefix) : -len("_mwh")]: flows[name] for name in flows if name.startswith(prefix)}
    left, met = flows[f"{carrier}_demand_mwh"].copy(), {}
    if carrier == "electricity":
        left += flows["electricity_to_pumps_mwh"]
    else:
        met[_PUMPS] = np.minimum(flows["heat_from_pumps_mwh"], left)
        left -= met[_PUMPS]

    total = sum(generated.values(), np.zeros(len(left)))
    used = np.divide(np.minimum(total, left), total, out=np.zeros(len(left)), where=total > 0)
    met |= {f"From {series}": used * values for series, values in generated.items()}
    left -= used * total
    met[_PURCHASES] = np.minimum(flows[f"{carrier}_purchased_mwh"], left)
    met[_STORAGE] = np.minimum(flows[f"{carrier}_discharged_mwh"], left - met[_PURCHASES])
    return met


def hardest_week(week: Week, carriers: list[str], step_hours: int) -> Figure:
    every = {carrier: supplies(week, carrier) for carrier in CARRIERS}
    met = {c: {name: mwh for name, mwh in every[c].items() if mwh.max() > 1e-6} for c in CARRIERS}
    carriers = [carrier for carrier in CARRIERS if carrier in carriers or met[carrier]]
    stores = [carrier for carrier in carriers if week.storage_mwh[carrier] > 1e-6]
    generation = dict.fromkeys(name for sources in every.values() for name in sources if name not in _PAINT)
    paint: dict[str, Style] = {
        name: {"facecolor": _GENERATION[i % len(_GENERATION)]} for i, name in enumerate(generation)
    }
    paint |= _PAINT

    keys = [line_key("Campus demand", color=INK, linewidth=1.2)]
    keys += [area_key(name, **style) for name, style in paint.items() if any(name in m for m in met.values())]
    keys += [line_key("Storage capacity", color=MUTED, linestyle="--", linewidth=1.2)] if stores else []
    titles = [f"{carrier.capitalize()} supplied, MW" for carrier in carriers]
    titles += [f"{carrier.capitalize()} in storage, MWh" for carrier in stores]
    figure, charts = canvas.panels(titles, "Day of the year", columns=len(carriers), height=125, keys=keys)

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
    for axes, carrier in zip(charts[len(carriers) :], stores, strict=True):
        level = [week.stored_before_mwh[carrier], *week.flows[f"{carrier}_stored_mwh"]]
        axes.fill_between(days, level, color=ROSE, alpha=0.5, linewidth=0)
        axes.plot(days, level, color=PINK)
        axes.axhline(week.storage_mwh[carrier], color=MUTED, linestyle="--", linewidth=1.2)
        axes.set_ylim(0, 1.08 * week.storage_mwh[carrier])
    for axes in charts:
        starts = np.arange(np.floor(days[0]), days[-1])
        axes.set_xticks(starts + 0.5, [f"{day:.0f}" for day in starts])
        axes.tick_params(axis="x", length=0, pad=7)
        axes.vlines(starts, 0, 1, transform=axes.get_xaxis_transform(), color=canvas.PALE, lw=0.8, zorder=0)
        axes.set_xlim(days[0], days[-1])
    return figure
