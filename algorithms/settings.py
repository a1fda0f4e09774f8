"""The settings of the solution methods, which are the keys of `method`. The config imports this module."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from campuszero.model.keys import Count, Key, Limit, NonNegative, Positive, Share, ShareBelowOne, Whole

PRINTED_PHASES: dict[str, Any] = {"stagnation_tolerance": 1e-3, "all_cuts_iterations": 200}
_RELAXED_PHASES: dict[str, Any] = {"stagnation_tolerance": 0.02, "all_cuts_iterations": 0}
"""With these, phase 1 of a relaxation ends where the paper reports it, at 97 to 99% of the optimum."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A method with options of its own extends this."""

    gap: Annotated[
        ShareBelowOne,
        Key("Stop when the plan's cost is proven to be within this share of the least possible.", "share"),
    ] = 0.01
    time_limit: Annotated[
        float,
        Key("Stop then, with the best plan so far.", "s", accepts=Limit, null=math.inf, preset=14400),
    ] = math.inf
    relax: Annotated[bool, Key("Allow fractions of units that have `integer: true`.")] = False
    solver: str = "highs"
    threads: int = 1


@dataclass(frozen=True, kw_only=True)
class PathSettings(Settings):
    """The switches and constants of Algorithm 1. Defaults are the paper's, where it gives a value."""

    valid_inequalities: Annotated[
        bool, Key("Separate the valid inequalities (Algorithm 2) for each infeasible subproblem.")
    ] = True
    two_phase: Annotated[
        bool, Key("Relax the master first, and favour feasibility cuts later. If false, always add all cuts.")
    ] = True
    per_path: bool = True
    """One subproblem per scenario path. False gives classical Benders: one for the whole tree."""
    subproblems: Annotated[
        Literal["kernel", "solver"] | None,
        Key(
            "`kernel` solves a subproblem year by year, and `solver` whole. If null, the first with HiGHS "
            "and the second with Gurobi."
        ),
    ] = None

    stagnation_iterations: Annotated[
        Count, Key("Phase 1 ends when the lower bound stagnates for so long.", "iterations")
    ] = 50
    stagnation_tolerance: Annotated[
        NonNegative | None,
        Key(
            "The rise of the lower bound up to which it counts as stagnant. If null, the printed 0.001, or "
            "0.02 with `method.relax`.",
            "share",
        ),
    ] = None
    relaxation_gap_share: Annotated[
        Share,
        Key("Before an integer phase 2, phase 1 also ends within this share of `method.gap`.", "share"),
    ] = 1.0
    all_cuts_iterations: Annotated[
        Whole | None,
        Key(
            "Phase 2 adds both kinds of cut for so long at its start. If null, the printed 200, or 0 with "
            "`method.relax`.",
            "iterations",
        ),
    ] = None
    incumbent_iterations: Annotated[
        Whole, Key("It also adds both kinds for so long after each new incumbent.", "iterations")
    ] = 25
    prune_share: Annotated[
        Share, Key("A cut is idle while its slack is among this share of the largest. 0 keeps all.", "share")
    ] = 0.5
    prune_iterations: Annotated[
        Count, Key("A cut that is idle for so long in a row moves to the pool.", "iterations")
    ] = 100

    violation_tolerance: Annotated[
        Positive,
        Key(
            "A cut is kept if it is violated by this much (ε_V, to which the paper gives no value). The unit "
            "is $1,000 for optimality cuts, and 1% of a step's peak demand for the others."
        ),
    ] = 1e-6
    master_gap_share: Annotated[
        ShareBelowOne,
        Key(
            "An integer master is solved to this share of `method.gap`, and for a gap under 1% at first to "
            "this share of 1%. The paper gives no value.",
            "share",
        ),
    ] = 0.8

    def __post_init__(self) -> None:
        for name, value in (_RELAXED_PHASES if self.relax else PRINTED_PHASES).items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, value)


@dataclass(frozen=True, kw_only=True)
class OwnSettings(Settings):
    """Of a user's own method. They tell its solves apart in the cache."""

    options: str
    """Its `_target_` and its own keys, as JSON."""
    source: str
    """A digest of its code."""
