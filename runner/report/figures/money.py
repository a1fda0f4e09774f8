"""What is paid in each year, and for what."""

import numpy as np
from matplotlib.figure import Figure

from campuszero.runner.report.cash import Cash
from campuszero.runner.report.figures import canvas
from campuszero.runner.report.figures.canvas import INK, TODAY, Style, area_key, line_key
from campuszero.runner.report.wording import money_unit

_CASH = canvas.BLUE, canvas.SKY, canvas.ORANGE, canvas.ROSE


def cash_flow(plan: Cash, today: Cash | None) -> Figure:
    inputs, least, most = plan.inputs, np.array(plan.ledger.least), np.array(plan.ledger.most)
    divisor, unit = money_unit(np.abs([least, most]).max())
    paints: list[Style] = [{"facecolor": colour} for colour in _CASH]
    keys = [area_key(name, **paint) for name, paint in zip(plan.parts, paints, strict=False)]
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
