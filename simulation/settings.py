"""What a user chooses about a simulation."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from campuszero.model.keys import Count, Key, NonNegative, Whole

Noise = Literal["white", "pink"]
Engine = Literal["kernel", "highs"]
Ties = Literal["keep", "spill"]
FollowPlan = Literal["auto", "always"]


@dataclass(frozen=True, kw_only=True)
class OperatorSettings:
    """The keys that all simulations have."""

    window: Annotated[
        Count, Field(le=1000), Key("How far each dispatch decision looks ahead (the paper's l̂).", "steps")
    ] = 12
    known_steps: Annotated[
        Count, Key("How much of the window shows what really happens (l̄). The rest is a forecast.", "steps")
    ] = 1
    epsilon: Annotated[
        NonNegative,
        Key("The forecast is the nominal year, made worse by so much (ε_d).", "standard deviations"),
    ] = 0.0
    engine: Annotated[Engine, Key("`highs` solves the same windows with HiGHS, as a slow reference.")] = (
        "kernel"
    )
    ties: Annotated[
        Ties, Key("Of equally good dispatches, `keep` takes one that keeps energy, and `spill` stores least.")
    ] = "keep"
    follow_plan: Annotated[
        FollowPlan,
        Key(
            "Beyond its window the operator follows the plan. With `auto` it does not on the paper's campus."
        ),
    ] = "auto"
    noise_scale: Annotated[
        NonNegative, Key("Multiplies every deviation from the nominal year, so 0 replays that year.")
    ] = 1.0


@dataclass(frozen=True, kw_only=True)
class SimulationSettings(OperatorSettings):
    """With the keys that only Monte Carlo has."""

    noise: Annotated[Noise, Key("White noise is independent between steps. In pink, bad spells last.")] = (
        "white"
    )
    noise_in_the_dark: Annotated[
        bool, Key("Let noise make power in steps that have none, as the paper's formula does.")
    ] = False
    replications: Annotated[Count, Field(le=1_000_000), Key("How many random futures to simulate.")] = 100
    seed: Annotated[Whole, Key("A seed gives the same numbers for any workers.")] = 0
