"""A run's results as its folder holds them: made from the run, read from a folder, and written to one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from campuszero.data.files.text import read_bytes
from campuszero.model.size import size_of
from campuszero.runner.results.describe.changes import changed_settings
from campuszero.runner.results.describe.inputs import (
    describe_config,
    describe_inputs,
    describe_investments,
    describe_operation,
)
from campuszero.runner.results.describe.ledger import compare, describe_ledger, summarise_debt
from campuszero.runner.results.describe.outages import describe_resilience, describe_study
from campuszero.runner.results.describe.replanning import describe_replanning
from campuszero.runner.results.describe.target import describe_target
from campuszero.runner.results.files import FORMAT_VERSION, as_frame, finite, write_bytes, write_json
from campuszero.runner.results.run import Run
from campuszero.runner.results.schema.assurance import Ranges, RecordedYears, Safety
from campuszero.runner.results.schema.details import DETAILS, Bounds, Details, Inputs, Planning, read_details
from campuszero.runner.results.schema.summary import (
    RESULT,
    Infeasibility,
    Information,
    Size,
    Solve,
    Summary,
    Timing,
    read_result,
    versions,
)
from campuszero.runner.results.tables.annual import (
    ANNUAL,
    CONVERGENCE,
    annual_csv,
    convergence_csv,
    summarise_emissions,
)
from campuszero.runner.results.tables.dispatch import DISPATCH, DispatchTable, SolvedDispatch, dispatch_in
from campuszero.runner.results.tables.orders import CLOSED, PLAN, orders_csv
from campuszero.runner.results.tables.simulation import (
    SIMULATION,
    describe_clusters,
    describe_outcomes,
    simulation_csv,
    summarise_simulation,
)

FLEET = "fleet.yaml"
_INHERITED = "From the run that made the plan: "
_SPREADSHEET_ROUNDING = 1e-6
"""Units that differ from the stored ones by more than this, absolute or relative, were edited."""


@dataclass(frozen=True, eq=False)
class Results:
    summary: Summary
    details: Details
    tables: Mapping[str, bytes]
    """The content of each CSV file, by name."""
    dispatch: DispatchTable | None

    @staticmethod
    def read(folder: Path) -> Results:
        names = (name for name in (PLAN, ANNUAL, CONVERGENCE, SIMULATION) if (folder / name).is_file())
        summary, details = read_result(folder), read_details(folder)
        return Results(
            summary, details, {name: read_bytes(folder / name) for name in names}, dispatch_in(folder)
        )

    def write(self, folder: Path) -> None:
        """Each file atomically, and result.json last."""
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in self.tables.items():
            write_bytes(folder / name, content)
        if self.dispatch is not None:
            self.dispatch.write(folder.absolute() / DISPATCH)
        if (replanned := self.details.planning.inputs.replanned) is not None:
            write_bytes(folder / FLEET, replanned.fleet.encode())
        write_json(folder / DETAILS, self.details)
        write_json(folder / RESULT, self.summary, indent=2)

    @property
    def orders_are_as_written(self) -> bool:
        """Whether plan.csv is still the table of the plan that the other files describe."""
        planning = self.details.planning
        if planning.investments is None:
            return True
        names, units = [t.name for t in planning.inputs.technologies], planning.investments.units
        try:
            table = as_frame(self.tables[PLAN])
            places = table[["node", "year"]].to_numpy().tolist()
            own = table["technology"].tolist(), table["units"].tolist()
            closed = (
                table[table[CLOSED] != 0][["node", "year", "technology", CLOSED]]
                if CLOSED in table
                else table[:0]
            )
        except (KeyError, ValueError):
            return False
        closings = [[one.node, one.year, one.technology, one.units] for one in planning.investments.closings]
        is_ordered = places == sorted(places) and own == (names * len(units), np.ravel(units).tolist())
        return is_ordered and closed.to_numpy().tolist() == closings


class _Outcome(NamedTuple):
    solve: Solve
    seconds: Timing | None
    planning: Planning
    tables: Mapping[str, bytes]
    dispatch: DispatchTable | None
    warnings: tuple[str, ...] = ()


def write_run(folder: Path | str, run: Run) -> Summary:
    """Write every file that `run` has the parts for.

    The folder holds no results yet, or those of this same run with fewer parts.
    """
    folder = Path(folder)
    if run.result is None and (folder / RESULT).is_file():
        # A second writing keeps what the first one left, since the source may be edited or deleted meanwhile.
        first = Results.read(folder)
        own = tuple(text for text in first.summary.warnings if text not in run.warnings)
        results = _completed(run, _kept(first, own))
    else:
        results = results_of(run)
    results.write(folder)
    return results.summary


def results_of(run: Run, stored: Results | None = None) -> Results:
    """`stored` are those of the run that made a loaded plan, if they are not to be read from its source."""
    if run.result is not None:
        return _completed(run, _solved(run))
    source = run.source
    if stored is None and source and (source / RESULT).is_file() and (source / DETAILS).is_file():
        stored = Results.read(source)
    return _completed(run, _loaded(run, stored))


def _completed(run: Run, outcome: _Outcome) -> Results:
    solve, seconds, planning, tables, dispatch, inherited = outcome
    simulation = run.simulation if run.simulation and run.simulation.replications else None
    if simulation:
        tables = {**tables, SIMULATION: simulation_csv(simulation)}
    every_day = run.config.get("paper_table") == "base_case"
    details = Details(
        format_version=FORMAT_VERSION,
        config=describe_config(run.config),
        planning=planning,
        clusters=describe_clusters(run.uncertainty, every_day=every_day) if run.uncertainty else None,
        outcomes=describe_outcomes(simulation) if simulation else None,
    )
    plan, neutral = run.result.plan if run.result else None, run.neutral_plan
    measured = seconds if run.origin == "solved" else None
    summary = Summary(
        format_version=FORMAT_VERSION,
        **{name: getattr(solve, name) for name in Solve.model_fields},
        seconds=measured or Timing(),
        has_plan=planning.investments is not None,
        origin=run.origin,
        source=str(run.source) if run.source else None,
        source_seconds=None if measured else seconds,
        input_hash=run.input_hash,
        versions=versions(),
        warnings=[*run.warnings, *inherited],
        notes=list(run.notes),
        diagnosis=Infeasibility.of(run.diagnosis) if run.diagnosis else None,
        simulation=summarise_simulation(simulation, run.instance) if simulation else None,
        value_of_information=Information.of(run.information) if run.information else None,
        risk=Safety.of(run.instance, plan, neutral) if plan and neutral else None,
        ranges=Ranges.of(run.ranges) if run.ranges else None,
        outages=describe_study(run.instance, run.outage_study) if run.outage_study else None,
    )
    return Results(summary, details, tables, dispatch)


def _solved(run: Run) -> _Outcome:
    assert run.result is not None
    instance, plan, history = run.instance, run.result.plan, run.history or [run.result]
    tables, dispatch = {CONVERGENCE: convergence_csv(history)}, None
    if plan is not None:
        tables = {PLAN: orders_csv(instance, plan.units), ANNUAL: annual_csv(instance, plan), **tables}
        dispatch = SolvedDispatch(instance, plan, run.input_hash)
    today = run.baseline
    planning = Planning(
        inputs=_facts(run),
        history=[
            Bounds(seconds=p.seconds.total, lower=finite(p.lower_bound), upper=finite(p.upper_bound))
            for p in history
        ],
        investments=describe_investments(instance, plan.units) if plan else None,
        operation=describe_operation(instance, plan) if plan else None,
        as_today=describe_ledger(today.instance, today.plan)
        if today and today.instance and today.plan
        else None,
    )
    solve = Solve.of(
        run.result,
        method=run.method,
        solver=run.solver,
        relaxed=run.relaxed,
        emissions=summarise_emissions(instance, plan) if plan else None,
        as_today=compare(today, instance, plan) if today else None,
        real_bills=run.real_bills,
        recorded_years=RecordedYears.of(instance, plan, run.known_years) if plan else None,
        resilience=describe_resilience(instance, run.result, run.without_outages)
        if run.without_outages
        else None,
        debt_service=summarise_debt(own.ledger) if (own := planning.operation) and own.ledger else None,
        replanning=describe_replanning(instance, plan.units, again)
        if plan and (again := planning.inputs.replanned)
        else None,
        target=describe_target(planning.inputs),
        size=Size(**size_of(instance, relaxed=run.relaxed)._asdict()),
    )
    return _Outcome(solve, Timing(**asdict(run.result.seconds)), planning, tables, dispatch)


def _loaded(run: Run, stored: Results | None) -> _Outcome:
    """Carry over what the source knows of the plan, if plan and campus are still those that it solved."""
    assert run.units is not None
    facts, warnings, orders = _facts(run), tuple[str, ...](), {PLAN: orders_csv(run.instance, run.units)}
    if stored is not None:
        changes = changed_settings(stored.details.planning.inputs, facts)
        warnings = changes.warnings
        if not changes.campus and _has_the_same_orders(run, stored.details.planning):
            earlier = (text.removeprefix(_INHERITED) for text in stored.summary.warnings)
            kept = _kept(
                stored, (*warnings, *(_INHERITED + text for text in earlier if text not in run.warnings))
            )
            return kept if stored.orders_are_as_written else kept._replace(tables={**kept.tables, **orders})
    planning = Planning(inputs=facts, investments=describe_investments(run.instance, run.units))
    return _Outcome(Solve(), None, planning, orders, None, warnings)


def _kept(stored: Results, warnings: tuple[str, ...]) -> _Outcome:
    tables = {name: content for name, content in stored.tables.items() if name != SIMULATION}
    summary = stored.summary
    return _Outcome(
        summary, summary.solving_seconds, stored.details.planning, tables, stored.dispatch, warnings
    )


def _facts(run: Run) -> Inputs:
    return run.facts or describe_inputs(run.instance, run.robustness)


def _has_the_same_orders(run: Run, stored: Planning) -> bool:
    if stored.investments is None or run.units is None:
        return False
    names = [technology.name for technology in stored.inputs.technologies]
    order = [names.index(technology.name) for technology in run.instance.technologies]
    solved = np.array([stored.investments.units, np.zeros_like(stored.investments.units)])
    node_years = [(node_year.node.number, node_year.year) for node_year in run.instance.node_years]
    for one in stored.investments.closings:
        solved[1, node_years.index((one.node, one.year)), names.index(one.technology)] = one.units
    return np.allclose(
        run.instance.split(run.units),
        solved[:, :, order],
        rtol=_SPREADSHEET_ROUNDING,
        atol=_SPREADSHEET_ROUNDING,
    )
