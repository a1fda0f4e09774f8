"""A run's folder: writing it, and reading it back. docs/results.md describes the files.

Writing:

    run = Run(instance=instance, result=result, history=history, method="year_benders", solver="highs",
              relaxed=False, config=config, input_hash=digest, notes=notes, warnings=warnings)
    summary = write_run(folder, run)                           # the plan is now safe on disk
    summary = write_run(folder, replace(run, simulation=...))  # again as parts arrive; this is quick

The optional parts are `baseline`, `diagnosis`, `information`, `neutral_plan`, `ranges`, `uncertainty` (the
daily clusters) and `simulation`.
A plan from an earlier solve of the same inputs has `origin="reused"`, with that solve's result and history.
A plan from another folder, at any resolution, needs no result:

    units = read_plan(source, instance)
    run = Run(instance=instance, result=None, units=units, origin="loaded", source=source, ...)

Reading: `read_result` gives result.json as a `Summary`, and `read_plan` the units built. Both raise
`data.errors.InputError`. `write_csv` writes any table so that its text stays text in a spreadsheet,
`read_csv` reads it back, and `replacing` makes any write atomic.
"""

from campuszero.runner.results.files import read_csv, replacing, write_csv
from campuszero.runner.results.folder import write_run
from campuszero.runner.results.run import Run
from campuszero.runner.results.schema.summary import Summary, read_result
from campuszero.runner.results.tables.orders import read_plan

__all__ = ["Run", "Summary", "read_csv", "read_plan", "read_result", "replacing", "write_csv", "write_run"]
