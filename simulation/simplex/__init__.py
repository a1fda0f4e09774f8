"""The engine for the windows of any campus: a compiled simplex method on the model's own terms.

`year` and `window_program` lay out the steps, and `targets` values a window's end. `rolling_basis` moves the
window over the steps, and `pivoting` solves it on a `basis` that carries over. `highs` solves the same
windows with HiGHS. `survival` rolls the window of an outage in the same way.
"""

import logging
from collections.abc import Sequence

import numpy as np

from campuszero.model.common import Floats
from campuszero.model.operation.dispatch import tidied
from campuszero.simulation.settings import SimulationSettings, Ties
from campuszero.simulation.simplex import highs
from campuszero.simulation.simplex.rolling_basis import empty_rolling_basis, roll
from campuszero.simulation.simplex.window_program import WindowProgram, build
from campuszero.simulation.warm import WarmSolver
from campuszero.simulation.window import Flows, Span

log = logging.getLogger(__name__)

AIMS: dict[Ties, np.ndarray] = {
    "keep": np.array([(1, 0, 0), (0, 0, -1), (0, -1, 0)], highs.AIM),
    "spill": np.array([(0, 0, -1), (0, 1, 0)], highs.AIM),
}
"""What is minimised after the cost, in order. "Now" is the window's first step."""

MOST_ROWS = 3000
"""In a window with more, the basis inverse would take over 70 MB, and HiGHS is used."""


def roll_year(spans: Sequence[Span], level_in: Floats, settings: SimulationSettings) -> Flows:
    """Decide each step of the first span. The others are there to be looked into."""
    (windows, layout), period = build(spans, level_in), spans[0].realised
    flows = layout.flows(decide(windows, period.steps, settings))
    return flows._replace(dispatch=tidied(period, period.fleet(spans[0].capacity), flows.dispatch))


def decide(windows: WindowProgram, steps: int, settings: SimulationSettings) -> Floats:
    """The variables of the first `steps` steps, by family and step."""
    window, aims = min(settings.window, windows.cost.shape[1]), AIMS[settings.ties]
    decisions, carried = np.empty((len(windows.lower), steps)), np.zeros(len(windows.forecast.side))
    compiled, solver, now = (
        settings.engine == "kernel" and window * len(carried) <= MOST_ROWS,
        WarmSolver(),
        0,
    )
    while now < steps:
        if compiled:
            now = roll(
                *empty_rolling_basis(windows, window),
                windows,
                aims,
                settings.known_steps,
                now,
                carried,
                decisions,
            )
            if now == steps:
                break
            log.debug("The simplex engine passes the window of step %d to HiGHS.", now + 1)
        program, lesser = highs.window_program(windows, aims, now, window, settings.known_steps, carried)
        decisions[:, now] = highs.best(solver, program, lesser)[: len(decisions)]
        carried, now = passed_on(windows, decisions, now), now + 1
    return decisions


def passed_on(windows: WindowProgram, decisions: Floats, step: int) -> Floats:
    """By row: what a decided step gives the next."""
    entries = windows.entries
    amounts = entries["lag"] * windows.realised.coefficient[:, step] * decisions[entries["variable"], step]
    return np.bincount(entries["row"], amounts).astype(float)
