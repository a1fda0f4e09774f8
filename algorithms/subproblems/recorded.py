"""Whether blocks keep their limits in the recorded years too, between the nominal year's storage levels.

A recorded year adds no cost, only feasibility cuts, and those serve every block. Few years ever bind. So a
block is tried in the years that have lately been some block's worst, and in a few of the others by turns.
"""

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from itertools import cycle, islice
from typing import NamedTuple

from campuszero.algorithms.search import Search, StoppedError
from campuszero.algorithms.subproblems.classes import Years
from campuszero.algorithms.subproblems.oracle import Strain, count_solve, operate_block
from campuszero.algorithms.subproblems.problem import BlockProblem
from campuszero.algorithms.subproblems.solve import Means
from campuszero.model.common import Floats
from campuszero.model.instance import Block, Instance
from campuszero.model.operation.dispatch import Dispatch

_ACCURACY = 1e-4
_PROBES = 2
"""Years that a block is tried in beside those that are watched."""
_MEMORY = 40
"""A year is watched while it was the worst of one of the last so many blocks that were short."""

Check = Callable[[str, Block, Dispatch], None]
"""Takes a block's dispatch in a recorded year."""


class Shortages(NamedTuple):
    worst: dict[int, float]
    """By block that is short in a year: the most that it lacks."""
    cuts: list[tuple[str, Floats]]
    """The year that gave each, and its slopes for `Years.limited`."""


class _Trial(NamedTuple):
    shortage: float
    cuts: list[Floats]
    passed_to: list[Means]


class RecordedYears:
    def __init__(self, search: Search, instance: Instance, years: Years) -> None:
        self._search, self._instance, self._years = search, instance, years
        self._labels, self._turns = list(instance.recorded), cycle(instance.recorded)
        self._lately_worst: deque[str] = deque(maxlen=_MEMORY)
        self.strain = Strain(())

    def probe(self, givens: dict[int, Floats]) -> Shortages | None:
        """Try blocks in the years that are likely to fail. None if the search has to stop first."""
        watched = sorted(set(self._lately_worst))
        others = (label for label in self._turns if label not in watched)
        count = min(_PROBES, len(self._labels) - len(watched))
        return self._try(givens, lambda: [*watched, *islice(others, count)], None)

    def prove(self, givens: dict[int, Floats], check: Check | None) -> Shortages | None:
        """Try blocks in all years, and `check` each dispatch that is not short."""
        return self._try(givens, lambda: self._labels, check)

    def _try(
        self, givens: dict[int, Floats], labels: Callable[[], list[str]], check: Check | None
    ) -> Shortages | None:
        search, blocks = self._search, [self._instance.blocks[index] for index in givens]
        at_risk = [block for block in blocks if self._years.regime_of(block).recorded]
        tasks = [(block, label) for block in at_risk for label in labels()]

        def run(task: tuple[Block, str]) -> _Trial | None:
            with suppress(StoppedError):
                return None if search.must_stop else self._trial(*task, givens[task[0].index], check)
            return None

        worst, cuts = {block.index: (0.0, "") for block in at_risk}, []
        for (block, label), trial in zip(tasks, search.on_threads("subproblems", run, tasks), strict=True):
            if trial is None:
                return None
            count_solve(search, trial.passed_to)
            worst[block.index] = max(worst[block.index], (trial.shortage, label))
            cuts += [(label, slopes) for slopes in trial.cuts]
        for block in at_risk:
            self.strain.note(self._years.regime_of(block), worst[block.index][0])
        self._lately_worst.extend(label for shortage, label in worst.values() if shortage)
        return Shortages({index: shortage for index, (shortage, _) in worst.items() if shortage}, cuts)

    def _trial(self, block: Block, label: str, given: Floats, check: Check | None) -> _Trial:
        years = self._years
        regime, scale = years.regime_of(block).recorded[label], years.to_recorded[label]
        problem = BlockProblem(regime, given * scale, years.kinds_of(self._instance, block), 0.0, 1.0)
        limited = [nominal.recorded[label] for nominal in years.limited]
        operation, cuts, means, _ = operate_block(
            problem, _ACCURACY, math.inf, self._search.solve_program, (), limited
        )
        if check is not None and not operation.shortage:
            check(label, block, operation.dispatch.unpacked())
        return _Trial(operation.shortage, [slopes * scale for slopes in cuts.feasibility], means)
