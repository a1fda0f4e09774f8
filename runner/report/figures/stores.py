"""How full each store is through a year."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from campuszero.runner.report.figures import canvas
from campuszero.runner.report.figures.canvas import CAPACITY, PINK, ROSE, area_key, line_key
from campuszero.runner.report.wording import store_title
from campuszero.runner.results.schema.details import StoreYear

_QUARTERS = {"Jan": 1, "Apr": 91, "Jul": 182, "Oct": 274}
"""Their first days."""


def stores(years: Sequence[StoreYear]) -> Figure:
    days = 1 + 7 * np.arange(len(years[0].mean) + 1)
    is_year = days[-1] > 360
    keys = [
        line_key("The week's average", color=PINK),
        area_key("From its lowest to its highest", facecolor=ROSE, alpha=0.5),
        line_key("Storage capacity", **CAPACITY),
    ]
    figure, charts = canvas.panels(
        [store_title(store.name, store.carrier) for store in years],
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
