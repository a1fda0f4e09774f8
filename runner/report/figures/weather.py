"""The daily clusters, and what happened when the plan met uncertain weather and demand."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from campuszero.runner.report.figures import canvas
from campuszero.runner.report.figures.canvas import INK, SKY, area_key, line_key, stroke
from campuszero.runner.report.figures.costs import EXPECTED, chances
from campuszero.runner.report.names import Names, spaced
from campuszero.runner.report.wording import count, money_unit, title
from campuszero.runner.results.schema.details import Inputs, Outcomes, SeriesClusters

_MEASURES = {"demand": " demand, MW", "output": ", MW a unit", "cop": ", heat per electricity"}
_MOST_NAMED_CLUSTERS = 11
_LEAST_UNMET = 0.001
"""MWh."""


def clusters(series: Sequence[SeriesClusters]) -> Figure:
    most = min(max(len(one.days) for one in series), _MOST_NAMED_CLUSTERS)
    keys = [line_key(f"Group {position + 1}", **stroke(position)) for position in range(most)]
    titles = [spaced(one.series) + _MEASURES[one.kind] for one in series]
    columns = 2 if len(series) == 4 else 3
    figure, charts = canvas.panels(titles, "Hour of the day", columns=columns, height=100, keys=keys)
    for axes, one in zip(charts, series, strict=True):
        for position, profile in enumerate(one.profiles[:most]):
            marks = slice((9 + 2 * position) % 12, None, 12)
            axes.plot(np.arange(24) + 0.5, profile, linewidth=1.4, ms=4, markevery=marks, **stroke(position))
        axes.set_xticks(range(0, 25, 6))
        axes.set_xlim(0, 24)
        axes.set_ylim(0, 1.08 * np.max(one.profiles) or 1)
    return figure


def daily_profiles(series: SeriesClusters) -> Figure:
    """The paper's figure of clusters: a chart for each, with all its days."""
    days, labels, hours = np.array(series.standardised), np.array(series.labels), np.arange(24) + 0.5
    titles = [f"Group {group}: {count(size, 'day')}" for group, size in enumerate(series.days, start=1)]
    keys = [line_key("The most typical day", color=INK, linestyle="--")]
    figure, charts = canvas.panels(
        titles[:_MOST_NAMED_CLUSTERS], "Hour of the day", columns=3, height=100, keys=keys
    )
    for group, axes in enumerate(charts):
        axes.plot(hours, days[labels == group].T, color=stroke(group)["color"], linewidth=0.5, alpha=0.35)
        axes.plot(hours, days[series.representatives[group] - 1], color=INK, linestyle="--", linewidth=1.4)
        axes.set_xticks(range(0, 25, 6))
        axes.set(xlim=(0, 24), ylim=np.array([-1, 1]) * max(3, np.abs(days).max()))
    return figure


def cluster_calendar(series: SeriesClusters) -> Figure:
    groups = range(min(len(series.days), _MOST_NAMED_CLUSTERS))
    keys = [line_key(f"Group {group + 1}", linestyle="", **stroke(group)) for group in groups]
    figure, (axes,) = canvas.panels(
        ["Day of the week, from that of day 1"], "Week of the year", height=100, keys=keys
    )
    for group in groups:
        week, day = np.divmod(np.flatnonzero(np.equal(series.labels, group)), 7)
        axes.plot(week + 1, day + 1, linestyle="", ms=7, **stroke(group))
    axes.set(xlim=(0, 54), ylim=(7.7, 0.3), yticks=range(1, 8))
    return figure


def distributions(outcomes: Outcomes, inputs: Inputs, names: Names) -> Figure:
    """Histograms over all replications and scenarios."""
    metrics = _metrics(outcomes, inputs, names)
    figure, charts = canvas.panels(
        [f"{name}: chance, %" for name, _, _ in metrics],
        [unit for _, unit, _ in metrics],
        columns=2 if len(metrics) == 4 else 3,
        height=120,
        keys=[line_key("Average", **EXPECTED)],
    )
    weights = np.tile(outcomes.probability, len(outcomes.labels)) / len(outcomes.labels)
    for axes, (_, _, values) in zip(charts, metrics, strict=True):
        chances(axes, values.ravel(), weights)
    return figure


def weather_years(outcomes: Outcomes, inputs: Inputs, names: Names) -> Figure:
    """A bar for each recorded year."""
    metrics, places = _metrics(outcomes, inputs, names), np.arange(len(outcomes.labels))
    keys = [area_key("Expected", facecolor=SKY), canvas.whisker_key("Range of scenarios")]
    titles = [f"{name}, {unit}" for name, unit, _ in metrics]
    figure, charts = canvas.panels(titles, "Weather of the year", columns=1, height=80, keys=keys)
    every = int(len(places) * (max(map(canvas.text_width, outcomes.labels)) + 3) // 650) + 1
    labels = outcomes.labels[::every]
    for axes, (_, _, values) in zip(charts, metrics, strict=True):
        axes.bar(places, values @ outcomes.probability, 0.7, color=SKY)
        axes.vlines(places, values.min(axis=1), values.max(axis=1), color=INK, linewidth=1.2)
        axes.set_xticks(places[::every], labels)
        axes.set_xlim(-0.6, len(places) - 0.4)
        axes.set_ylim(1.08 * min(values.min(), 0), max(1.08 * values.max(), 0.01))
    return figure


def _metrics(outcomes: Outcomes, inputs: Inputs, names: Names) -> list[tuple[str, str, np.ndarray]]:
    """Name, unit, and values by replication and scenario, of the figures that say most of this campus."""
    values = {metric: np.array(own) for metric, own in outcomes.values.items()}
    cost = values.get("operating_cost", values["purchase_cost"])
    divisor, unit = money_unit(np.abs(cost).max())
    name = "Cost of purchases" if np.allclose(cost, values["purchase_cost"]) else "Operating cost"
    metrics = [(name, unit, cost / divisor)]
    if (tonnes := values.get(f"tonnes_year_{inputs.years}")) is not None:
        metrics.append((f"CO2 in {inputs.calendar.name(inputs.years)}", "tonnes", tonnes))
    for carrier, facts in inputs.carriers.items():
        shortfall, unmet = (
            values.get(f"{metric}_{carrier}") for metric in ("shortfall_percent", "unmet_mwh")
        )
        has_limit = facts.demand_mwh and facts.purchasable and facts.purchase_share_limit[-1] is not None
        if has_limit and shortfall is not None:
            metrics.append(
                (f"{title(names.carrier(carrier))} shortfall", "% of final-year demand", shortfall)
            )
        if unmet is not None and unmet.max() >= _LEAST_UNMET:
            metrics.append((f"{title(names.carrier(carrier))} unmet", "MWh", unmet))
    return metrics
