"""Advancement multipliers from a technology's history (section 3.1.1 of the paper)."""

from dataclasses import dataclass

import numpy as np

from campuszero.model.campus.technology import Advancement, Branch
from campuszero.model.common import Floats, Indices, ModelError
from campuszero.model.scenarios.partition import partition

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
