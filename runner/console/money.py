"""What the console says of debt, of last year's purchases, and of a plan that was made again."""

from collections.abc import Iterator, Mapping

from campuszero.algorithms.analyses.baseline import GAP, as_today
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.errors import ModelError
from campuszero.model.instance import Instance
from campuszero.runner.console.printing import columns, dollars
from campuszero.runner.report import wording
from campuszero.runner.results import Summary
from campuszero.runner.results.describe.today import first_year_purchases
from campuszero.runner.results.schema.details import Calendar
from campuszero.runner.results.schema.replanning import Earlier


def money_sections(summary: Summary, instance: Instance) -> Iterator[list[str]]:
    calendar = Calendar(instance.site.start_year)
    if (debt := summary.debt_service) is not None:
        worst = f", and {dollars(debt.worst)} on the worst path" * (len(instance.tree.leaves) > 1)
        yield [
            f"Debt service peaks in {calendar.name(debt.peak_year)}, at {dollars(debt.peak)} a year{worst}."
        ]
    if instance.site.actual_purchases and summary.as_today and summary.as_today.purchased_mwh:
        yield _against_actual(instance.site.actual_purchases, summary.as_today.purchased_mwh)
    if (again := summary.replanning) is not None:
        left = "" if again.cost_left is None else f", which had {dollars(again.cost_left)} left to pay"
        rows = [
            (one.technology, *(_in_words(own, one.unit, calendar) for own in (one.before, one.now)))
            for one in again.changes
        ]
        yield [
            f"This goes on from the plan in {again.run}{left}. fleet.yaml has the plant that it starts from.",
            *(columns([("", "was", "now"), *rows], "<<<") if rows else ["It orders and closes the same."]),
        ]


def _in_words(own: Earlier, unit: str, calendar: Calendar) -> str:
    actions = ("order", own.ordered, own.order_year), ("close", own.closed, own.closing_year)
    parts = (
        f"{verb} {wording.capacity(size, unit)} around {calendar.name(round(year))}"
        for verb, size, year in actions
        if year
    )
    return ", ".join(parts) or "nothing"


def first_year_sections(instance: Instance, solver: str) -> Iterator[list[str]]:
    """For `check=true`, which solves nothing else."""
    if not (actual := instance.site.actual_purchases):
        return
    from campuszero.algorithms.year_benders import solve  # Not before it is needed: it imports Numba.

    try:
        today = as_today(instance, years=1)
        plan = solve(today, Settings(gap=GAP, relax=True, solver=solver), Monitor()).plan
    except ModelError:
        plan = None
    if plan is None:
        yield ["Last year's purchases cannot be compared: the plant in place does not meet the demand."]
    else:
        yield _against_actual(actual, first_year_purchases(today, plan))


def _against_actual(actual: Mapping[str, float], modelled: Mapping[str, float]) -> list[str]:
    rows = [
        (
            carrier,
            f"{mwh:,.0f}",
            f"{modelled.get(carrier, 0):,.0f}",
            f"{modelled.get(carrier, 0) / mwh - 1:+.1%}" if mwh else "-",
        )
        for carrier, mwh in actual.items()
    ]
    heading = "Last year's purchases, and those of the plant in place at least cost in the first year:"
    return [heading, *columns([("MWh", "actual", "model", "difference"), *rows], "<>>>")]
