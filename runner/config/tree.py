"""The section `tree`, and its checks against the advancements and outlooks."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated

from pydantic import Discriminator, Field, Tag

from campuszero.data.options import Options
from campuszero.errors import did_you_mean
from campuszero.model.campus.technology import branches_on_entering
from campuszero.model.keys import LONGEST_HORIZON, MANY, NULL_REMOVES, ONE, Count, Key, Name
from campuszero.model.scenarios.given import GivenNode, stages_of
from campuszero.model.scenarios.outlook import Factors
from campuszero.runner.config.declared import values_for, with_keys_of
from campuszero.runner.config.uncertainty import require_effect

MOST_NODE_YEARS = 20_000
"""Node-years in a tree. The paper's has 105, and one of 256 paths has 1,364."""


@with_keys_of(GivenNode, Factors)
class NodeConfig(Options):
    def build(self, name: str) -> GivenNode:
        return GivenNode(name, factors=Factors(**values_for(Factors, self)), **values_for(GivenNode, self))


class TreeConfig(Options):
    stages: Annotated[Count, Key("Advancements and outlooks become known between stages.")] = 3
    years_per_stage: Annotated[
        Annotated[Count, Tag(ONE)] | Annotated[tuple[Count, ...], Tag(MANY)],
        Discriminator(lambda value: MANY if isinstance(value, list | tuple) else ONE),
        Key("The length of each stage. A list, such as `[2, 3, 10]`, also sets their number.", "years"),
    ] = 5
    nodes: Annotated[
        dict[Name, NodeConfig],
        NULL_REMOVES,
        Key("A tree by hand, which sets the number of stages and takes the place of all branches."),
    ] = Field({})

    @cached_property
    def given(self) -> tuple[GivenNode, ...]:
        return tuple(node.build(name) for name, node in self.nodes.items())

    @cached_property
    def stage_lengths(self) -> tuple[int, ...]:
        if isinstance(self.years_per_stage, tuple):
            return self.years_per_stage
        return (self.years_per_stage,) * (stages_of(self.given) if self.nodes else self.stages)

    @property
    def years(self) -> int:
        return sum(self.stage_lengths)

    @property
    def _shape(self) -> str:
        if isinstance(self.years_per_stage, tuple):
            return f"tree.years_per_stage={list(self.years_per_stage)}"
        stages = "tree.nodes" if self.nodes else f"tree.stages={self.stages}"
        return f"{stages} with tree.years_per_stage={self.years_per_stage}"

    def _require_horizon(self) -> None:
        if self.years_per_stage == ():
            raise ValueError("tree.years_per_stage is empty. Give the length of each stage, as in [2,3,10].")
        length = self.years_per_stage
        # Too many stages are refused before their lengths are listed.
        years = self.stages * length if isinstance(length, int) and not self.nodes else self.years
        if years > LONGEST_HORIZON:
            raise ValueError(f"{self._shape} is {years:,} years, and the limit is {LONGEST_HORIZON}.")
        if self.nodes and (stages := stages_of(self.given)) != len(self.stage_lengths):
            raise ValueError(
                f"tree.nodes has {stages} stages, and tree.years_per_stage lists {len(self.stage_lengths)}. "
                "Give a length for each, or one number for all."
            )

    def require_effect(self, advancements: Sequence[str], scaled: Mapping[str, Sequence[str]]) -> None:
        """Each multiplier of a node must name one of `advancements`, or a carrier in `scaled`."""
        for node in self.given:
            require_effect(f"tree.nodes.{node.name}", node.factors, scaled)
            for what in ("cost", "efficiency", "available"):
                for name in (name for name in getattr(node, what) if name not in advancements):
                    cure = did_you_mean(name, advancements, f"Those are {', '.join(advancements) or 'none'}.")
                    raise ValueError(
                        f"tree.nodes.{node.name}.{what} names {name!r}, which is no advancement that a "
                        f"technology follows. {cure}"
                    )

    def require_within_limit(self, forks: Sequence[tuple[int, Sequence[int] | None]]) -> None:
        """`forks` has the number of branches and the `stages` of each advancement and outlook."""
        self._require_horizon()
        if self.nodes:
            names: set[str | None] = {None}
            widths, branching = [], ""
            while names := {node.name for node in self.given if node.parent in names}:
                widths.append(len(names))
        else:
            children = [
                math.prod(count for count, stages in forks if branches_on_entering(stages, stage))
                for stage in range(2, len(self.stage_lengths) + 1)
            ]
            widths = [math.prod(children[:stage]) for stage in range(len(self.stage_lengths))]
            up_to = "up to " * (len(set(children)) > 1)
            branching = f" and {up_to}{max(children, default=1)} branches at each node"
        node_years = sum(width * years for width, years in zip(widths, self.stage_lengths, strict=True))
        if node_years > MOST_NODE_YEARS:
            raise ValueError(
                f"{self._shape}{branching} gives {node_years:,} node-years, and the limit is "
                f"{MOST_NODE_YEARS:,}. Use fewer, longer stages, or fewer branches."
            )
