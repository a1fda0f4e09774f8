"""The two phases: when the master has integers, and when optimality cuts are held back."""

import numpy as np

from campuszero.algorithms.method import State
from campuszero.algorithms.path_benders.settings import PathSettings


class Phases:
    def __init__(self, settings: PathSettings) -> None:
        self._settings = settings
        self._bounds: list[float] = []
        """The lower bound after each iteration of phase 1."""
        self._all_cuts_until = 0
        """The last iteration in which phase 2 adds both kinds of cut, unless an incumbent extends it."""
        self.first = settings.two_phase
        """Whether this is phase 1, in which the master is relaxed."""

    @property
    def name(self) -> str:
        return "single phase" if not self._settings.two_phase else "phase 1" if self.first else "phase 2"

    def adds_all_cuts(self, iteration: int) -> bool:
        """If not, optimality cuts are added only when there is no feasibility cut."""
        return self.first or not self._settings.two_phase or iteration <= self._all_cuts_until

    def note_incumbent(self, iteration: int) -> None:
        self._all_cuts_until = max(self._all_cuts_until, iteration + self._settings.incumbent_iterations)

    def stagnates(self, lower_bound: float) -> bool:
        """Note the bound after an iteration of phase 1, and say whether it has stopped rising."""
        self._bounds.append(lower_bound)
        window = self._settings.stagnation_iterations
        if len(self._bounds) <= window:
            return False
        return lower_bound - self._bounds[-1 - window] <= self._settings.stagnation_tolerance * abs(
            lower_bound
        )

    def start_second(self, iteration: int) -> None:
        """Phase 2 begins after `iteration`."""
        self.first = False
        self._all_cuts_until = iteration + self._settings.all_cuts_iterations

    def state(self) -> State:
        return {
            "phase_bounds": np.array(self._bounds),
            "first_phase": np.array(self.first),
            "all_cuts_until": np.array(self._all_cuts_until),
        }

    def restore(self, state: State) -> None:
        self._bounds = state["phase_bounds"].tolist()
        self.first, self._all_cuts_until = bool(state["first_phase"]), int(state["all_cuts_until"])
