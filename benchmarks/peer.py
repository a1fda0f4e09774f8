"""One year of a campus as a PyPSA network, solved by HiGHS. It prints its time and optimum as JSON.

    python -m benchmarks.peer --limit 600 tree.stages=1 tree.years_per_stage=1 method.relax=true

The series and the investment rules are campuszero's. The operations are PyPSA's own components, so the
optimum is an independent check too. It takes no tariff but monthly demand charges, no offsets and no outages.
HiGHS tries each of its algorithms, and the quickest counts.
"""

import argparse
import json
import logging
import sys
import time
from typing import NamedTuple

import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from linopy import LinearExpression

from benchmarks.runs import inputs_of
from campuszero.model.instance import Instance
from campuszero.model.investment.program import investment_program
from campuszero.model.operation.period import Period
from campuszero.model.programs.linear_program import DOLLARS

_ALGORITHMS = "hipo", "ipx", "simplex"
"""The first two are interior-point methods. HiPO needs the package highspy-extras."""


class Peer:
    """Buses are named by the position of their balance. Power is in MW, and money in discounted dollars."""

    def __init__(self, instance: Instance) -> None:
        (node_year,) = instance.node_years
        self.instance, self.weight = instance, node_year.weight
        self.period: Period = instance.period(node_year)
        self.rows = self.period.fleet(np.arange(self.period.capacity_count))
        self.sized: list[tuple[str, str, int]] = []
        """PyPSA's variable and component for each entry of the capacity vector."""
        self.demand_buses: list[str] = []
        self.constant_cost = 0.0
        self.network = pypsa.Network()
        self.network.set_snapshots(pd.RangeIndex(self.period.steps))
        self.network.snapshot_weightings.loc[:, :] = self.period.step_hours
        self.add_carriers()
        self.add_generation()
        self.add_fixed_flows()
        self.add_processes()
        self.add_stores()

    def add(self, kind: str, name: str, row: int | None = None, **attributes: object) -> None:
        """With a `row` of the capacity vector it is extendable."""
        if row is not None:
            size = "e_nom" if kind == "Store" else "p_nom"
            self.sized.append((f"{kind}-{size}", name, row))
            attributes[f"{size}_extendable"] = True
        snapshots = self.network.snapshots
        series = {k: pd.Series(v, snapshots) for k, v in attributes.items() if isinstance(v, np.ndarray)}
        self.network.add(kind, name, **attributes | series)

    def add_carriers(self) -> None:
        """Direct outputs go to a second bus, which holds the demand and from which nothing flows back."""
        period, ample = self.period, 1000 * self.period.demand.max()
        direct = {carrier for process in period.processes if process.direct for carrier in process.outputs}
        drain = {"p_min_pu": -1, "p_max_pu": 0}
        for carrier, demand in enumerate(period.demand):
            self.add("Bus", bus := str(carrier))
            if limit := min(period.at_centre(period.import_limit)[carrier], ample):
                price = self.weight * period.full_price[carrier]
                self.add("Generator", f"buy {bus}", bus=bus, p_nom=limit, marginal_cost=price)
            if limit := min(period.at_centre(period.export_limit)[carrier], ample):
                price = self.weight * period.export_price[carrier]
                self.add("Generator", f"sell {bus}", bus=bus, p_nom=limit, marginal_cost=price, **drain)
            if period.spills[carrier]:
                self.add("Generator", f"spill {bus}", bus=bus, p_nom=ample, **drain)
            if carrier in direct:
                self.add("Bus", bus := f"{carrier} direct")
                self.add("Link", f"use {carrier}", bus0=str(carrier), bus1=bus, p_nom=ample)
            self.add("Load", bus, bus=bus, p_set=demand / period.step_hours)
            self.demand_buses.append(bus)

    def add_generation(self) -> None:
        period = self.period
        for row, carrier, output in zip(
            self.rows.generation, period.source_balance, period.output, strict=True
        ):
            self.add("Generator", f"source {row}", row, bus=str(carrier), p_max_pu=output / period.step_hours)

    def add_fixed_flows(self) -> None:
        """Standing use, and what retrofits save."""
        period = self.period
        for row, balance in zip(self.rows.standing, period.standing, strict=True):
            self.add("Generator", f"standing {row}", row, bus=str(balance), p_min_pu=-1, p_max_pu=-1)
        for row, (balance, demand) in zip(self.rows.saving, period.retrofitted.items(), strict=True):
            saved, bus = demand / period.step_hours, self.demand_buses[balance]
            self.add("Generator", f"saving {row}", row, bus=bus, p_min_pu=saved, p_max_pu=saved)

    def add_processes(self) -> None:
        """A link that draws on an endless source, so that its flow is the running."""
        period = self.period
        self.add("Bus", "running")
        self.add("Generator", "running", bus="running", p_nom=1000 * period.demand.max())
        for row, kind in zip(self.rows.running, period.kinds, strict=True):
            process = period.processes[kind.process]
            flows = {str(carrier): -draw / kind.efficiency for carrier, draw in period.draws(process).items()}
            flows |= {f"{c} direct" if process.direct else str(c): out for c, out in process.outputs.items()}
            ports: dict[str, object] = {"marginal_cost": self.weight * process.running_cost}
            ports |= {"p_max_pu": process.available, "p_min_pu": process.must_run * process.available}
            for port, (bus, amount) in enumerate(flows.items(), start=1):
                ports |= {f"bus{port}": bus, f"efficiency{port if port > 1 else ''}": amount}
            self.add("Link", f"process {row}", row, bus0="running", **ports)

    def add_stores(self) -> None:
        """Both links have their rating at the carrier, so the one that discharges runs backwards."""
        period, powers = self.period, iter(self.rows.power)
        for row, (inward, outward, kept, carrier, limited, cost) in zip(
            self.rows.storage, zip(*period.stores, strict=True), strict=True
        ):
            self.add("Bus", bus := f"store {row}")
            self.add("Store", bus, row, bus=bus, standing_loss=1 - kept ** (1 / period.step_hours))
            power = next(powers) if limited else None
            link = {"bus0": str(carrier), "bus1": bus, "p_nom": 0 if limited else 1000 * period.demand.max()}
            self.add("Link", f"charge {row}", power, efficiency=inward, **link)
            link |= {"p_min_pu": -1, "p_max_pu": 0, "marginal_cost": -self.weight * cost}
            self.add("Link", f"discharge {row}", power, efficiency=1 / outward, **link)

    def add_investments(self) -> None:
        model, capacity = self.network.model, self.instance.capacity
        program = investment_program(self.instance, relaxed=True)
        units = model.add_variables(
            xr.DataArray(program.lower, dims="unit"), xr.DataArray(program.upper, dims="unit"), name="units"
        )

        def total(weights: np.ndarray) -> LinearExpression:
            return (units * xr.DataArray(weights, dims="unit")).sum()

        for variable, name, row in self.sized:
            size = model[variable].sel(name=name, drop=True)
            model.add_constraints(size - total(capacity.matrix.toarray()[row]) == capacity.constant[row])
        for weights, most in zip(program.matrix.toarray(), program.row_upper, strict=True):
            if np.isfinite(most):
                model.add_constraints(total(weights) <= most)
        model.objective += total(program.cost * DOLLARS)
        self.constant_cost = program.offset * DOLLARS

    def add_limits_and_peaks(self) -> None:
        period, model, tonnes = self.period, self.network.model, []

        def flow(name: str) -> LinearExpression:
            return 1.0 * model["Generator-p"].sel(name=name, drop=True)

        for carrier in np.flatnonzero(period.import_limit):
            bought, factor = flow(f"buy {carrier}"), period.emission_factor[carrier] * period.step_hours
            credited = period.export_credit and period.export_limit[carrier]
            net = bought + flow(f"sell {carrier}") if credited else bought
            tonnes.append((net * xr.DataArray(factor, dims="snapshot")).sum())
            if np.isfinite(limit := period.purchase_limit[carrier]):
                model.add_constraints(bought.sum() * period.step_hours <= limit)
            for charge in period.tariffs[carrier].charges if carrier in period.tariffs else ():
                for month in np.unique(period.month):
                    peak = model.add_variables(lower=0)
                    model.add_constraints(bought.isel(snapshot=period.month == month) - peak <= 0)
                    model.objective += self.weight * charge.rate[month] * peak
        if np.isfinite(period.emission_limit):
            model.add_constraints(sum(tonnes) <= period.emission_limit)

    def optimum(self, limit: float, algorithm: str) -> float | None:
        """None if the limit in seconds is reached."""
        self.network.optimize.create_model(include_objective_constant=False)
        self.add_investments()
        self.add_limits_and_peaks()
        options = {"time_limit": limit, "output_flag": False, "solver": algorithm, "run_crossover": "choose"}
        _, ending = self.network.model.solve("highs", io_api="direct", **options)
        if ending not in ("optimal", "time_limit"):
            raise SystemExit(f"PyPSA ended as {ending}, with the algorithm {algorithm}.")
        return self.network.model.objective.value + self.constant_cost if ending == "optimal" else None


class Timed(NamedTuple):
    seconds: float
    optimum: float | None
    algorithm: str


def quickest(instance: Instance, limit: float, lower: float = -np.inf, upper: float = np.inf) -> Timed:
    """Each algorithm is stopped at the best time so far. Crossover follows only an imprecise solution.

    An optimum outside the bounds is returned only if no algorithm finds one within them.
    """
    best, outside = Timed(limit, None, ""), None
    for algorithm in _ALGORITHMS:
        started = time.perf_counter()
        optimum = Peer(instance).optimum(best.seconds, algorithm)
        timed = Timed(time.perf_counter() - started, optimum, algorithm)
        if optimum is not None and not lower <= optimum <= upper:
            print(f"Outside the bounds: {timed}", file=sys.stderr)
            outside = timed
        elif optimum is not None and timed.seconds < best.seconds:
            best = timed
    return outside if outside and best.optimum is None else best


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("overrides", nargs="*", help="KEY=VALUE")
    options.add_argument("--limit", type=float, default=600, help="seconds for HiGHS")
    options.add_argument("--lower", type=float, default=-np.inf, help="the least optimum that counts")
    options.add_argument("--upper", type=float, default=np.inf, help="the highest")
    given = options.parse_intermixed_args()
    logging.disable(logging.WARNING)
    instance = inputs_of(*given.overrides).instance
    print(json.dumps(quickest(instance, given.limit, given.lower, given.upper)._asdict()))


if __name__ == "__main__":
    main()
