"""Random failures of whole units.

A unit runs for a time that is exponentially distributed, with `failure_rate` failures to a year of running,
and is then out for `repair_hours`. So in the long run it is out for this share of the time:

    failure_rate × repair_hours / (8,760 + failure_rate × repair_hours)
"""

import math
import zlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from campuszero.model.campus.technology import Fallible, Generator
from campuszero.model.common import Floats
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.period import Period
from campuszero.model.tolerances import INTEGRALITY

_HOURS_PER_YEAR = 8760


class Failures(NamedTuple):
    """Those of one replication. Each unit has its own draws for each year, which all nodes share."""

    seed: int
    replication: int

    def is_out(self, technology: Fallible, unit: int, year: int, middles: Floats) -> np.ndarray:
        """At these hours of the year, which begins as any other moment does."""
        stream = self.replication, year, zlib.crc32(f"failures.{technology.name}".encode()), unit
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=stream))
        running, repair = _HOURS_PER_YEAR / technology.failure_rate, technology.repair_hours or 0.0
        is_out_at_first = rng.random() < repair / (running + repair)
        failures = [-repair * rng.random() if is_out_at_first else rng.exponential(running)]
        while failures[-1] < middles[-1]:
            failures.append(failures[-1] + repair + rng.exponential(running))
        repaired = np.r_[-np.inf, np.add(failures, repair)]
        return middles < repaired[np.searchsorted(failures, middles, side="right")]

    def share_out(self, technology: Fallible, count: float, year: int, period: Period) -> Floats:
        """By step. A fraction that is left over fails as one more unit."""
        middles, out = (np.arange(period.steps) + 0.5) * period.step_hours, np.zeros(period.steps)
        for unit in range(math.ceil(count - INTEGRALITY)):
            out += min(count - unit, 1.0) / count * self.is_out(technology, unit, year, middles)
        return out.clip(max=1)

    def strike(self, instance: Instance, units: Floats, node_year: NodeYear, period: Period) -> Period:
        """The period without what the failed units could do. A technology's units count as equal."""
        fallible = [t for t in instance.technologies if isinstance(t, Fallible) and t.failure_rate]
        if not fallible:
            return period
        parts, processes = instance.equipment.by_technology(node_year, units), list(period.processes)
        sources, lost = (
            period.fleet(sum(parts.values(), np.zeros(1))).generation,
            np.zeros(period.output.shape),
        )
        for technology in fallible:
            count = instance.total_in_service({technology.name: 1.0}).at(units)[node_year.index]
            out = self.share_out(technology, count, node_year.year, period)
            if isinstance(technology, Generator):
                own = period.fleet(parts[technology.name]).generation
                lost += np.divide(own, sources, out=np.zeros(len(own)), where=sources > 0)[:, None] * out
            for index, process in enumerate(processes):
                if process.name == technology.name:
                    processes[index] = process._replace(availability=process.available * (1 - out))
        return replace(period, processes=tuple(processes), output=period.output * (1 - lost).clip(0))
