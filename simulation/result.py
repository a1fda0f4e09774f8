"""What a simulation reports."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from campuszero.model.common import Floats
from campuszero.simulation.episodes import Episode
from campuszero.simulation.metrics import METRICS


class ScenarioPath(NamedTuple):
    node: int
    """The number of its leaf."""
    label: str
    probability: float


class OperatedPlan(NamedTuple):
    """The plan in its own year, with full knowledge of it. Figures are expected, and costs discounted."""

    cost: float
    """With installation and O&M."""
    operating_cost: float
    tonnes: list[float]
    """By year. There are none without emission factors."""
    fault: str
    """What it cannot do even so, as a sentence. Empty if it keeps every limit."""


@dataclass(frozen=True)
class Estimate:
    """One metric, over replications that count equally and paths that count by their probability."""

    mean: float
    ci_low: float | None
    ci_high: float | None
    """Student's 95% confidence interval of the mean. One replication gives none."""
    p90: float
    p95: float
    p99: float
    """The value that 90, 95 or 99% of outcomes do not exceed. An outcome is one replication on one path."""
    worst: float


@dataclass(frozen=True, eq=False)
class SimulationResult:
    """In a history, each weather year is one replication."""

    labels: tuple[str, ...]
    """The finished replications: their numbers from 1, or the weather years."""
    paths: tuple[ScenarioPath, ...]
    outcomes: Floats
    """By finished replication, path and metric."""
    requested: int
    resumed: int
    """How many of the finished replications came from a checkpoint."""
    seconds: float
    """Wall time of this run alone, which covers no resumed replication."""
    metrics: tuple[str, ...] = METRICS
    emission_limits: Mapping[int, float] = field(default_factory=dict)
    """Tonnes, for the years that have a limit."""
    plan: OperatedPlan | None = None
    episodes: Sequence[Episode] = ()
    """The longest and the largest in which demand is unmet."""

    @property
    def replications(self) -> int:
        return len(self.labels)

    @property
    def interrupted(self) -> bool:
        return self.replications < self.requested

    @property
    def warnings(self) -> list[str]:
        if self.plan is None or not self.plan.fault:
            return []
        return [f"Even with foresight, the best operation found for this plan falls short. {self.plan.fault}"]

    @property
    def replications_on_target(self) -> int | None:
        """On every path. It is not known of replications that the first release finished."""
        return int(self.of("on_target").all(axis=1).sum()) if "on_target" in self.metrics else None

    def of(self, metric: str) -> Floats:
        """By replication and path."""
        return self.outcomes[:, :, self.metrics.index(metric)]

    def rows(self) -> Iterator[dict[str, object]]:
        """By replication and path: `replication`, `node`, `path`, `probability`, and the metrics."""
        for label, by_path in zip(self.labels, self.outcomes.tolist(), strict=True):
            for path, values in zip(self.paths, by_path, strict=True):
                where = {"node": path.node, "path": path.label, "probability": path.probability}
                yield {"replication": label, **where, **dict(zip(self.metrics, values, strict=True))}

    @cached_property
    def by_replication(self) -> Mapping[str, Floats]:
        """By metric: each replication's expected value over the paths."""
        probability = np.array([path.probability for path in self.paths])
        return dict(zip(self.metrics, (probability @ self.outcomes).T, strict=True))

    @cached_property
    def summary(self) -> Mapping[str, Estimate]:
        """By metric. Empty if no replication finished."""
        return {metric: self._estimate(metric) for metric in self.metrics} if self.labels else {}

    def _estimate(self, metric: str) -> Estimate:
        expected, count = self.by_replication[metric], self.replications
        mean, low, high = float(expected.mean()), None, None
        if count > 1:
            half_width = float(stdtrit(count - 1, 0.975) * expected.std(ddof=1) / np.sqrt(count))
            low, high = mean - half_width, mean + half_width
        outcomes = self.of(metric).ravel()
        weights = np.tile([path.probability for path in self.paths], count)
        upper = np.quantile(outcomes, [0.9, 0.95, 0.99, 1], weights=weights, method="inverted_cdf")
        return Estimate(mean, low, high, *upper.tolist())
