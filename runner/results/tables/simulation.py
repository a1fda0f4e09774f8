"""What a folder keeps of a simulation and of the daily clusters behind it."""

import numpy as np

from campuszero.model.instance import Instance
from campuszero.model.scenarios.deviations import Uncertainty
from campuszero.runner.results.files import as_csv
from campuszero.runner.results.schema.details import Outcomes, SeriesClusters
from campuszero.runner.results.schema.outages import UnmetEpisode
from campuszero.runner.results.schema.summary import ByCarrier, Interval, Operated, Percentiles, Simulation
from campuszero.simulation.result import OperatedPlan, SimulationResult

SIMULATION = "simulation.csv"
_CHARTED = ("purchase_cost", "shortfall_percent_", "operating_cost", "unmet_mwh_", "tonnes_year_")


def simulation_csv(result: SimulationResult) -> bytes:
    rows = list(result.rows())
    return as_csv(list(rows[0]), (list(row.values()) for row in rows))


def summarise_simulation(result: SimulationResult, instance: Instance) -> Simulation:
    estimates = result.summary
    means = {metric: estimate.mean for metric, estimate in estimates.items()}

    def each(metric: str) -> dict[str, float]:
        """By the carrier or the year that follows its name."""
        prefix = f"{metric}_"
        return {name.removeprefix(prefix): mean for name, mean in means.items() if name.startswith(prefix)}

    return Simulation(
        purchase_cost=means["purchase_cost"],
        purchase_cost_by_carrier=ByCarrier(**each("purchase_cost")),
        purchased_mwh=ByCarrier(**each("purchased_mwh")),
        shortfall_percent=ByCarrier(**each("shortfall_percent")),
        replications=result.replications,
        requested_replications=result.requested,
        resumed_replications=result.resumed,
        seconds=result.seconds,
        confidence_intervals={
            metric: Interval(lower=estimate.ci_low, upper=estimate.ci_high)
            for metric, estimate in estimates.items()
        },
        percentiles={metric: Percentiles(**vars(estimate)) for metric, estimate in estimates.items()},
        operating_cost=means.get("operating_cost"),
        unmet_mwh=each("unmet_mwh"),
        peak_mw=each("peak_mw"),
        tonnes=means.get("tonnes"),
        tonnes_by_year=each("tonnes_year"),
        excess_tonnes=means.get("excess_tonnes"),
        offsets=means.get("offsets"),
        chance_over_limit=means.get("over_limit"),
        chance_over_limit_by_year=each("over_limit_year"),
        limit_by_year={str(year): limit for year, limit in result.emission_limits.items()},
        chance_of_breaking=each("breaks"),
        miss=each("miss"),
        zone_unmet_mwh=each("zone_unmet_mwh"),
        missed_mwh=each("missed_mwh"),
        plan=_operated(result.plan) if result.plan else None,
        replications_on_target=result.replications_on_target,
        unmet_episodes=[
            UnmetEpisode(**one._asdict(), **instance.topology.balances[one.balance]._asdict())
            for one in result.episodes
        ],
    )


def _operated(plan: OperatedPlan) -> Operated:
    return Operated(
        cost=plan.cost,
        operating_cost=plan.operating_cost,
        tonnes_by_year={str(year): tonnes for year, tonnes in enumerate(plan.tonnes, start=1)},
        keeps_limits=not plan.fault,
    )


def describe_outcomes(result: SimulationResult) -> Outcomes:
    return Outcomes(
        labels=list(result.labels),
        probability=[path.probability for path in result.paths],
        values={
            metric: result.of(metric).tolist() for metric in result.metrics if metric.startswith(_CHARTED)
        },
    )


def describe_clusters(uncertainty: Uncertainty, *, every_day: bool = False) -> list[SeriesClusters]:
    """`every_day` is that of the first demand."""
    described = [
        SeriesClusters(
            series=name,
            kind=kind,
            days=np.bincount(clusters.labels).tolist(),
            representatives=(clusters.representatives + 1).tolist(),
            profiles=clusters.values[clusters.representatives].tolist(),
        )
        for kind in ("demand", "output", "cop")
        for name, clusters in getattr(uncertainty, kind).items()
        if kind != "demand" or clusters.values.any()
    ]
    if (
        every_day
        and (first := next((one for one in uncertainty.demand.values() if one.values.any()), None))
        is not None
    ):
        days = {"labels": first.labels.tolist(), "standardised": first.standardised.round(3).tolist()}
        described[0] = described[0].model_copy(update=days)
    return described
