"""Operational uncertainty from clusters of daily profiles, and robust profiles (sections 3.2 and 2.2)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from campuszero.errors import ModelError
from campuszero.model.blas import one_blas_thread
from campuszero.model.campus.profiles import Profiles
from campuszero.model.common import Floats, Indices

HOURS_A_DAY = 24

LEAST_COP_SHARE = 0.01
"""A displaced or sampled COP keeps at least this share of its nominal value, and so stays positive."""

Clustering = Literal["ward", "kmeans"]


@dataclass(frozen=True, eq=False)
class DayClusters:
    """The days of one hourly series, grouped by their shape. Days count from 0."""

    values: Floats
    """By day and hour."""
    standardised: Floats
    """By day and hour: the values less the day's mean, over its standard deviation. 0 on a constant day."""
    labels: Indices
    """Each day's cluster. Clusters are numbered from 0, the largest first."""
    representatives: Indices
    """Each cluster's day with the least total distance to its other days."""
    deviation: Floats
    """By day and hour: the day's standard deviation times the cluster's at that hour."""


@dataclass(frozen=True, eq=False)
class Deviation:
    """The standard deviation at each step, in the shape and units of `Profiles`."""

    demand: Mapping[str, Floats]
    output: Mapping[str, Floats]
    cop: Mapping[str, Floats]


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The clusters of every series, under the names that they have in `Profiles`."""

    demand: Mapping[str, DayClusters]
    output: Mapping[str, DayClusters]
    cop: Mapping[str, DayClusters]

    def deviation(self, step_hours: int, *, in_the_dark: bool = False) -> Deviation:
        """Variances add within a step. A step's COP is a mean, so its deviation is divided by the hours.

        A step with no nominal generation has no deviation, unless `in_the_dark` asks for the paper's
        formula as it stands. `displace` gives the same either way, since generation stops at 0.
        """

        def per_step(hourly: Floats) -> Floats:
            if hourly.size % step_hours:
                raise ModelError(
                    f"{hourly.size} hours do not divide into steps of {step_hours} h. "
                    "Choose another resolution."
                )
            return hourly.reshape(-1, step_hours).sum(axis=1)

        def spread(series: DayClusters) -> Floats:
            return np.sqrt(per_step(series.deviation**2))

        return Deviation(
            demand={name: spread(series) for name, series in self.demand.items()},
            output={
                name: spread(series) * (in_the_dark | (per_step(series.values) > 0))
                for name, series in self.output.items()
            },
            cop={name: spread(series) / step_hours for name, series in self.cop.items()},
        )


def cluster_profiles(hourly: Profiles, method: Clustering = "ward", clusters: int = 5) -> Uncertainty:
    """Cluster each series by itself, into `clusters` groups or as many as it has different days."""
    if hourly.step_hours != 1 or hourly.steps % HOURS_A_DAY:
        raise ModelError(
            f"Uncertainty is measured on whole days of hourly values, not on {hourly.steps} steps of "
            f"{hourly.step_hours} h. Give hourly profiles."
        )
    if method not in ("ward", "kmeans"):
        raise ModelError(f"There is no clustering method {method!r}. Choose ward or kmeans.")
    if clusters < 1:
        raise ModelError(f"Days cannot be put in {clusters} clusters. Ask for at least 1.")
    return Uncertainty(
        *(
            {name: _cluster_days(series, method, clusters) for name, series in group.items()}
            for group in (hourly.demand, hourly.output, hourly.cop)
        )
    )


def _cluster_days(series: Floats, method: Clustering, clusters: int) -> DayClusters:
    from scipy.spatial.distance import cdist

    days = series.reshape(-1, HOURS_A_DAY)
    # Round-off in the mean gives a constant day a tiny deviation, which standardising would blow up.
    spread = days.std(axis=1, keepdims=True) * (np.ptp(days, axis=1, keepdims=True) > 0)
    centred = days - days.mean(axis=1, keepdims=True)
    shapes = np.divide(centred, spread, out=np.zeros(days.shape), where=spread > 0)

    labels = _label_days(shapes, method, clusters)
    members = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
    representatives = [group[cdist(shapes[group], shapes[group]).sum(axis=1).argmin()] for group in members]
    cluster_spread = np.array([shapes[group].std(axis=0) for group in members])
    return DayClusters(days, shapes, labels, np.array(representatives), spread * cluster_spread[labels])


def _label_days(shapes: Floats, method: Clustering, clusters: int) -> Indices:
    from sklearn.cluster import AgglomerativeClustering, KMeans

    clusters = min(clusters, len(np.unique(shapes.round(6), axis=0)))
    if clusters == 1:
        return np.zeros(len(shapes), dtype=np.intp)
    if method == "ward":
        labels = AgglomerativeClustering(clusters, linkage="ward").fit_predict(shapes)
    else:
        with one_blas_thread:
            labels = KMeans(clusters, n_init=10, random_state=0).fit_predict(shapes)
    largest_first = np.argsort(-np.bincount(labels), kind="stable")
    return np.argsort(largest_first)[labels]


def displace(profiles: Profiles, deviation: Deviation, epsilon: float) -> Profiles:
    """The worst case within `epsilon` deviations: more demand, less generation and a lower COP."""
    if not 0 <= epsilon < np.inf:
        raise ModelError(f"A robustness level of {epsilon} has no meaning. Give an epsilon of 0 or more.")
    return perturb(profiles, deviation, lambda group, name: epsilon if group == "demand" else -epsilon)


def perturb(
    profiles: Profiles, deviation: Deviation, scores: Callable[[str, str], Floats | float]
) -> Profiles:
    """Add `scores(group, name)` deviations to each series. Energy stops at 0, and COP stays positive."""

    def moved(group: str, least_share: float) -> dict[str, Floats]:
        spread, result = getattr(deviation, group), {}
        for name, nominal in getattr(profiles, group).items():
            if len(spread.get(name, ())) != len(nominal):
                raise ModelError(
                    f"The uncertainty has no deviation for the {len(nominal)} steps of {name!r}. "
                    "Measure it on the same profiles, and take it at the same resolution."
                )
            result[name] = np.maximum(nominal + scores(group, name) * spread[name], least_share * nominal)
        return result

    return replace(
        profiles, demand=moved("demand", 0), output=moved("output", 0), cop=moved("cop", LEAST_COP_SHARE)
    )
