"""Comparisons between the jobs of a sweep."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from campuszero.model.common import Floats
from campuszero.runner.report.figures import canvas
from campuszero.runner.report.figures.bounds import draw_bounds, frame_bounds, known_bounds
from campuszero.runner.report.figures.canvas import BLUE, MUTED, Key, Style, line_key, stroke
from campuszero.runner.report.sweep import Job, as_number, grouped, shown, unit_of
from campuszero.runner.report.wording import money_unit

MOST_LINES = 16
"""Past this a legend is of no use, and a chart has plain points."""


def cost_against(key: str, jobs: Sequence[Job], others: Sequence[str]) -> Figure:
    """Each job has a plan."""
    divisor, unit = money_unit(max(_bounds(job)[1] for job in jobs))
    whisker = canvas.whisker_key("Down to the proven least cost", MUTED)
    figure = _against(
        f"Expected cost, {unit}",
        key,
        grouped(jobs, others),
        lambda job: np.divide(_bounds(job), divisor),
        [whisker],
    )
    figure.axes[-1].set_ylim(_not_too_narrow(*figure.axes[-1].get_ylim()))
    return figure


def metric_against(metric: str, key: str, jobs: Sequence[Job], others: Sequence[str]) -> Figure:
    """Each job has logged the metric."""
    return _against(metric, key, grouped(jobs, others), lambda job: np.full(2, job.metrics[metric]), [])


def _against(
    title: str, key: str, groups: dict[str, list[Job]], ends: Callable[[Job], Floats], keys: Sequence[Key]
) -> Figure:
    """A line for each group through the upper of a job's `ends`, with a whisker down to the lower."""
    values = list(dict.fromkeys(job.settings[key] for group in groups.values() for job in group))
    numeric = all(as_number(value) is not None for value in values)
    places = {value: float(value) if numeric else place for place, value in enumerate(values)}
    across = f"{key} ({unit_of(key)})" if unit_of(key) else key
    figure, (axes,) = canvas.panels([title], across, height=190, keys=[*_series_keys(groups), *keys])

    for position, group in enumerate(groups.values()):
        x, lower, upper = np.array(sorted((places[job.settings[key]], *ends(job)) for job in group)).T
        pen = _pen(position, len(groups))
        if not numeric:  # Side by side, so that equal costs do not hide each other.
            pen["linestyle"] = ""
            x = x + (position - (len(groups) - 1) / 2) * min(0.08, 0.6 / len(groups))
        axes.plot(x, upper, **pen)
        axes.vlines(x, lower, upper, color=pen["color"], linewidth=1.2)
    if not numeric:
        every = len(values) // 12 + 1
        room = 640 * every / len(values) - 6
        axes.set_xticks(
            range(0, len(values), every), [canvas.shorten(shown(v), room) for v in values[::every]]
        )
        axes.set_xlim(-0.5, len(values) - 0.5)
    else:
        axes.locator_params(axis="x", nbins=6)
    return figure


def cost_against_shortfall(jobs: Sequence[Job], others: Sequence[str], carriers: Sequence[str]) -> Figure:
    """What a dearer plan buys in safety. A line joins the robustness levels of one setting of the rest."""
    groups = grouped(jobs, others)
    divisor, unit = money_unit(max(_bounds(job)[1] for job in jobs))
    titles = [f"{carrier.capitalize()} shortfall, % of final-year demand" for carrier in carriers]
    keys = [*_series_keys(groups), canvas.whisker_key("95% confidence", MUTED)]
    figure, charts = canvas.panels(titles, f"Expected cost of the plan, {unit}", height=190, keys=keys)
    for axes, carrier in zip(charts, carriers, strict=True):
        for position, group in enumerate(groups.values()):
            points = sorted((_bounds(job)[1] / divisor, *_shortfall(job, carrier)) for job in group)
            (cost, mean, low, high), pen = np.array(points).T, _pen(position, len(groups))
            axes.plot(cost, mean, clip_on=False, **pen)
            axes.vlines(cost, low, high, color=pen["color"], linewidth=1.2)
        axes.set_xlim(_not_too_narrow(*axes.get_xlim()))
        axes.set_ylim(0, max(axes.get_ylim()[1], 0.01))
    return figure


def _not_too_narrow(low: float, high: float) -> tuple[float, float]:
    """An axis of cost spans at least 1%, lest the solvers' round-off look like a difference."""
    extra = max(0.01 * abs(high) - (high - low), 0) / 2
    return low - extra, high + extra


def _shortfall(job: Job, carrier: str) -> list[float]:
    """The mean and the ends of its confidence interval."""
    assert job.result is not None and job.result.simulation is not None
    simulation = job.result.simulation
    ends = simulation.confidence_intervals[f"shortfall_percent_{carrier}"]
    return np.array([getattr(simulation.shortfall_percent, carrier), ends.lower, ends.upper], float).tolist()


def bounds_over_time(cases: dict[str, list[Job]], method_keys: Sequence[str]) -> Figure:
    """A chart for each problem, with a pair of lines for each method."""
    methods = list(grouped((job for jobs in cases.values() for job in jobs), method_keys))
    histories = {
        case: {name: job.history for name, (job, *_) in grouped(jobs, method_keys).items()}
        for case, jobs in cases.items()
    }
    ends = [
        bound for case in histories.values() for rows in case.values() for bound in known_bounds(rows[-1:])
    ]
    divisor, unit = money_unit(max(ends, default=0))
    keys = [line_key(name.removeprefix("method="), **stroke(i)) for i, name in enumerate(methods)]
    keys += [line_key("Best plan found", color=MUTED), line_key("Proven least cost", color=MUTED, ls="--")]
    titles = [f"Cost, {unit}: {case}" if case else f"Expected cost, {unit}" for case in cases]
    columns = 2 if max(map(len, titles)) <= 46 else 1
    figure, charts = canvas.panels(titles, "Solving time, seconds (logarithmic)", columns=columns, keys=keys)
    for axes, by_method in zip(charts, histories.values(), strict=True):
        for name, history in by_method.items():
            pen = stroke(methods.index(name))
            draw_bounds(axes, history, divisor, pen, pen)
        frame_bounds(axes, list(by_method.values()), divisor)
        _logarithmic_time(
            axes, [row.seconds for rows in by_method.values() for row in rows if known_bounds([row])]
        )
    return figure


def _logarithmic_time(axes: Axes, seconds: list[float]) -> None:
    first, last = np.log10(np.maximum([min(seconds), max(seconds)], 1e-3))
    axes.set_xscale("log")
    axes.set_xlim(10 ** np.floor(first - 0.05), 10 ** np.ceil(last + 0.05))
    axes.xaxis.set_major_locator(LogLocator(numticks=8))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(canvas.tick)


def _bounds(job: Job) -> tuple[float, float]:
    """A lower bound that is not known is NaN, which is not drawn."""
    assert job.result is not None and job.result.upper_bound is not None
    return np.nan if job.result.lower_bound is None else job.result.lower_bound, job.result.upper_bound


def _pen(position: int, lines: int) -> Style:
    return stroke(position) if lines <= MOST_LINES else {"color": BLUE, "marker": "o", "linestyle": ""}


def _series_keys(groups: dict[str, list[Job]]) -> list[Key]:
    if not 1 < len(groups) <= MOST_LINES:
        return [line_key("A job's plan", **_pen(0, len(groups)))]
    return [line_key(label, **stroke(position)) for position, label in enumerate(groups)]
