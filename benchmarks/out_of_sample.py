"""The paper's out-of-sample table under both tie rules, with each of its cells and trends judged.

    python -m benchmarks.out_of_sample Data --keep 100 100 --spill 100 100

The numbers are the replications with white and with pink noise. The folder keeps those that are finished,
so asking again for more adds only the new ones.
"""

import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.runs import markdown, metu, metu_inputs, number, parser, solved, write_page
from campuszero.model.common import Floats
from campuszero.runner.report.paper import printed as paper
from campuszero.runner.results import read_plan
from campuszero.runner.results.schema.summary import read_result
from campuszero.runner.steps.cache import ArrayFile, code_digest, digest
from campuszero.simulation.metrics import METRICS
from campuszero.simulation.monte_carlo import simulate
from campuszero.simulation.replications import Execution
from campuszero.simulation.settings import SimulationSettings, Ties

Cell = tuple[float, str, float, int]
"""ε_i, the noise, ε_d and the known steps."""
Table = Mapping[Cell, Floats]
"""With a value for each of `COLUMNS`."""

COLUMNS = {
    "Purchases ($M)": 2,
    "Electricity (GWh)": 1,
    "Heat (GWh)": 1,
    "Short: electricity (%)": 3,
    "Short: heat (%)": 3,
}
"""With their decimals."""
COST, ELECTRICITY, HEAT, SHORT_OF_ELECTRICITY, SHORT_OF_HEAT = range(len(COLUMNS))
SHORTFALLS = [SHORT_OF_ELECTRICITY, SHORT_OF_HEAT]
_METRICS, _UNITS = (METRICS[0], *METRICS[3:]), np.array([1e6, 1e3, 1e3, 1, 1])
_ROUNDING = np.array([0.005, 0.0005, 0.0005, 0.0005, 0.0005])
"""Of the printed figures."""
PRINTED = {cell: np.array(row) / [1, 1e3, 1e3, 1, 1] for cell, row in paper.MONTE_CARLO.items()}


class Estimates(NamedTuple):
    mean: Table
    half_width: Table
    """Of the 95% interval."""


def estimate(data_dir: Path, folder: Path, ties: Ties, counts: Mapping[str, int], workers: int) -> Estimates:
    inputs, mean, half_width = metu_inputs(data_dir, "simulation=monte_carlo"), {}, {}
    assert inputs.uncertainty is not None
    for cell in PRINTED:
        robustness, noise, epsilon, known_steps = cell
        units = read_plan(plan_folder(data_dir, folder, robustness, workers), inputs.nominal)
        settings = SimulationSettings(
            noise="pink" if noise == "pink" else "white",
            epsilon=epsilon,
            known_steps=known_steps,
            ties=ties,
            noise_in_the_dark=True,
        )
        key = digest(inputs.nominal, units, settings, code_digest("model", "simulation"))
        execution = Execution(workers=workers, checkpoint=ArrayFile(folder / f"{key[:32]}.npz"))
        settings = replace(settings, replications=counts[noise])
        found = simulate(inputs.nominal, units, inputs.uncertainty, settings, execution).summary
        mean[cell] = np.array([found[metric].mean for metric in _METRICS]) / _UNITS
        half_width[cell] = np.array([found[metric].ci_high for metric in _METRICS]) / _UNITS - mean[cell]
        print(ties, *cell, mean[cell].round(3), file=sys.stderr, flush=True)
    return Estimates(mean, half_width)


def plan_folder(data_dir: Path, folder: Path, robustness: float, workers: int) -> Path:
    overrides = *metu(data_dir), f"robustness.epsilon={robustness}", f"parallel.workers={workers}"
    return solved(folder / f"plan-{robustness}", *overrides)


def verdicts(printed: Floats, means: Floats, half_widths: Floats) -> list[str]:
    """By column, from the two rules' rows: between their means, within their intervals, below or above."""
    between = (means.min(axis=0) <= printed + _ROUNDING) & (printed - _ROUNDING <= means.max(axis=0))
    below = printed + _ROUNDING < (means - half_widths).min(axis=0)
    above = printed - _ROUNDING > (means + half_widths).max(axis=0)
    return np.select([between, below, above], ["✓", "↓", "↑"], "~").tolist()


def cell_tables(keep: Estimates, spill: Estimates) -> Iterator[str]:
    rows, marks = [], []
    for cell, printed in PRINTED.items():
        means, half_widths = (
            np.array([one[cell], other[cell]]) for one, other in zip(keep, spill, strict=True)
        )
        marks.append(verdicts(printed, means, half_widths))
        figures = zip(means[0], printed, means[1], COLUMNS.values(), marks[-1], strict=True)
        texts = (
            f"{number(k, d)} / **{number(p, d)}** / {number(s, d)} {mark}" for k, p, s, d, mark in figures
        )
        rows.append((*map(str, cell), *texts))
    yield markdown(("ε_i", "Noise", "ε_d", "Known", *COLUMNS), rows)

    meanings = {"✓": "Between the means", "~": "Within their intervals", "↓": "Below both", "↑": "Above both"}
    counts = [
        (f"{mark} {words}", *map(str, (np.array(marks) == mark).sum(axis=0)))
        for mark, words in meanings.items()
    ]
    for name, rule in ("keep", keep), ("spill", spill):
        for noise in "white", "pink":
            widest = np.max([widths for cell, widths in rule.half_width.items() if noise in cell], axis=0)
            counts.append(
                (
                    f"Widest interval: `{name}`, {noise}",
                    *(f"± {text}" for text in map(number, widest, COLUMNS.values())),
                )
            )
    yield markdown(("Cells", *COLUMNS), counts)


def rise_table(keep: Table, spill: Table) -> str:
    """At ε_d = 2 with three known steps the rules agree, so a cell's rise over that one leaves out what is
    due to the plan and to the draws."""
    marks = []
    for cell in PRINTED:
        if cell != (base := (*cell[:2], 2, 3)):
            printed, *own = (table[cell] - table[base] for table in (PRINTED, keep, spill))
            marks.append(verdicts(printed, np.array(own), np.zeros_like(own)))
    meanings = {"✓": "Between", "↓": "Below both", "↑": "Above both"}
    rows = ((words, *map(str, (np.array(marks) == mark).sum(axis=0))) for mark, words in meanings.items())
    return markdown(("The paper's rise", *COLUMNS), rows)


def _pairs(table: Table, place: int, before: object, after: object, epsilon: float | None = None) -> Floats:
    """The rows of cells that differ in one setting: by its value, pair and column."""
    cells = [cell for cell in table if cell[place] == before and epsilon in (None, cell[2])]
    changed = {(*cell[:place], after, *cell[place + 1 :]): cell for cell in cells}
    return np.array([(table[changed[cell]], table[cell]) for cell in table if cell in changed]).swapaxes(0, 1)


def _falls(pairs: Floats, columns: int | list[int], to: float = 1.0) -> np.ndarray:
    """Below a share of what it was. Shortfalls are compared as the paper prints them."""
    before, after = pairs.round(3)[:, :, columns].reshape(2, pairs.shape[1], -1)
    return (after < to * before).all(axis=1)


TRENDS: dict[str, Callable[[Table], np.ndarray]] = {
    "ε_i = 0.2 lowers the cost of purchases by 7% or more": lambda t: _falls(
        _pairs(t, 0, 0, 0.2), COST, 0.93
    ),
    "ε_i = 0.2 lowers the shortfall of heat": lambda t: _falls(_pairs(t, 0, 0, 0.2), SHORT_OF_HEAT),
    "White noise costs less than pink": lambda t: _falls(_pairs(t, 1, "pink", "white"), COST),
    "White noise leaves less heat short than pink": lambda t: _falls(
        _pairs(t, 1, "pink", "white"), SHORT_OF_HEAT
    ),
    "Heat falls short more than electricity": lambda t: np.array(
        [row[SHORT_OF_HEAT] > row[SHORT_OF_ELECTRICITY] for row in t.values()]
    ),
    "Three known steps cost less than one": lambda t: _falls(_pairs(t, 3, 1, 3), COST),
    "At ε_d = 0, three known steps halve both shortfalls": lambda t: _falls(
        _pairs(t, 3, 1, 3, 0), SHORTFALLS, 0.5
    ),
    "ε_d = 1 lowers both shortfalls": lambda t: _falls(_pairs(t, 2, 0, 1), SHORTFALLS),
    "ε_d = 1 lowers the cost": lambda t: _falls(_pairs(t, 2, 0, 1), COST),
    "ε_d = 1 costs less and buys less heat than ε_d = 2": lambda t: _falls(_pairs(t, 2, 2, 1), [COST, HEAT]),
}
"""Each says, for every comparison that the table allows, whether the trend holds in it."""


def trend_table(keep: Table, spill: Table) -> str:
    rows = (
        (words, *(f"{holds(table).sum()} of {len(holds(table))}" for table in (keep, PRINTED, spill)))
        for words, holds in TRENDS.items()
    )
    return markdown(("Comparisons in which", "`keep`", "Paper", "`spill`"), rows)


def plan_table(data_dir: Path, folder: Path, workers: int) -> str:
    rows = []
    for robustness, printed in paper.ROBUST_COSTS.items():
        result = read_result(plan_folder(data_dir, folder, robustness, workers))
        assert result.upper_bound is not None
        bounds = (number(bound, 2, per=1e6) for bound in (result.lower_bound, result.upper_bound))
        rows.append(
            (str(robustness), *bounds, number(printed, 2), f"{result.upper_bound / 1e6 / printed - 1:+.2%}")
        )
    return markdown(("ε_i", "Lower bound ($M)", "Cost ($M)", "Paper ($M)", "Difference"), rows)


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--folder", type=Path, default=Path("multirun/out_of_sample"), help="for the runs")
    options.add_argument("--workers", type=int, default=1)
    for ties in "keep", "spill":
        options.add_argument(f"--{ties}", type=int, nargs=2, default=(2, 10), metavar=("WHITE", "PINK"))
    given = options.parse_args()
    if min(*given.keep, *given.spill) < 2:
        options.error("Ask for at least 2 replications, for a confidence interval.")

    def under(ties: Ties, white: int, pink: int) -> Estimates:
        return estimate(given.data_dir, given.folder, ties, {"white": white, "pink": pink}, given.workers)

    with threadpool_limits(1):
        keep, spill = under("keep", *given.keep), under("spill", *given.spill)
    plans = plan_table(given.data_dir, given.folder, given.workers)
    judged = (table(keep.mean, spill.mean) for table in (trend_table, rise_table))
    command = "python -m benchmarks.out_of_sample Data --keep {} {} --spill {} {}".format(
        *given.keep, *given.spill
    )
    write_page(
        "out_of_sample", "Out of sample", command, "\n\n".join([plans, *cell_tables(keep, spill), *judged])
    )


if __name__ == "__main__":
    main()
