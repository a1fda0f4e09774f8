"""How an outage is survived when it may start at any hour."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from campuszero.model.campus.outage import MONTH_NAMES
from campuszero.runner.report.figures import canvas
from campuszero.runner.report.names import spaced
from campuszero.runner.report.wording import title
from campuszero.runner.results.schema.details import Calendar
from campuszero.runner.results.schema.outages import Survival

_CLASSES = {
    "None survived": canvas.RED,
    "Under half": canvas.ORANGE,
    "Half or more": canvas.YELLOW,
    "All survived": canvas.BAND,
}


def curves(survivals: Sequence[Survival], calendar: Calendar) -> Figure:
    outages, years = (
        [*dict.fromkeys(one.outage for one in survivals)],
        sorted({one.year for one in survivals}),
    )
    keys = [canvas.line_key(title(calendar.name(year)), **canvas.stroke(i)) for i, year in enumerate(years)]
    titles = [f"{title(spaced(outage))}: starts survived, %" for outage in outages]
    figure, charts = canvas.panels(titles, "Length of the outage, hours", height=130, keys=keys)
    for one in survivals:
        axes, hours, place = charts[outages.index(one.outage)], len(one.share), years.index(one.year)
        marks = slice(place * hours // 25 + 1, None, max(hours // 6, 1))
        axes.plot(100 * np.array([1.0, *one.share]), markevery=marks, **canvas.stroke(place))
        axes.set(xlim=(0, hours), ylim=(-3, 104))
    return figure


def maps(survivals: Sequence[Survival], calendar: Calendar) -> Figure:
    keys = [canvas.area_key(label, facecolor=colour) for label, colour in _CLASSES.items()]
    titles = [f"{title(spaced(one.outage))}, {calendar.name(one.year)}" for one in survivals]
    figure, charts = canvas.panels(titles, "Hour of the day at which it starts", height=156, keys=keys)
    for axes, one in zip(charts, survivals, strict=True):
        shares = np.array(one.by_month_and_hour, dtype=float)
        classes = np.ma.masked_where(
            np.isnan(shares), np.sum([shares > 0, shares >= 0.5, shares == 1], axis=0)
        )
        colours = ListedColormap(list(_CLASSES.values()))
        axes.pcolormesh(classes, cmap=colours, vmin=-0.5, vmax=3.5, edgecolors="white", linewidth=0.5)
        axes.set_xticks(range(0, 25, 6))
        axes.set_yticks(np.arange(len(shares)) + 0.5, [name[:3] for name in MONTH_NAMES])
        axes.set_ylim(len(shares), 0)
        axes.grid(visible=False)
    return figure
