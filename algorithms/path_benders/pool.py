"""Cut management: which cuts are in the master, and which wait in the pool."""

import numpy as np
from scipy import sparse

from campuszero.algorithms.method import State
from campuszero.algorithms.path_benders.settings import PathSettings
from campuszero.model.common import Floats, Indices


class CutPool:
    """Every cut so far, as matrix·values ≥ constants over the master's columns."""

    def __init__(self, width: int, settings: PathSettings) -> None:
        self._settings = settings
        self.matrix = sparse.csr_array((0, width))
        self.constants: Floats = np.empty(0)
        self.active: Indices = np.empty(0, dtype=np.intp)
        """The cuts that are in the master, in the order of its rows."""
        self._idle: Indices = np.empty(0, dtype=np.intp)
        """For each of them, the iterations in a row in which its slack was among the largest."""

    def add(self, matrix: sparse.csr_array, constants: Floats) -> None:
        first = len(self.constants)
        self.matrix = sparse.vstack([self.matrix, matrix], format="csr")
        self.constants = np.r_[self.constants, constants]
        self._activate(np.arange(first, len(self.constants)))

    def review(self, values: Floats) -> tuple[Indices, Indices]:
        """Prune and reinstate at a master solution.

        Returns the positions in the former `active` that were pruned, and the cuts now added to its end.
        """
        settings, slack = self._settings, self.matrix @ values - self.constants
        violated = np.setdiff1d(np.flatnonzero(slack <= -settings.violation_tolerance), self.active)
        if self.active.size:
            slack = slack[self.active]
            threshold = max(np.quantile(slack, 1 - settings.prune_share), settings.violation_tolerance)
            self._idle = np.where(slack > threshold, self._idle + 1, 0)
        pruned = np.flatnonzero(self._idle >= max(settings.prune_iterations, 1))
        self.active, self._idle = np.delete(self.active, pruned), np.delete(self._idle, pruned)
        self._activate(violated)
        return pruned, violated

    def _activate(self, cuts: Indices) -> None:
        self.active, self._idle = np.r_[self.active, cuts], np.r_[self._idle, np.zeros_like(cuts)]

    def state(self) -> State:
        return {
            "cut_values": self.matrix.data,
            "cut_columns": self.matrix.indices,
            "cut_starts": self.matrix.indptr,
            "cut_constants": self.constants,
            "cuts_active": self.active,
            "cuts_idle": self._idle,
        }

    def restore(self, state: State) -> None:
        self.constants, self.active = state["cut_constants"], state["cuts_active"]
        self._idle = state["cuts_idle"]
        entries = state["cut_values"], state["cut_columns"], state["cut_starts"]
        self.matrix = sparse.csr_array(entries, shape=(len(self.constants), self.matrix.shape[1]))
