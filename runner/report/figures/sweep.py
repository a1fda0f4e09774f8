"""Comparisons between the jobs of a sweep."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from campuszero.model.common import Floats
from campuszero.runner.report.figures import canvas
from campuszero.runner.report.figures.bounds import draw_bounds, frame_bounds, known_bounds
from campuszero.runner.report.figures.canvas import BLUE, MUTED, WIDTH, Key, Style, line_key, stroke
from campuszero.runner.report.sweep import Job, as_number, grouped, shown, unit_of
from campuszero.runner.report.wording import money_unit

MOST_LINES = len({stroke(position)["color"] for position in range(16)})
"""Past this a colour would repeat or a legend be of no use, and a chart has plain points."""
NAME = "run"
"""The key of a run's name, where that stands for all its settings."""
_LINE, _WIDEST_LABEL = 13, 260
"""In points."""


def cost_against(key: str, jobs: Sequence[Job], others: Sequence[str]) -> Figure:
    """Each job has a plan."""
    divisor, unit = money_unit(max(_bounds(job)[1] for job in jobs))
    label, is_upright = "Down to the proven least cost", _is_numeric(key, jobs)
    whisker = canvas.whisker_key(label, MUTED) if is_upright else line_key(label, color=MUTED, linewidth=1.2)
    figure = _against(
        f"Expected cost, {unit}",
        key,
        grouped(jobs, others),
        lambda job: np.divide(_bounds(job), divisor),
        [whisker],
    )
    axes = figure.axes[-1]
    if is_upright:
        axes.set_ylim(_not_too_narrow(*axes.get_ylim()))
    else:
        axes.set_xlim(_not_too_narrow(*axes.get_xlim()))
    return figure


def metric_against(metric: str, key: str, jobs: Sequence[Job], others: Sequence[str]) -> Figure:
    """Each job has logged the metric."""
    return _against(metric, key, grouped(jobs, others), lambda job: np.full(2, job.metrics[metric]), [])


def _against(
    title: str, key: str, groups: dict[str, list[Job]], ends: Callable[[Job], Floats], keys: Sequence[Key]
) -> Figure:
    """A line for each group through the upper of a job's `ends`, with a whisker down to the lower."""
    across = f"{key} ({unit_of(key)})" if unit_of(key) else key
    if not _is_numeric(key, [job for group in groups.values() for job in group]):
        return _by_value(title, key, groups, ends, keys)
    figure, (axes,) = canvas.panels([title], across, height=190, keys=[*_series_keys(groups), *keys])
    for position, group in enumerate(groups.values()):
        x, lower, upper = np.array(sorted((float(job.settings[key]), *ends(job)) for job in group)).T
        pen = _pen(position, len(groups))
        axes.plot(x, upper, **pen)
        axes.vlines(x, lower, upper, color=pen["color"], linewidth=1.2)
    axes.locator_params(axis="x", nbins=6)
    return figure


def _is_numeric(key: str, jobs: Sequence[Job]) -> bool:
    return key != NAME and all(as_number(job.settings[key]) is not None for job in jobs)


def _by_value(
    title: str, key: str, groups: dict[str, list[Job]], ends: Callable[[Job], Floats], keys: Sequence[Key]
) -> Figure:
    """The same on its side, for values that are words: each has a row, as high as its text needs."""
    values = dict.fromkeys(job.settings[key] for group in groups.values() for job in group)
    labels = [_wrapped(value if key == NAME else shown(value), _WIDEST_LABEL) for value in values]
    step = 5 if len(groups) <= MOST_LINES else 0  # between groups, so that equal costs do not hide each other
    heights = np.array([max(_LINE * len(lines), step * len(groups)) + 7 for lines in labels])
    places = dict(zip(values, (heights.cumsum() - heights / 2).tolist(), strict=True))
    heading = _wrapped(f"{title}, by {key}", (WIDTH - 10) / canvas.BOLD)
    height, left = float(heights.sum()), 14 + max(canvas.text_width(line) for own in labels for line in own)

    figure = canvas.sheet(height + 36 + _LINE * len(heading), [*_series_keys(groups, joined=False), *keys])
    total, width = figure.get_figheight() * 72, WIDTH - left - 40
    axes = figure.add_axes((left / WIDTH, 22 / total, width / WIDTH, height / total))
    axes.set_title("\n".join(heading), x=(2 - left) / width, fontweight="bold")
    for position, group in enumerate(groups.values()):
        y, lower, upper = np.array([(places[job.settings[key]], *ends(job)) for job in group]).T
        y, pen = y + step * (position - (len(groups) - 1) / 2), _pen(position, len(groups))
        axes.plot(upper, y, color=pen["color"], marker=pen["marker"], linestyle="")
        axes.hlines(y, lower, upper, color=pen["color"], linewidth=1.2)
    axes.set_yticks([*places.values()], ["\n".join(lines) for lines in labels])
    axes.set_ylim(height, 0)
    axes.grid(axis="x")
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(canvas.tick)
    return figure


def _wrapped(text: str, width: float) -> list[str]:
    """Lines that fit. They break after a space or a slash, and within a word only if it is too wide."""
    lines = [""]
    for word in re.findall(r"[^ /]*[ /]?", "".join(one if one.isprintable() else " " for one in text)):
        for piece in [word] if canvas.text_width(word) <= width else word:
            if lines[-1] and canvas.text_width(lines[-1] + piece.rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return [line.rstrip() for line in lines]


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
    methods = grouped((job for jobs in cases.values() for job in jobs), method_keys)
    histories = {
        case: {name: job.history for name, (job, *_) in grouped(jobs, method_keys).items()}
        for case, jobs in cases.items()
    }
    ends = [
        bound for case in histories.values() for rows in case.values() for bound in known_bounds(rows[-1:])
    ]
    divisor, unit = money_unit(max(ends, default=0))
    keys = [
        line_key(_label(name.removeprefix("method="), jobs, WIDTH - 50), **stroke(position))
        for position, (name, jobs) in enumerate(methods.items())
    ]
    keys += [line_key("Best plan found", color=MUTED), line_key("Proven least cost", color=MUTED, ls="--")]
    titles = [
        f"Cost, {unit}: {_label(case, jobs, 480)}" if case else f"Expected cost, {unit}"
        for case, jobs in cases.items()
    ]
    columns = 2 if max(map(canvas.text_width, titles)) * canvas.BOLD <= WIDTH / 2 - 20 else 1
    figure, charts = canvas.panels(titles, "Solving time, seconds (logarithmic)", columns=columns, keys=keys)
    for axes, by_method in zip(charts, histories.values(), strict=True):
        for name, history in by_method.items():
            pen = stroke([*methods].index(name))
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


def _series_keys(groups: dict[str, list[Job]], *, joined: bool = True) -> list[Key]:
    line: Style = {} if joined else {"linestyle": ""}
    if not 1 < len(groups) <= MOST_LINES:
        return [line_key("A plan", **_pen(0, len(groups)) | line)]
    return [
        line_key(_label(label.removeprefix(f"{NAME}="), jobs, WIDTH - 50), **stroke(position) | line)
        for position, (label, jobs) in enumerate(groups.items())
    ]


def _label(settings: str, jobs: Sequence[Job], width: float) -> str:
    """Settings that one line cannot hold go by a job that has them, which the page's tables spell out."""
    name = f"job {jobs[0].name}" if jobs[0].name.isdecimal() else jobs[0].name
    return settings if canvas.text_width(settings) <= width else f"As in {name}"
