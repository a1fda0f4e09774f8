"""How the plan's total cost varies between scenarios."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from campuszero.model.common import Floats
from campuszero.runner.report.figures.canvas import INK, SKY, Style, line_key, panels, tick
from campuszero.runner.report.wording import money, money_unit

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
