"""How the bounds closed in on the best cost."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from campuszero.runner.report.figures.canvas import BLUE, RED, Style, line_key, panels
from campuszero.runner.report.wording import money_unit
from campuszero.runner.results.schema.details import Bounds

UPPER, LOWER = "Cost of the best plan found", "Proven least possible cost"


def convergence(history: Sequence[Bounds]) -> Figure:
    divisor, unit = money_unit(max(known_bounds(history[-1:]), default=0))
    keys = [line_key(UPPER, color=BLUE), line_key(LOWER, color=RED, linestyle="--")]
    figure, (axes,) = panels([f"Expected cost, {unit}"], "Solving time, seconds", keys=keys)
    draw_bounds(axes, history, divisor, {"color": BLUE, "marker": "o"}, {"color": RED, "marker": "o"})
    frame_bounds(axes, [history], divisor)
    axes.set_xlim(left=0)
    return figure


def known_bounds(history: Sequence[Bounds]) -> list[float]:
    return [bound for row in history for bound in (row.lower, row.upper) if bound is not None]


def draw_bounds(axes: Axes, history: Sequence[Bounds], divisor: float, upper: Style, lower: Style) -> None:
    """Two staircases, each with a marker where it ends."""
    seconds, lows, highs = np.array([(row.seconds, row.lower, row.upper) for row in history], dtype=float).T
    axes.step(seconds, highs / divisor, where="post", markevery=[-1], zorder=3, **upper)
    axes.step(seconds, lows / divisor, where="post", markevery=[-1], linestyle="--", mfc="white", **lower)


def frame_bounds(axes: Axes, histories: Sequence[Sequence[Bounds]], divisor: float) -> None:
    """Keep the final bounds readable: early ones that are far off run out of the frame."""
    final = [bound / divisor for history in histories for bound in known_bounds(history[-1:])]
    seen = [bound / divisor for history in histories for bound in known_bounds(history)]
    if final:
        reach = 0.25 * max(final)
        low, high = max(min(seen), min(final) - reach), min(max(seen), max(final) + reach)
        margin = max(0.08 * (high - low), 0.005 * abs(high)) or 1
        axes.set_ylim(low - margin, high + margin)
