"""What a folder keeps of a simulation and of the daily clusters behind it."""

from pathlib import Path

import numpy as np

from model.common import CARRIERS
from model.uncertainty import Uncertainty
from runner.results.details import Outcomes, SeriesClusters
from runner.results.files import write_csv
from runner.results.summary import ByCarrier, Interval, Percentiles, Simulation
from simulation.metrics import METRICS
from simulation.result import SimulationResult

SIMULATION = "simulation.csv"
_CHARTED = ("purchase_cost", "shortfall_percent_electricity", "shortfall_percent_heat")


def write_simulation(folder: Path, result: SimulationResult) -> None:
    rows = list(result.rows())
    write_csv(folder / SIMULATION, list(rows[0]), (list(row.values()) for row in rows))


def summarise_simulation(result: SimulationResult) -> Simulation:
    estimates = result.summary

    def means(metric: str) -> ByCarrier:
        return ByCarrier(**{carrier: estimates[f"{metric}_{carrier}"].mean for carrier in CARRIERS})

    return Simulation(
        purchase_cost=estimates["purchase_cost"].mean,
        purchase_cost_by_carrier=means("purchase_cost"),
        purchased_mwh=means("purchased_mwh"),
        shortfall_percent=means("shortfall_percent"),
        replications=result.replications,
        requested_replications=result.requested,
        resumed_replications=result.resumed,
        seconds=result.seconds,
        confidence_intervals={
            metric: Interval(lower=estimate.ci_low, upper=estimate.ci_high)
            for metric, estimate in estimates.items()
        },
        percentiles={metric: Percentiles(**vars(estimate)) for metric, estimate in estimates.items()},
    )


def describe_outcomes(result: SimulationResult) -> Outcomes:
    return Outcomes(
        labels=list(result.labels),
        probability=[path.probability for path in result.paths],
        values={metric: result.outcomes[:, :, METRICS.index(metric)].tolist() for metric in _CHARTED},
    )


def describe_clusters(uncertainty: Uncertainty) -> list[SeriesClusters]:
    return [
        SeriesClusters(
            series=name,
            kind=kind,
            days=np.bincount(clusters.labels).tolist(),
            representatives=(clusters.representatives + 1).tolist(),
            profiles=clusters.values[clusters.representatives].tolist(),
        )
        for kind in ("demand", "output", "cop")
        for name, clusters in getattr(uncertainty, kind).items()
    ]
