"""Operating a plan's plant in the window of an outage, with the least loss or for the longest time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from campuszero.model.campus.outage import Window
from campuszero.model.common import Floats, Indices
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.constraints import describe
from campuszero.model.operation.dispatch import ABSENT
from campuszero.model.tolerances import FEASIBILITY
from campuszero.simulation.simplex import MOST_ROWS, highs, survival
from campuszero.simulation.simplex.window_program import build
from campuszero.simulation.warm import WarmSolver
from campuszero.simulation.window import Span

_UNPRICED = 100
"""A carrier without a price on lost load is shed last, as if its price were this multiple of the highest."""


def losing_anything(window: Window, carriers: Sequence[str]) -> Window:
    """The same window, with a price on every carrier's lost load."""
    prices = window.outage.lost_load_price
    every = dict.fromkeys(carriers, _UNPRICED * max(prices.values(), default=1.0)) | dict(prices)
    return replace(window, outage=replace(window.outage, lost_load_price=every))


class Islanding:
    """One node-year in one of the instance's windows, which must be `losing_anything`."""

    def __init__(self, instance: Instance, node_year: NodeYear, window: Window, capacity: Floats) -> None:
        """`capacity` is the node-year's own."""
        period, islanded = instance.window_period(node_year, window), instance.islanded[window]
        left = capacity[islanded.capacities(len(capacity))]
        self.hours, self.storage = window.outage.hours, period.fleet(left).storage
        self.stored = islanded.stored * self.storage
        """MWh by store, with which the outage's own key starts it."""
        self._program, self._layout = build([Span(period, period, left, 1.0)], np.zeros(len(self.storage)))
        self._program.cost[-len(self._program.realised.side) :] = 0.0  # No store overflows here.
        names = describe(replace(period, kinds=())).names.variables
        self._lost = np.array(
            [self._layout.place[i] for i, name in enumerate(names) if name.kind == "lost_load"]
        )
        """By balance."""

    @property
    def fits_the_kernel(self) -> bool:
        return self.hours * len(self._program.realised.side) <= MOST_ROWS

    def least_loss(self, levels: Floats) -> Floats:
        """MWh by balance, from the window's first hour and these levels of the stores."""
        program, families = self._program, len(self._program.lower)
        window, _ = highs.window_program(
            program, highs.NO_AIMS, 0, self.hours, self.hours, self._carried(levels[None])[0]
        )
        values = highs.best(WarmSolver(), window, [])[: self.hours * families].reshape(self.hours, families)
        lost = values[:, self._lost] * (self._lost != ABSENT)
        return self._layout.energy * lost.sum(axis=0) * (lost.max(axis=0) > FEASIBILITY)

    def survived(self, levels: Floats, starts: range) -> Indices:
        """Hours, for each of these hours of the window as a start. `levels` are by such hour and store."""
        by = (
            survival.by_kernel
            if self.fits_the_kernel and starts.step == 1 < len(starts)
            else survival.by_highs
        )
        return by(self._program, self.hours, self._carried(levels), starts)

    def _carried(self, levels: Floats) -> Floats:
        """A store holds no more than what the outage leaves of it."""
        program, carried = self._program, np.zeros((len(levels), len(self._program.realised.side)))
        held = np.clip(levels, 0, self.storage) / self._layout.energy
        for entry, kept in zip(program.entries, program.realised.coefficient[:, 0], strict=True):
            if entry["lag"]:
                store = self._layout.variables.storage_level.tolist().index(entry["variable"])
                carried[:, entry["row"]] = kept * held[:, store]
        return carried
