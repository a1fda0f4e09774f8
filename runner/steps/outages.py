"""`analysis=outages`: the plan of this run, or a stored one, against the outages."""

from dataclasses import replace
from functools import cache

import numpy as np

from campuszero.algorithms.analyses.operating import operate
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.common import Floats
from campuszero.model.instance import NodeYear
from campuszero.runner.inputs import Inputs
from campuszero.runner.job import Context
from campuszero.runner.results import Run
from campuszero.runner.results.folder import results_of
from campuszero.simulation.outages.study import Levels, study_outages


def with_outage_study(context: Context, inputs: Inputs, run: Run) -> Run | None:
    """None if it is interrupted."""
    assert run.orders is not None
    with context.progress("Testing the plan against outages."):
        if context.interrupt.is_set() or (levels := _levels(context, run)) is None:
            return None
        elapsed, threads, interrupt = (
            (context.config.replan.year or 1) - 1,
            context.threads,
            context.interrupt,
        )
        years = [year - elapsed for year in context.config.survival.years]
        found = study_outages(
            run.instance, inputs.hourly, run.orders, levels, years, threads=threads, interrupt=interrupt
        )
    return None if found is None else replace(run, outage_study=found)


def _levels(context: Context, run: Run) -> Levels | None:
    """Those of the plan's own dispatch. A plan that has none, as when it was edited, is operated first."""
    if run.result is not None and run.result.plan is not None:
        dispatch = run.result.plan.dispatch
        return lambda node_year: dispatch[node_year.index].storage_level
    if (table := results_of(run).dispatch) is not None:
        columns = [f"{store.name}_stored_mwh" for store in run.instance.stores]

        @cache
        def stored(node: int, year: int) -> Floats:
            return np.transpose(table.frame(node, year)[columns].to_numpy())

        def of(node_year: NodeYear) -> Floats:
            return stored(node_year.node.number, node_year.year)

        return of
    assert run.units is not None
    settings = Settings(solver=context.config.solver, threads=context.threads)
    operated = operate(run.instance, run.units, settings, Monitor(interrupt=context.interrupt))
    return None if operated is None else lambda node_year: operated.dispatch[node_year.index].storage_level
