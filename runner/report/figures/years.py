"""Capacity, spending, purchases and emissions, by year and across scenarios."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from campuszero.runner.report.figures import canvas
from campuszero.runner.report.figures.canvas import (
    BAND,
    BLUE,
    INK,
    RED,
    TODAY,
    Key,
    Style,
    area_key,
    line_key,
)
from campuszero.runner.report.outlook import Outlook, Spread
from campuszero.runner.report.wording import money_unit, title
from campuszero.runner.results.schema.details import Inputs, Ledger, Operation

_LIMIT: Style = {"color": RED, "marker": "v", "markersize": 7, "linestyle": ""}
_ACTUAL: Style = {"color": INK, "marker": "D", "markersize": 6, "linestyle": ""}


def capacity(outlook: Outlook) -> Figure:
    spread = outlook.spread(outlook.by_path(outlook.investments.in_service))
    used = outlook.changing
    columns = 3 if len(used) in (5, 6, 9) else min(len(used), 4)
    titles = [f"{outlook.names.technology(t.name)}, {t.unit}" for _, t in used]
    figure, charts = canvas.panels(titles, "Year", columns=columns, height=90, keys=_spread_keys(outlook))
    for axes, (position, _) in zip(charts, used, strict=True):
        _draw_spread(axes, Spread(*(values[:, position] for values in spread)), outlook.inputs)
    return figure


def spending(outlook: Outlook) -> Figure:
    inputs, by_path = outlook.inputs, outlook.by_path(outlook.investments.spending)
    closing = outlook.by_path(outlook.closing_costs)
    expected, total = outlook.spread(by_path).expected, outlook.spread(by_path.sum(axis=2) + closing)
    divisor, unit = money_unit(total.highest.max())
    used = {i: canvas.fill(place) for place, i in enumerate(outlook.ordered) if expected[:, i].any()}
    budget = np.array(inputs.budget, dtype=float)
    budget[budget > 5 * total.highest.max()] = np.nan  # So far above, it would flatten the bars.

    keys = [area_key(outlook.names.technology(inputs.technologies[i].name), **used[i]) for i in used]
    layers, paints = [expected[:, i] / divisor for i in used], [*used.values()]
    if closing.any():
        layers.append(outlook.spread(closing).expected / divisor)
        paints.append({"facecolor": INK})
        keys.append(area_key("Closing plant", **paints[-1]))
    if not np.isnan(budget).all():
        keys.append(line_key("Budget", color=INK, linestyle="--", linewidth=1.4))
    if len(outlook.leaves) > 1:
        keys.append(canvas.whisker_key("Range of scenarios"))
    figure, (axes,) = canvas.panels([f"Spending on installations, {unit}"], "Year", height=170, keys=keys)

    canvas.stack(axes, layers, paints)
    canvas.steps(axes, budget / divisor, color=INK, linestyle="--", linewidth=1.4)
    years = np.arange(1, inputs.years + 1)
    axes.vlines(years, total.lowest / divisor, total.highest / divisor, color=INK, linewidth=1.2)
    canvas.year_axis(axes, inputs.calendar, inputs.years)
    axes.set_ylim(0, 1.08 * np.nanmax([*budget, *total.highest]) / divisor or 1)
    return figure


def purchases(outlook: Outlook, operation: Operation) -> Figure:
    shares = operation.purchased_share
    titles = [f"{title(outlook.names.carrier(carrier))} purchased, % of demand" for carrier in shares]
    limited = any(
        share is not None for name in shares for share in outlook.inputs.carriers[name].purchase_share_limit
    )
    figure, charts = canvas.panels(
        titles, "Year", keys=_spread_keys(outlook) + [line_key("Limit", **_LIMIT)] * limited
    )
    for axes, (carrier, by_node_year) in zip(charts, shares.items(), strict=True):
        spread = outlook.spread(100 * outlook.by_path(by_node_year))
        _draw_spread(axes, spread, outlook.inputs)
        limits = 100 * np.array(outlook.inputs.carriers[carrier].purchase_share_limit, dtype=float)
        axes.plot(np.arange(1, len(limits) + 1), limits, clip_on=False, zorder=4, **_LIMIT)
        axes.set_ylim(0, 1.05 * np.nanmax([100, *spread.highest, *limits]))
    return figure


def emissions(outlook: Outlook, tonnes: list[float], today: Ledger | None) -> Figure:
    limits = np.array(outlook.inputs.emission_limit, dtype=float)
    spread, before = outlook.spread(outlook.by_path(tonnes)), today.tonnes if today else []
    keys = _spread_keys(outlook) + [line_key("Limit", **_LIMIT)] * bool(np.isfinite(limits).any())
    keys += [line_key("As today", **TODAY)] * bool(today)
    actual = [] if outlook.inputs.actual_tonnes is None else [outlook.inputs.actual_tonnes]
    keys += [line_key("Last year, actual", **_ACTUAL)] * len(actual)
    figure, (axes,) = canvas.panels(["Emissions, tonnes of CO2 a year"], "Year", height=170, keys=keys)
    _draw_spread(axes, spread, outlook.inputs)
    axes.plot(np.arange(1, len(limits) + 1), limits, clip_on=False, zorder=4, **_LIMIT)
    axes.plot([0.5] * len(actual), actual, clip_on=False, zorder=4, **_ACTUAL)
    if today:
        canvas.steps(axes, before, **TODAY)
    axes.set_ylim(
        1.05 * min(0, *spread.lowest, *before),
        1.05 * np.nanmax([1, *spread.highest, *limits, *before, *actual]),
    )
    return figure


def _spread_keys(outlook: Outlook) -> list[Key]:
    if len(outlook.leaves) == 1:
        return [line_key("Planned", color=BLUE)]
    return [line_key("Expected", color=BLUE), area_key("Range of scenarios", facecolor=BAND)]


def _draw_spread(axes: Axes, spread: Spread, inputs: Inputs) -> None:
    edges = np.arange(len(spread.expected) + 1) + 0.5
    axes.stairs(spread.highest, edges, baseline=spread.lowest, fill=True, color=BAND)
    canvas.steps(axes, spread.expected, color=BLUE, linewidth=1.8, clip_on=False, zorder=3)
    canvas.year_axis(axes, inputs.calendar, inputs.years)
    axes.set_ylim(0, 1.08 * spread.highest.max() or 1)
