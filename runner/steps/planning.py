"""The steps that call a solution method: the plan, and the questions about it."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from campuszero.algorithms.analyses.baseline import Baseline, carry_on
from campuszero.algorithms.method import Method, Monitor, Progress, Result
from campuszero.algorithms.settings import Settings
from campuszero.errors import SolverError
from campuszero.model.instance import Instance
from campuszero.model.scenarios.risk import NEUTRAL
from campuszero.model.tolerances import SMALLEST_GAP
from campuszero.runner.config.schema import Config
from campuszero.runner.console.printing import dollars, percent
from campuszero.runner.inputs import Inputs
from campuszero.runner.job import Context
from campuszero.runner.resources.memory import require_memory
from campuszero.runner.resources.parallel import subproblem_workers
from campuszero.runner.results import Run, read_plan
from campuszero.runner.steps import tiers
from campuszero.runner.steps.cache import ArrayFile, code_digest, digest, locked_entry
from campuszero.runner.steps.methods import choose_method
from campuszero.runner.steps.reuse import solve_once
from campuszero.runner.tracking.fields import settings_of

log = logging.getLogger(__name__)


def stages(context: Context, inputs: Inputs) -> Iterator[tuple[Inputs, Run]]:
    """The run once it has its plan, and again after each question about that plan is answered."""
    with subproblem_workers(context.config.parallel, context.threads) as cluster:
        context = replace(context, cluster=cluster)
        inputs, run = _plan(context, inputs)
        yield inputs, run
        for question in _questions(context.config, inputs, run):
            yield inputs, (run := question(context, run))


def _questions(config: Config, inputs: Inputs, run: Run) -> Sequence[Callable[[Context, Run], Run]]:
    analyses: dict[str, Callable[[Context, Run], Run]] = {
        "value_of_information": _value_information,
        "ranges": _find_ranges,
        "outages": partial(_test_outages, inputs),
    }
    asked = [analyses[name] for name in config.analyses]
    if run.result is None:
        return asked
    if run.result.plan is None:
        return [_explain_infeasibility] if run.result.status == "infeasible" else []
    is_averse = run.instance.risk.weight > 0 and len(run.instance.tree.leaves) > 1
    return [*[_price_safety] * is_averse, *[_price_resilience] * bool(run.instance.windows), *asked]


def run_of(config: Config, inputs: Inputs) -> Callable[..., Run]:
    """A `Run` that still lacks its result, or the plan that it has loaded."""
    return partial(
        Run,
        instance=inputs.instance,
        method=config.method.name,
        solver=config.solver,
        relaxed=config.relaxed,
        config=settings_of(config),
        input_hash=digest(inputs.instance),
        notes=inputs.notes,
        warnings=inputs.warnings,
        uncertainty=inputs.uncertainty,
        facts=inputs.facts,
        known_years=inputs.known_years,
    )


def _plan(context: Context, inputs: Inputs) -> tuple[Inputs, Run]:
    """The plan, beside carrying on as today, and the inputs with the ranges of tiers that it was made for."""
    run = _load_or_solve(context, inputs)
    if run.result is None:
        return inputs, run
    if run.result.plan is None or not tiers.simplified(inputs):
        return inputs, _compare_with_today(context, inputs, run)

    searched = tiers.search_ranges(context.config, inputs, run, partial(_solve_again, context, run))
    run = _compare_with_today(context, inputs, searched.best.run)
    bills = tiers.real_bills(inputs, searched, run)
    run = replace(run, real_bills=bills)
    for warning in tiers.doubts(bills):
        run = with_warning(run, warning)
    return searched.best.inputs, run


def _load_or_solve(context: Context, inputs: Inputs) -> Run:
    """Load the plan that `plan=` names, or reuse an equal solve, or solve."""
    config, instance, run = context.config, inputs.instance, run_of(context.config, inputs)
    if config.plan is not None:
        folder = config.plan.expanduser()
        log.info("Using the plan in %s.", folder)
        return run(result=None, origin="loaded", source=folder, units=read_plan(folder, instance))

    require_memory(config, instance)
    method, settings = choose_method(config, context.threads)
    years, paths = instance.tree.years, len(instance.tree.leaves)
    heading = (
        f"Planning by {config.method.name}: years {years}, paths {paths:,}, steps of {config.resolution}."
    )
    with _monitor(context, heading, tracked=True) as monitor:
        result, history, source = solve_once(
            method, instance, settings, monitor, context.cache_dir, context.folder
        )
    if source is not None:
        log.info("Reusing the solve of %s. Set reuse=false to solve again.", source)
        return run(result=result, history=history, origin="reused", source=source)
    if "resumed_at_iteration" in result.counters:
        resumed = "The solve resumed from a checkpoint, and its times cover only the part after that."
        return run(result=result, history=history, notes=(*inputs.notes, resumed))
    return run(result=result, history=history)


def _solve_again(context: Context, first: Run, inputs: Inputs) -> Run | None:
    """The same run in other ranges of the tiers. None if the first solve, or the run, was stopped."""
    assert first.result is not None
    if context.interrupt.is_set() or first.result.status != "optimal":
        return None
    method, settings = choose_method(context.config, context.threads)
    try:
        with _monitor(context, "Planning again, with the tariff's tiers in other ranges.") as monitor:
            solved = solve_once(method, inputs.instance, settings, monitor, context.cache_dir, context.folder)
    except SolverError as error:
        log.warning("The solve in other ranges of the tiers failed, so no more are tried. %s", error)
        return None
    return replace(
        first,
        instance=inputs.instance,
        result=solved.result,
        history=solved.history,
        origin="solved" if solved.reused_from is None else "reused",
        source=solved.reused_from,
        notes=(*inputs.notes, "The plan is that of a later solve, with the tariff's tiers in other ranges."),
        warnings=inputs.warnings,
    )


def _compare_with_today(context: Context, inputs: Inputs, run: Run) -> Run:
    """The per-path methods have nothing to decompose here, and leave it to the default one."""
    from campuszero.algorithms import extensive

    method, chosen = choose_method(context.config, context.threads)
    if method is not extensive.solve:
        from campuszero.algorithms.year_benders import solve as method
    settings = Settings(time_limit=chosen.time_limit, solver=chosen.solver, threads=chosen.threads)
    try:
        with _monitor(
            context, "Operating the plant in place, to compare with carrying on as today."
        ) as monitor:
            return replace(run, baseline=carry_on(inputs.instance, _kept(context, method), settings, monitor))
    except SolverError as error:
        return replace(run, baseline=Baseline(note=f"Its solve failed. {error}"))


def _explain_infeasibility(context: Context, run: Run) -> Run:
    from campuszero.algorithms.analyses.diagnosis import diagnose

    _, settings = choose_method(context.config, context.threads)
    try:
        with _monitor(context, "There is no plan. Looking for the cause.") as monitor:
            return replace(run, diagnosis=diagnose(run.instance, settings, monitor))
    except SolverError as error:
        return with_warning(run, f"The cause could not be found. {error}")


def _value_information(context: Context, run: Run) -> Run:
    from campuszero.algorithms.analyses.information import value_of_information

    if context.interrupt.is_set():
        return with_warning(run, "The run was interrupted before the value of information was found.")
    assert run.result is not None
    method, settings = choose_method(context.config, context.threads)
    with _monitor(context, "Planning each path alone, and for their mean.") as monitor:
        information = value_of_information(
            run.instance, run.result, _kept(context, method), settings, monitor
        )
    return replace(run, information=information)


def _price_safety(context: Context, run: Run) -> Run:
    """A run with `risk.weight=0` shares this solve through the cache."""
    if context.interrupt.is_set():
        return with_warning(run, "The run was interrupted before the cost of safety was found.")
    method, settings = choose_method(context.config, context.threads)
    with _monitor(context, "Planning for the expected cost alone, to see what safety costs.") as monitor:
        neutral = _kept(context, method)(replace(run.instance, risk=NEUTRAL), settings, monitor)
    if neutral.status != "optimal":
        return with_warning(run, "The cost of safety is not known: its solve was stopped early.")
    return replace(run, neutral_plan=neutral.plan)


def _price_resilience(context: Context, run: Run) -> Run:
    """A run without the outages shares this solve through the cache."""
    if context.interrupt.is_set():
        return with_warning(run, "The run was interrupted before the price of resilience was found.")
    method, settings = choose_method(context.config, context.threads)
    with _monitor(
        context, "Planning without the outages, to see what getting through them costs."
    ) as monitor:
        without = _kept(context, method)(replace(run.instance, windows=()), settings, monitor)
    if without.plan is None:
        return with_warning(run, "The price of resilience is not known: its solve was stopped early.")
    return replace(run, without_outages=without)


def _test_outages(inputs: Inputs, context: Context, run: Run) -> Run:
    from campuszero.runner.steps.outages import with_outage_study

    tested = with_outage_study(context, inputs, run)
    return tested or with_warning(run, "The run was interrupted before the outages were tested.")


def _find_ranges(context: Context, run: Run) -> Run:
    from campuszero.algorithms.analyses.ranges import find_ranges

    if context.interrupt.is_set():
        return with_warning(run, "The run was interrupted before the ranges were found.")
    assert run.result is not None
    name, slack = context.config.method.variant_of, context.config.ranges.slack
    _, settings = choose_method(context.config, context.threads)
    key = digest("ranges", run.instance, slack, run.result.upper_bound, replace(settings, threads=1), name)
    with (
        locked_entry(context.cache_dir, key, context.interrupt) as entry,
        _monitor(context, "Finding what a good plan builds now, and when it decides.") as monitor,
    ):
        if entry is not None:  # It holds finished ends too, which only the same code may reuse.
            kept = ArrayFile(entry / f"ranges-{code_digest('model', 'algorithms')}.npz")
            monitor = replace(monitor, checkpoint=kept)
        found = find_ranges(run.instance, run.result, slack, settings, monitor, extensive=name == "extensive")
    return replace(run, ranges=found)


def with_warning(run: Run, warning: str) -> Run:
    log.warning(warning)
    return replace(run, warnings=(*run.warnings, warning))


def _kept(context: Context, method: Method) -> Method:
    """The same method, through the cache."""

    def solve(instance: Instance, settings: Settings, monitor: Monitor) -> Result:
        return solve_once(method, instance, settings, monitor, context.cache_dir, context.folder).result

    return solve


@contextmanager
def _monitor(context: Context, heading: str, *, tracked: bool = False) -> Iterator[Monitor]:
    target = max(context.config.method.build().gap, SMALLEST_GAP)
    with context.progress(heading) as show:

        def on_progress(progress: Progress) -> None:
            # The gap falls by like factors in like times.
            show(_describe(progress), math.log(min(max(progress.gap, target), 1)) / math.log(target))
            if tracked:
                context.on_bounds(progress)

        yield Monitor(on_progress=on_progress, interrupt=context.interrupt, cluster=context.cluster)


def _describe(progress: Progress) -> str:
    bounds = f"lower {dollars(progress.lower_bound)}, upper {dollars(progress.upper_bound)}"
    where = f"{progress.seconds.total:.0f} s, {progress.phase or 'start'}, iteration {progress.iteration}"
    return f"{where}: {bounds}, gap {percent(progress.gap)}"
