"""Writing a whole run folder."""

import shutil
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from campuszero.runner.results.describe.changes import changed_settings
from campuszero.runner.results.describe.inputs import (
    describe_config,
    describe_inputs,
    describe_investments,
    describe_operation,
)
from campuszero.runner.results.describe.ledger import compare, describe_ledger
from campuszero.runner.results.describe.target import describe_target
from campuszero.runner.results.files import FORMAT_VERSION, finite, replacing, write_json
from campuszero.runner.results.run import Run
from campuszero.runner.results.schema.assurance import Ranges, RecordedYears, Safety
from campuszero.runner.results.schema.details import DETAILS, Bounds, Details, Inputs, Planning, read_details
from campuszero.runner.results.schema.summary import (
    RESULT,
    Infeasibility,
    Information,
    Solve,
    Summary,
    Timing,
    read_result,
    versions,
)
from campuszero.runner.results.tables.annual import (
    ANNUAL,
    CONVERGENCE,
    summarise_emissions,
    write_annual,
    write_convergence,
)
from campuszero.runner.results.tables.dispatch import DISPATCH, write_dispatch
from campuszero.runner.results.tables.orders import PLAN, write_plan
from campuszero.runner.results.tables.simulation import (
    describe_clusters,
    describe_outcomes,
    summarise_simulation,
    write_simulation,
)

_INHERITED = "From the run that made the plan: "
_SPREADSHEET_ROUNDING = 1e-6
"""Units that differ from the stored ones by more than this, absolute or relative, were edited."""


class _Outcome(NamedTuple):
    solve: Solve
    seconds: Timing | None
    planning: Planning
    warnings: tuple[str, ...] = ()


def write_run(folder: Path | str, run: Run) -> Summary:
    """Write every file that `run` has the parts for, each atomically and result.json last.

    The folder holds no results yet, or those of this same run with fewer parts.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    solve, seconds, planning, inherited = (
        _write_loaded(folder, run) if run.result is None else _write_solved(folder, run)
    )
    simulation = run.simulation if run.simulation and run.simulation.replications else None
    if simulation:
        write_simulation(folder, simulation)
    details = Details(
        format_version=FORMAT_VERSION,
        config=describe_config(run.config),
        planning=planning,
        clusters=describe_clusters(run.uncertainty) if run.uncertainty else None,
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
        simulation=summarise_simulation(simulation) if simulation else None,
        value_of_information=Information.of(run.information) if run.information else None,
        risk=Safety.of(run.instance, plan, neutral) if plan and neutral else None,
        ranges=Ranges.of(run.ranges) if run.ranges else None,
    )
    write_json(folder / DETAILS, details)
    write_json(folder / RESULT, summary, indent=2)
    return summary


def _write_solved(folder: Path, run: Run) -> _Outcome:
    assert run.result is not None
    instance, plan, history = run.instance, run.result.plan, run.history or [run.result]
    if plan is not None:
        write_plan(folder, instance, plan.units)
        write_dispatch(folder, instance, plan, run.input_hash)
        write_annual(folder, instance, plan)
    write_convergence(folder, history)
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
        target=describe_target(planning.inputs),
    )
    return _Outcome(solve, Timing(**asdict(run.result.seconds)), planning)


def _write_loaded(folder: Path, run: Run) -> _Outcome:
    """Carry over what the source knows of the plan, if plan and campus are still those that it solved."""
    assert run.source is not None and run.units is not None
    # A second writing reads what the first one left, since the source may be edited or deleted meanwhile.
    source = folder if (folder / RESULT).is_file() else run.source
    facts, warnings = _facts(run), tuple[str, ...]()
    if (source / RESULT).is_file() and (source / DETAILS).is_file():
        summary, planning = read_result(source), read_details(source).planning
        if source == folder:
            own = tuple(text for text in summary.warnings if text not in run.warnings)
            return _Outcome(summary, summary.solving_seconds, planning, own)
        changes = changed_settings(planning.inputs, facts)
        warnings = changes.warnings
        if not changes.campus and _has_the_same_orders(run, planning):
            _copy_tables(source, folder)
            earlier = (text.removeprefix(_INHERITED) for text in summary.warnings)
            warnings += tuple(_INHERITED + text for text in earlier if text not in run.warnings)
            return _Outcome(summary, summary.solving_seconds, planning, warnings)
    write_plan(folder, run.instance, run.units)
    planning = Planning(inputs=facts, investments=describe_investments(run.instance, run.units))
    return _Outcome(Solve(), None, planning, warnings)


def _facts(run: Run) -> Inputs:
    return run.facts or describe_inputs(run.instance, run.robustness)


def _copy_tables(source: Path, folder: Path) -> None:
    for name in (PLAN, CONVERGENCE, DISPATCH, ANNUAL):
        if (source / name).is_file():
            with replacing(folder / name) as draft:
                shutil.copyfile(source / name, draft)


def _has_the_same_orders(run: Run, stored: Planning) -> bool:
    if stored.investments is None or run.units is None:
        return False
    names = [technology.name for technology in stored.inputs.technologies]
    order = [names.index(technology.name) for technology in run.instance.technologies]
    solved = np.array(stored.investments.units)[:, order]
    return np.allclose(run.units, solved, rtol=_SPREADSHEET_ROUNDING, atol=_SPREADSHEET_ROUNDING)
