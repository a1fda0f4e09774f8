"""What a user chooses about a simulation."""

import math
from dataclasses import dataclass
from typing import Literal

Noise = Literal["white", "pink"]
Engine = Literal["kernel", "highs"]
Ties = Literal["keep", "spill"]
FollowPlan = Literal["auto", "always"]


@dataclass(frozen=True, kw_only=True)
class SimulationSettings:
    """A history has no use for the last four. A value out of range raises `ValueError`."""

    window: int = 12
    """l̂: the steps that each dispatch decision considers."""
    known_steps: int = 1
    """l̄: how many of them show what really happens. The rest show the forecast."""
    epsilon: float = 0.0
    """ε_d: the forecast is the nominal profile, made worse by this many standard deviations."""
    engine: Engine = "kernel"
    """`highs` solves the same windows with a general solver, as a slow reference."""
    ties: Ties = "keep"
    """Of the best dispatches, take one that keeps energy in the first step, or the one that stores least."""
    follow_plan: FollowPlan = "auto"
    """`auto` leaves the paper's campus to the paper's operator, who knows nothing beyond the window."""
    noise_scale: float = 1.0
    """Multiplies every deviation from the nominal profiles."""
    noise: Noise = "white"
    noise_in_the_dark: bool = False
    """Let noise make power in steps with no nominal generation, as the paper's experiment does."""
    replications: int = 100
    seed: int = 0

    def __post_init__(self) -> None:
        for key, valid, cure in (
            ("window", self.window >= 1, "at least 1 step"),
            ("known_steps", 1 <= self.known_steps <= self.window, f"1 to {self.window}, the window's steps"),
            ("epsilon", 0 <= self.epsilon < math.inf, "0 or more"),
            ("engine", self.engine in ("kernel", "highs"), "kernel or highs"),
            ("ties", self.ties in ("keep", "spill"), "keep or spill"),
            ("follow_plan", self.follow_plan in ("auto", "always"), "auto or always"),
            ("noise_scale", 0 <= self.noise_scale < math.inf, "0 or more"),
            ("noise", self.noise in ("white", "pink"), "white or pink"),
            ("replications", self.replications >= 1, "at least 1"),
            ("seed", self.seed >= 0, "0 or more"),
        ):
            if not valid:
                raise ValueError(f"simulation.{key} is {getattr(self, key)!r}. Give {cure}.")
