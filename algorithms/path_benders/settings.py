"""The switches and constants of Algorithm 1. Defaults are the paper's, where it gives a value."""

from dataclasses import dataclass
from typing import Literal

from campuszero.algorithms.method import Settings


@dataclass(frozen=True, kw_only=True)
class PathSettings(Settings):
    valid_inequalities: bool = True
    """Separate the valid inequalities (Algorithm 2) for each infeasible subproblem."""
    two_phase: bool = True
    """Relax the master first, and favour feasibility cuts later. False adds all cuts from start to end."""
    per_path: bool = True
    """One subproblem per scenario path. False gives classical Benders: one for the whole tree."""
    subproblems: Literal["kernel", "solver"] | None = None
    """What solves their linear programs. `kernel` is `by_year`, the default with HiGHS."""

    stagnation_iterations: int = 50
    """Phase 1 ends when the lower bound stagnates over this many iterations."""
    stagnation_tolerance: float = 1e-3
    """The relative rise of the lower bound up to which it counts as stagnant."""
    all_cuts_iterations: int = 200
    """Phase 2 adds both kinds of cut in this many of its first iterations."""
    incumbent_iterations: int = 25
    """Phase 2 also adds both kinds for this many iterations after each new incumbent."""
    prune_share: float = 0.5
    """A cut is idle while its slack is among this share of the largest slacks. 0 keeps all cuts."""
    prune_iterations: int = 100
    """A cut that is idle for this many iterations in a row moves to the pool."""

    violation_tolerance: float = 1e-6
    """ε_V, to which the paper gives no value: a cut is kept if it is violated by at least this. The unit is
    $1,000 for optimality cuts, and 1% of the peak demand of a step for the others."""
    master_gap_share: float = 0.8
    """Near the end, an integer master is solved to this share of `gap`. The paper gives no value."""
