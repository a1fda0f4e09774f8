"""Writing a whole run folder."""

import shutil
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from runner.results.convergence import CONVERGENCE, write_convergence
from runner.results.describe import (
    describe_config,
    describe_inputs,
    describe_investments,
    describe_operation,
)
from runner.results.details import DETAILS, Details, Inputs, Investments, Operation, read_details
from runner.results.dispatch import DISPATCH, write_dispatch
from runner.results.files import FORMAT_VERSION, replacing, write_json
from runner.results.plan_table import PLAN, write_plan
from runner.results.run import Run
from runner.results.summary import (
    RESULT,
    Infeasibility,
    Information,
    Solve,
    Summary,
    Timing,
    read_result,
    versions,
)

_SPREADSHEET_ROUNDING = 1e-6
"""Units that differ from the stored ones by more than this, absolute or relative, were edited."""


class _Planning(NamedTuple):
    """What a folder says about the plan itself."""

    solve: Solve
    seconds: Timing | None
    inputs: Inputs
    investments: Investments | None = None
    operation: Operation | None = None


def write_run(folder: Path | str, run: Run) -> Summary:
    """Write every file that `run` has the parts for, each atomically and result.json last."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    planning = _write_loaded(folder, run) if run.result is None else _write_solved(folder, run)
    details = Details(
        format_version=FORMAT_VERSION,
        config=describe_config(run.config),
        inputs=planning.inputs,
        investments=planning.investments,
        operation=planning.operation,
    )
    measured = planning.seconds if run.origin == "solved" else None
    summary = Summary(
        format_version=FORMAT_VERSION,
        **{name: getattr(planning.solve, name) for name in Solve.model_fields},
        seconds=measured or Timing(),
        has_plan=planning.investments is not None,
        origin=run.origin,
        source=run.source and str(run.source),
        source_seconds=None if measured else planning.seconds,
        input_hash=run.input_hash,
        versions=versions(),
        warnings=list(run.warnings),
        notes=list(run.notes),
        diagnosis=run.diagnosis and Infeasibility.of(run.diagnosis),
        value_of_information=run.information and Information.of(run.information),
    )
    write_json(folder / DETAILS, details)
    write_json(folder / RESULT, summary, indent=2)
    return summary


def _write_solved(folder: Path, run: Run) -> _Planning:
    assert run.result is not None
    instance, plan = run.instance, run.result.plan
    solve = Solve.of(run.result, method=run.method, solver=run.solver, relaxed=run.relaxed)
    planning = _Planning(solve, Timing(**asdict(run.result.seconds)), describe_inputs(instance))
    write_convergence(folder, run.history or [run.result])
    if plan is None:
        return planning
    write_plan(folder, instance, plan.units)
    write_dispatch(folder, instance, plan, run.input_hash)
    return planning._replace(
        investments=describe_investments(instance, plan.units), operation=describe_operation(instance, plan)
    )


def _write_loaded(folder: Path, run: Run) -> _Planning:
    """Carry over what the source knows of the plan, if it is still the plan that was solved there."""
    assert run.source is not None and run.units is not None
    if (run.source / RESULT).is_file() and (run.source / DETAILS).is_file():
        summary, details = read_result(run.source), read_details(run.source)
        if _is_unchanged(run, details):
            for name in (PLAN, CONVERGENCE, DISPATCH):
                if (run.source / name).is_file():
                    with replacing(folder / name) as draft:
                        shutil.copyfile(run.source / name, draft)
            seconds = summary.seconds if summary.origin == "solved" else summary.source_seconds
            return _Planning(summary, seconds, details.inputs, details.investments, details.operation)
    write_plan(folder, run.instance, run.units)
    return _Planning(
        Solve(), None, describe_inputs(run.instance), describe_investments(run.instance, run.units)
    )


def _is_unchanged(run: Run, stored: Details) -> bool:
    if stored.investments is None or run.units is None:
        return False
    names = [technology.name for technology in stored.inputs.technologies]
    order = [names.index(technology.name) for technology in run.instance.technologies]
    solved = np.array(stored.investments.units)[:, order]
    return np.allclose(run.units, solved, rtol=_SPREADSHEET_ROUNDING, atol=_SPREADSHEET_ROUNDING)
