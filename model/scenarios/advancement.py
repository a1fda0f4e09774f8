"""Advancement multipliers from a technology's history (section 3.1.1 of the paper)."""

from dataclasses import dataclass

import numpy as np

from campuszero.errors import ModelError
from campuszero.model.blas import one_blas_thread
from campuszero.model.campus.technology import Advancement, Branch
from campuszero.model.common import Floats, Indices

_PACES = {1: ("medium",), 2: ("slow", "fast"), 3: ("slow", "medium", "fast")}


@dataclass(frozen=True)
class FittedAdvancement:
    advancement: Advancement
    """Its branches go from slow to fast."""
    proven_optimal: bool
    """False where the branches come from k-means with restarts, which is a heuristic."""
    observations: int
    """How many pairs of years, one span apart, were clustered."""


def fit_advancement(
    name: str, years: Indices, costs: Floats, efficiencies: Floats, clusters: int, span_years: int
) -> FittedAdvancement:
    """Cluster the improvement rates over `span_years` so that their squared distances are least.

    Each cluster is a branch. Its share of the rates is the probability, and its centre w gives the
    multipliers exp(−w₁) for cost and exp(w₂) for efficiency. The years must be distinct and the values
    positive, as `data.history` gives them.
    """
    rates = _improvement_rates(years, costs, efficiencies, span_years)
    distinct = len(np.unique(rates.round(12), axis=0))
    if distinct < clusters:
        raise ModelError(
            f"advancement.{name}.history gives {distinct} different rates over {span_years} years, too few "
            f"for {clusters} clusters. Add years to it, or lower advancement.{name}.clusters or "
            f"advancement.{name}.years."
        )

    labels, proven = partition(rates, clusters)
    groups = sorted((rates[labels == label] for label in range(clusters)), key=lambda g: g.mean(axis=0).sum())
    paces = _PACES.get(clusters, [f"pace{rank}" for rank in range(1, clusters + 1)])
    branches = (
        Branch(pace, len(group) / len(rates), *np.exp(group.mean(axis=0) * [-1, 1]).tolist())
        for pace, group in zip(paces, groups, strict=True)
    )
    return FittedAdvancement(Advancement(name, tuple(branches), span_years), proven, len(rates))


def _improvement_rates(years: Indices, costs: Floats, efficiencies: Floats, span: int) -> Floats:
    """A row ln(cost[t] / cost[t + span]), ln(efficiency[t + span] / efficiency[t]) for each such pair."""
    progress = {
        year: np.log([1 / cost, efficiency])
        for year, cost, efficiency in zip(years, costs, efficiencies, strict=True)
    }
    rates = [progress[year + span] - progress[year] for year in sorted(progress) if year + span in progress]
    return np.array(rates).reshape(-1, 2)


_MOST_POINTS = 100
_MOST_PARTIAL_PARTITIONS = 2_000_000
"""Past either limit the proof is given up. The second bounds the whole search to about a second."""

_RESTARTS = 100


def partition(points: Floats, clusters: int) -> tuple[Indices, bool]:
    """Each point's cluster, and whether that is proven optimal. If not, it is k-means with restarts."""
    proven = _optimal_partition(points, clusters)
    return (_k_means(points, clusters), False) if proven is None else (proven, True)


def _optimal_partition(points: Floats, clusters: int) -> Indices | None:
    """The labels with the least sum of squares, or None if the proof would take too long.

    Repetitive branch and bound: solve for the last point, then the last two, and so on. The optimum of
    the points not yet assigned is then known, and adds to the bound of every partial partition.
    """
    if clusters == 1:
        return np.zeros(len(points), dtype=np.intp)
    if len(points) > _MOST_POINTS:
        return None
    order = _farthest_first(points)
    points = points[order]
    least = np.zeros(len(points) + 1)  # least[i] is the optimum of points[i:]
    labels, allowance = np.arange(clusters), _MOST_PARTIAL_PARTITIONS
    for first in reversed(range(len(points) - clusters)):
        tail = points[first:]
        labels = min((np.r_[label, labels] for label in range(clusters)), key=lambda x: _squares(tail, x))
        labels, allowance = _improve(tail, labels, least[first + 1 :], clusters, allowance)
        if allowance < 0:
            return None
        least[first] = _squares(tail, labels)
    return labels[np.argsort(order)]


def _improve(
    points: Floats, incumbent: Indices, least_after: Floats, clusters: int, allowance: int
) -> tuple[Indices, int]:
    """The best labels, and what is left of the allowance of partial partitions (negative: it ran out).

    All partial partitions that could beat the incumbent grow together, a point at a time. A point x that
    joins m others with mean μ adds |x − μ|² × m / (m + 1) to the sum of squares.
    """
    to_beat = _squares(points, incumbent) * (1 - 1e-12)
    labels = np.zeros((1, 0), dtype=np.int8)
    squares, sizes, means = np.zeros(1), np.zeros((1, clusters)), np.zeros((1, clusters, points.shape[1]))
    for point, least_rest in zip(points, least_after, strict=True):
        grown = squares[:, None] + ((point - means) ** 2).sum(axis=2) * sizes / (sizes + 1)
        # Empty clusters are alike, so only the first of them is tried.
        distinct = np.arange(clusters) <= np.count_nonzero(sizes, axis=1)[:, None]
        parent, joined = np.nonzero(distinct & (grown + least_rest < to_beat))
        allowance -= len(parent)
        if allowance < 0 or not len(parent):
            return incumbent, allowance
        squares, sizes, means = grown[parent, joined], sizes[parent], means[parent]
        labels = np.column_stack([labels[parent], joined.astype(np.int8)])
        changed = np.arange(len(parent)), joined
        sizes[changed] += 1
        means[changed] += (point - means[changed]) / sizes[changed][:, None]
    return labels[squares.argmin()].astype(np.intp), allowance


def _farthest_first(points: Floats) -> Indices:
    """An order in which each point is far from those before it, so that poor partitions fail early."""
    order: list[int] = []
    distance = np.linalg.norm(points - points.mean(axis=0), axis=1)
    for _ in points:
        order.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(points - points[order[-1]], axis=1))
        distance[order[-1]] = -1
    return np.array(order)


def _squares(points: Floats, labels: Indices) -> float:
    groups = (points[labels == label] for label in np.unique(labels))
    return sum(((group - group.mean(axis=0)) ** 2).sum() for group in groups)


def _k_means(points: Floats, clusters: int) -> Indices:
    from sklearn.cluster import KMeans

    with one_blas_thread:
        return KMeans(clusters, n_init=_RESTARTS, random_state=0).fit_predict(points)
