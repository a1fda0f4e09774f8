"""Planning a study, simulating the plan, and the results of both."""

from __future__ import annotations

import os
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from campuszero._figures import Figures
from campuszero._study import Recipe, Study
from campuszero._views import view
from campuszero.data.files.text import read_bytes
from campuszero.errors import NoResultError
from campuszero.runner.config.stored import stored_settings, working_folder
from campuszero.runner.console.logs import progress_line
from campuszero.runner.console.printing import dollars, percent
from campuszero.runner.inputs import Inputs, Memo
from campuszero.runner.job import Context
from campuszero.runner.report import write_report
from campuszero.runner.resources.folders import SERIES, claim_folder, mark_finished
from campuszero.runner.resources.parallel import core_count
from campuszero.runner.results import Run, Summary
from campuszero.runner.results.files import as_frame, write_bytes
from campuszero.runner.results.folder import Results, results_of
from campuszero.runner.results.tables.annual import ANNUAL, CONVERGENCE
from campuszero.runner.results.tables.orders import PLAN, units_in
from campuszero.runner.results.tables.simulation import SIMULATION
from campuszero.runner.steps import planning
from campuszero.runner.tracking.fields import settings_of


def plan(study: Study, *, progress: bool = False) -> Plan:
    """Find the plan of least expected cost, to within `method.gap`, and answer the study's `analysis`.

    The first call after installing compiles the solver, which takes up to a minute. An infeasible study
    raises nothing: its plan has that `status`, and `summary.diagnosis` says why.

    Parameters
    ----------
    study : Study
        From `load`. With the key `plan`, that folder's plan is taken instead of solving.
    progress : bool
        Show a bar on standard error.

    Returns
    -------
    Plan
        It has passed the check of every constraint.

    Raises
    ------
    ConfigError
        The method cannot take this campus, or would need more memory than there is.
    SolverError
        The solver is unavailable, or gave no usable answer.

    Examples
    --------
    >>> import campuszero as cz
    >>> study = cz.load("resolution=24h tree.stages=1 site.budget=100e6")
    >>> plan = cz.plan(study)
    >>> plan.lower_bound <= plan.upper_bound, bool(abs(plan.costs.sum() - plan.upper_bound) < 1)
    (True, True)
    >>> cz.plan(study.replace({"site.budget": 1e6})).status
    'infeasible'
    """
    _require(study, Study, "plan() takes the Study that load() returns")
    *_, (inputs, run) = planning.stages(_context(study, progress), study._inputs)
    return Plan(results_of(run), study._recipe, study, (inputs, run), folder=run.source)


def simulate(
    plan: Plan, *, study: Study | None = None, progress: bool = False, **settings: Any
) -> Simulation:
    """Operate a plan step by step with a short forecast, against random or recorded years.

    Parameters
    ----------
    plan : Plan
        From `plan` or `read`.
    study : Study, optional
        The campus to operate it on, if that is not the plan's own: one with other prices, series or
        resolution. It must have the same tree and technologies.
    progress : bool
        Show a bar on standard error.
    **settings
        Keys of `simulation`, such as `replications=20, noise="pink"`, on top of the study's own.
        `name="history"` replays the recorded years instead of drawing random ones.

    Returns
    -------
    Simulation
        A seed gives the same numbers as it does on the command line.

    Raises
    ------
    NoResultError
        There is no plan to simulate.

    Examples
    --------
    >>> import campuszero as cz
    >>> plan = cz.plan(cz.load("resolution=24h tree.stages=1 site.budget=100e6"))
    >>> test = cz.simulate(plan, replications=4, seed=1)
    >>> len(test.replications), bool(test.summary.loc["purchase_cost", "mean"] > 0)
    (4, True)
    """
    from campuszero.runner.steps.simulate import simulate  # not before it is needed: it imports Numba

    _require(plan, Plan, "simulate() takes the Plan that plan() or read() returns")
    _require(study, Study | None, "study= takes the Study that load() returns")
    orders, own = plan._table(PLAN, "plan"), plan._made_of if study is None else None
    study = (study or plan.study)._simulated_with(settings)
    inputs, stored = study._inputs, plan._results
    if own is not None and own[1].result is not None:
        inputs = inputs.with_rates(own[0].rates)  # The ranges of a tariff's tiers that the plan was made for.
        run = replace(
            own[1],
            config=settings_of(study._config),
            uncertainty=inputs.uncertainty,
            notes=tuple(dict.fromkeys([*own[1].notes, *inputs.notes])),
            warnings=tuple(dict.fromkeys([*own[1].warnings, *inputs.warnings])),
        )
    else:
        path = (plan._folder or Path("memory")) / PLAN
        units = units_in(path, inputs.instance, stored.details.planning.inputs, orders)
        run = planning.run_of(study._config, inputs)(
            result=None, origin="loaded", source=plan._folder, units=units
        )
    run = simulate(_context(study, progress), inputs, run, results_of(run, stored).dispatch)
    return Simulation(results_of(run, stored), study._recipe)


def read(folder: str | os.PathLike[str]) -> Plan:
    """Open a run folder that any release has written, by the command or by `save`.

    Its tables and figures need nothing but the folder. `simulate` and `study` also need the files that its
    settings name, and so does a `plan.csv` that was edited, which is then checked as the key `plan` does.

    Parameters
    ----------
    folder : str or path
        That of one run. A sweep has one for each job.

    Raises
    ------
    InputError
        The folder holds no finished run, or a later release wrote it.

    Examples
    --------
    >>> import campuszero as cz
    >>> plan = cz.plan(cz.load("resolution=24h tree.stages=1 site.budget=100e6"))
    >>> cz.read(plan.save("first")).orders.equals(plan.orders)
    True
    """
    results = Results.read(folder := Path(folder).expanduser().absolute())
    memo = Memo(read_bytes(folder / SERIES) if (folder / SERIES).is_file() else None)
    recipe = Recipe((), working_folder(folder), memo, stored_settings(results.details.config))
    if results.orders_are_as_written:
        return Plan(results, recipe, folder=folder)
    return plan(recipe.study().replace({"plan": folder, "analysis": "none"}))


def _require(value: object, kind: Any, rule: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{rule}, not a {type(value).__name__}.")


def _context(study: Study, progress: bool) -> Context:
    return Context(
        config=study._config,
        threads=core_count(study._config.parallel),
        progress=partial(progress_line, stream=sys.stderr if progress else None),
    )


class _Outcome:
    def __init__(self, results: Results, recipe: Recipe) -> None:
        self._results, self._recipe = results, recipe

    @property
    def plot(self) -> Figures:
        """The report's figures, as in `.plot.timeline()`."""
        return Figures(self._results)

    @property
    def warnings(self) -> list[str]:
        """What to know before trusting the figures."""
        return list(self._results.summary.warnings)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a run folder as the command does, with its report unless the study has `report=false`.

        Parameters
        ----------
        folder : str or path
            It is made if need be, and is what the call returns. One that holds results is refused with a
            `ConfigError`.
        """
        with claim_folder(Path(folder)) as claimed:
            if (series := self._recipe.memo.table) is not None:
                write_bytes(claimed / SERIES, series)
            self._results.write(claimed)
            mark_finished(claimed)
            if self._results.details.config.get("report", True):
                write_report(claimed)
        return claimed

    def _table(self, name: str, what: str) -> bytes:
        if name not in self._results.tables:
            raise self._lacks(what)
        return self._results.tables[name]

    def _lacks(self, what: str) -> NoResultError:
        summary = self._results.summary
        if summary.diagnosis is not None:
            why = summary.diagnosis.description
        elif not summary.has_plan:
            why = f"Its solve ended without a plan ({summary.status})."
        elif summary.status is None:
            why = "No solve vouches for this plan on this campus. simulate() gives it a cost."
        else:
            why = "Its folder lacks that file."
        return NoResultError(f"This run has no {what}. {why}")


class Plan(_Outcome):
    """What to build and when, with its cost and its proof. The tables have the columns of the result files.

    A table that the run lacks, as when no plan is feasible, raises `NoResultError`.

    Examples
    --------
    >>> import campuszero as cz
    >>> plan = cz.plan(cz.load("resolution=24h tree.stages=1 site.budget=100e6"))
    >>> list(plan.orders.columns[:4])
    ['node', 'year', 'technology', 'units']
    >>> len(plan.dispatch(node=1, year=3))
    365
    """

    def __init__(
        self,
        results: Results,
        recipe: Recipe,
        study: Study | None = None,
        made_of: tuple[Inputs, Run] | None = None,
        *,
        folder: Path | None = None,
    ) -> None:
        super().__init__(results, recipe)
        self._study, self._made_of, self._folder = study, made_of, folder

    @property
    def status(self) -> str | None:
        """`optimal` (the gap is met), `time_limit`, `interrupted`, `stalled` or `infeasible`. None if
        edited.
        """
        return self.summary.status

    @property
    def lower_bound(self) -> float | None:
        """No plan costs less, in expected and discounted dollars. None if no bound is known."""
        return self.summary.lower_bound

    @property
    def upper_bound(self) -> float | None:
        """What this plan costs, in the same dollars. None if there is no plan."""
        return self.summary.upper_bound

    @property
    def gap(self) -> float | None:
        """The difference of the bounds, as a share of the upper one."""
        return self.summary.gap

    @property
    def costs(self) -> pd.Series:
        """Expected and discounted dollars, by part. They add up to `upper_bound`."""
        if self.summary.costs is None:
            raise self._lacks("costs")
        return pd.Series(self.summary.costs.in_order(), name="dollars").rename_axis("part")

    @property
    def orders(self) -> pd.DataFrame:
        """`plan.csv`: the units ordered and closed, with a row for each node, year and technology."""
        return as_frame(self._table(PLAN, "orders"))

    @property
    def annual(self) -> pd.DataFrame:
        """`annual.csv`: tonnes, energy and bills, with a row for each node and year."""
        return as_frame(self._table(ANNUAL, "annual figures"))

    @property
    def convergence(self) -> pd.DataFrame:
        """`convergence.csv`: the bounds and times, with a row for each report of the method."""
        return as_frame(self._table(CONVERGENCE, "record of its bounds"))

    @property
    def summary(self) -> Summary:
        """All of `result.json` as attributes, such as `.emissions.total`. `.model_dump()` gives a dict."""
        return self._results.summary

    @property
    def study(self) -> Study:
        """What it was planned for. For a folder, the files that its settings name are read on first use."""
        if self._study is None:
            self._study = self._recipe.study()
        return self._study

    @property
    def simulation(self) -> Simulation | None:
        """The one that its folder holds, if any."""
        return Simulation(self._results, self._recipe) if SIMULATION in self._results.tables else None

    def dispatch(self, node: int, year: int) -> pd.DataFrame:
        """One year's rows of `dispatch.parquet`: the MWh of every flow, with a row for each time step.

        Parameters
        ----------
        node : int
            Of the scenario tree. The root is 1.
        year : int
            One of that node's, counted from 1 at the start of the plan.
        """
        if (table := self._results.dispatch) is None:
            raise self._lacks("dispatch")
        inputs = self._results.details.planning.inputs
        if node not in range(1, len(inputs.nodes) + 1):
            raise NoResultError(
                f"There is no node {node!r}. The tree has the nodes 1 to {len(inputs.nodes)}."
            )
        years = inputs.years_of(inputs.nodes[int(node) - 1])
        if year not in years:
            first, last = years[0], years[-1]
            raise NoResultError(f"Node {node} has the years {first} to {last} of the plan, and not {year!r}.")
        return table.frame(int(node), int(year))

    def __repr__(self) -> str:
        figures = f"{dollars(self.upper_bound)}, gap {percent(self.gap)}"
        return f"<Plan: {self.status or 'edited'}, {figures}; warnings: {len(self.warnings)}>"

    def _repr_html_(self) -> str:
        summary, facts, first_stage = self.summary, {"Status": self.status or "edited"}, None
        if summary.diagnosis is not None:
            facts["Cause"] = summary.diagnosis.description
        if summary.upper_bound is not None:
            facts["Expected cost"] = dollars(summary.expected_cost)
            facts["Proven gap"] = percent(self.gap)
        if summary.has_plan:
            facts |= {"Target": f"The plan {summary.target}."} if summary.target else {}
            shown = self.orders.query("node == 1 and units > 0")
            first_stage = shown[["year", "technology", "capacity", "capacity_unit", "cost"]]
            facts["First stage"] = f"{len(shown)} orders, for {dollars(shown['cost'].sum())}"
        return view("Plan", facts, first_stage, self.warnings)


class Simulation(_Outcome):
    """How a plan did in random or recorded years. The metrics are the columns of `simulation.csv`."""

    @property
    def replications(self) -> pd.DataFrame:
        """`simulation.csv`: every metric, with a row for each replication and path."""
        return as_frame(self._table(SIMULATION, "simulation"))

    @property
    def summary(self) -> pd.DataFrame:
        """By metric: the `mean`, its 95% confidence interval, three percentiles and the `worst`."""
        stored, table = self._results.summary.simulation, self.replications
        if stored is None:
            raise self._lacks("simulation")
        rows = {
            metric: {
                "mean": np.average(table[metric], weights=table["probability"]),
                "ci_lower": interval.lower,
                "ci_upper": interval.upper,
                **stored.percentiles[metric].model_dump(),
            }
            for metric, interval in stored.confidence_intervals.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index", dtype=float).rename_axis("metric")

    def __repr__(self) -> str:
        count = self.replications["replication"].nunique()
        return f"<Simulation: {count:,} replications; warnings: {len(self.warnings)}>"

    def _repr_html_(self) -> str:
        summary, facts = self.summary, {"Replications": f"{self.replications['replication'].nunique():,}"}
        shown = summary[~summary.index.str.contains("_year_") & (summary["worst"] != 0)]
        return view("Simulation", facts, shown[["mean", "p95", "worst"]].reset_index(), self.warnings)
