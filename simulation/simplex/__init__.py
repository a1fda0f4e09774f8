"""Windows of any campus, made from the model's terms.

year and staircase lay out the steps, and targets says what a window's end is worth. ring moves a window over
the steps, and simplex solves it on a basis that carries over. highs solves the same windows with HiGHS.
"""

import logging
from collections.abc import Sequence

import numpy as np

from campuszero.model.common import Floats
from campuszero.model.operation.dispatch import tidied
from campuszero.simulation.settings import SimulationSettings, Ties
from campuszero.simulation.simplex import highs
from campuszero.simulation.simplex.rolling_basis import empty_ring, roll
from campuszero.simulation.simplex.window_program import Staircase, build
from campuszero.simulation.warm import WarmSolver
from campuszero.simulation.window import Flows, Span

log = logging.getLogger(__name__)

_AIM = np.dtype([("cost_now", float), ("stored_now", float), ("stored_at_end", float)])
AIMS: dict[Ties, np.ndarray] = {
    "keep": np.array([(1, 0, 0), (0, 0, -1), (0, -1, 0)], _AIM),
    "spill": np.array([(0, 0, -1), (0, 1, 0)], _AIM),
}
"""What is minimised after the cost, in order. "Now" is the window's first step."""

_MOST_ROWS = 3000
"""In a window with more, the kernel's inverse would take over 70 MB, and HiGHS is used."""


def roll_year(spans: Sequence[Span], level_in: Floats, settings: SimulationSettings) -> Flows:
    """Decide each step of the first span. The others are there to be looked into."""
    (staircase, layout), period = build(spans, level_in), spans[0].realised
    dispatch, unmet = layout.flows(decide(staircase, period.steps, settings))
    return Flows(tidied(period, period.fleet(spans[0].capacity), dispatch), unmet)


def decide(staircase: Staircase, steps: int, settings: SimulationSettings) -> Floats:
    """The variables of the first `steps` steps, by family and step."""
    window, aims = min(settings.window, staircase.cost.shape[1]), AIMS[settings.ties]
    decisions, carried = np.empty((len(staircase.lower), steps)), np.zeros(len(staircase.forecast.side))
    compiled, solver, now = (
        settings.engine == "kernel" and window * len(carried) <= _MOST_ROWS,
        WarmSolver(),
        0,
    )
    while now < steps:
        if compiled:
            now = roll(
                *empty_ring(staircase, window), staircase, aims, settings.known_steps, now, carried, decisions
            )
            if now == steps:
                break
            log.debug("The kernel passes the window of step %d to HiGHS.", now + 1)
        program, lesser = highs.window_program(staircase, aims, now, window, settings.known_steps, carried)
        decisions[:, now] = highs.best(solver, program, lesser)[: len(decisions)]
        carried, now = passed_on(staircase, decisions, now), now + 1
    return decisions


def passed_on(staircase: Staircase, decisions: Floats, step: int) -> Floats:
    """By row: what a decided step gives the next."""
    entries = staircase.entries
    amounts = entries["lag"] * staircase.realised.coefficient[:, step] * decisions[entries["variable"], step]
    return np.bincount(entries["row"], amounts).astype(float)
