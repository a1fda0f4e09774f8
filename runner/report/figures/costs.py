"""Figures of money: each scenario's cost, the cash flow and the bills."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from campuszero.model.common import Floats
from campuszero.runner.report.figures import canvas
from campuszero.runner.report.figures.canvas import INK, SKY, TODAY, Style, area_key, line_key, panels, tick
from campuszero.runner.report.outlook import Cash
from campuszero.runner.report.wording import money, money_unit
from campuszero.runner.results.schema.details import Inputs, Ledger

EXPECTED: Style = {"color": INK, "linestyle": "--", "linewidth": 1.4}


def scenario_costs(costs: Floats, probability: Floats) -> Figure:
    divisor, unit = money_unit(np.abs(costs).max())
    expected = float(probability @ costs)
    figure, (axes,) = panels(
        ["Chance of each total cost, %"],
        f"Total cost in today's money, {unit}",
        height=120,
        keys=[line_key(f"Expected: {money(expected)}", **EXPECTED)],
    )
    chances(axes, costs / divisor, probability)
    return figure


def chances(axes: Axes, values: Floats, probability: Floats) -> None:
    """A histogram of weighted outcomes, with a line at their mean."""
    low, high = values.min(), values.max()
    signed, size = low < 0, np.abs(values).max()
    if high - low <= max(1e-4 * size, 1e-6):
        half = 0.05 * size if size > 1e-6 else 0.5
        low, high = low - half, high + half
    heights, edges = np.histogram(values, bins=25, range=(low, high), weights=100 * probability)
    shown, width = heights > 0, edges[1] - edges[0]
    axes.bar(edges[:-1][shown] + width / 2, heights[shown], 0.9 * width, color=SKY)
    axes.axvline(float(probability @ values), **EXPECTED)
    axes.set_xlim(low - width, high + width)
    axes.xaxis.set_major_formatter(lambda value, _: tick(value) if signed or value >= 0 else "")


_CASH = canvas.BLUE, canvas.SKY, canvas.ORANGE, canvas.ROSE, canvas.YELLOW, canvas.SLATE, canvas.BAND


def cash_flow(plan: Cash, today: Cash | None) -> Figure:
    inputs, least, most = plan.inputs, np.array(plan.ledger.least), np.array(plan.ledger.most)
    divisor, unit = money_unit(np.abs([least, most]).max())
    paints: list[Style] = [{"facecolor": colour} for colour in _CASH[: len(plan.parts)]]
    keys = [area_key(name, **paint) for name, paint in zip(plan.parts, paints, strict=True)]
    keys += [canvas.whisker_key("Range of scenarios")] * (not np.allclose(least, most))
    titles = [f"Paid in the year, {unit}"]
    if today is not None:
        keys.append(line_key("As today", **TODAY))
        titles.append(f"Saved so far in today's money, {unit}")
    figure, charts = canvas.panels(titles, "Year", height=170, keys=keys)

    canvas.stack(charts[0], [dollars / divisor for dollars in plan.parts.values()], paints)
    charts[0].vlines(np.arange(1, inputs.years + 1), least / divisor, most / divisor, color=INK, linewidth=1)
    if today is not None:
        canvas.steps(charts[0], today.total / divisor, **TODAY)
        saved = plan.saved_so_far(today) / divisor
        sides = [{"facecolor": canvas.GREEN}, {"facecolor": canvas.RED}]
        canvas.stack(charts[1], [np.maximum(saved, 0), np.minimum(saved, 0)], sides)
    for axes in charts:
        canvas.year_axis(axes, inputs.calendar, inputs.years)
    return figure


def debt_service(ledger: Ledger, inputs: Inputs) -> Figure:
    owed, most = np.array(ledger.debt_service), np.array(ledger.most_debt_service)
    earlier = np.array(inputs.existing_debt_service or 0 * owed)
    limit = np.array(inputs.debt_service_limit or np.nan * owed, dtype=float)
    limit[limit > 5 * most.max()] = np.nan  # So far above, it would flatten the bars.
    divisor, unit = money_unit(most.max())
    paints: list[Style] = [{"facecolor": canvas.SLATE}, {"facecolor": canvas.BLUE}]
    keys = [area_key("On earlier debt", **paints[0])] * bool(earlier.any())
    keys += [area_key("On this plan's spending", **paints[1])]
    keys += [canvas.whisker_key("Up to the worst scenario")] * (not np.allclose(owed, most))
    keys += [line_key("Limit", **EXPECTED)] * bool(np.isfinite(limit).any())
    figure, (axes,) = panels([f"Debt service, {unit}"], "Year", height=110, keys=keys)
    canvas.stack(axes, [earlier / divisor, (owed - earlier) / divisor], paints)
    axes.vlines(np.arange(1, inputs.years + 1), owed / divisor, most / divisor, color=INK, linewidth=1)
    canvas.steps(axes, limit / divisor, **EXPECTED)
    canvas.year_axis(axes, inputs.calendar, inputs.years)
    axes.set_ylim(0, 1.08 * np.nanmax([*most, *limit]) / divisor)
    return figure


def bills(plan: Cash, today: Cash | None) -> Figure:
    """Side by side, on one scale."""
    shown = {"The plan": plan} | ({"As today": today} if today else {})
    names = list(dict.fromkeys(name for cash in shown.values() for name in cash.bills))
    paints = {name: canvas.fill(position + 1) for position, name in enumerate(names)}
    divisor, unit = money_unit(
        max(np.abs(part).max() for cash in shown.values() for part in cash.bills.values())
    )
    keys = [area_key(name, **paint) for name, paint in paints.items()]
    figure, charts = canvas.panels([f"{name}, {unit}" for name in shown], "Year", keys=keys)
    for axes, cash in zip(charts, shown.values(), strict=True):
        canvas.stack(axes, [part / divisor for part in cash.bills.values()], [paints[n] for n in cash.bills])
        canvas.year_axis(axes, plan.inputs.calendar, plan.inputs.years)
    limits = [axes.get_ylim() for axes in charts]
    for axes in charts:
        axes.set_ylim(np.min(limits), np.max(limits))
    return figure
