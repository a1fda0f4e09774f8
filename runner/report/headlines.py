"""The figures and the statements of the report's first screen."""

from collections.abc import Iterator

from campuszero.runner.report.outlook import Outlook
from campuszero.runner.report.tables import NUMBER, TEXT, Cell, Table, by_rows
from campuszero.runner.results.describe.target import describe_scope, describe_target, listed
from campuszero.runner.results.schema.details import Details, Planning
from campuszero.runner.results.schema.summary import Summary


def headlines(result: Summary, outlook: Outlook, statements: list[str]) -> Table:
    """`statements` are what the page says above its figures."""
    rows: list[tuple[Cell, ...]] = [row for row in _figures(result, outlook) if row[1] is not None]
    rows += [(statement, None, None) for statement in statements]
    return by_rows("Summary", [("Figure", TEXT), ("Value", NUMBER), ("Unit", TEXT)], rows)


def _figures(result: Summary, outlook: Outlook) -> Iterator[tuple[str, float | None, str]]:
    inputs, today, discounted = outlook.inputs, result.as_today, "$, discounted"
    first_stage = inputs.calendar.span(1, inputs.stage_lengths[0])
    yield f"To invest in {first_stage}", sum(outlook.first_stage_spending), "$"
    yield "Expected cost of the plan", result.expected_cost, discounted
    if today:
        yield "Cost of carrying on as today", today.cost, discounted
        yield "Extra cost of the plan", today.extra_cost, discounted
        yield "CO2 today", today.emissions.first_year if today.emissions else None, "t a year"
    if result.emissions:
        yield f"CO2 in {inputs.calendar.name(inputs.years)}", result.emissions.final_year, "t a year"
    if today:
        yield "CO2 avoided in all years", today.tonnes_avoided, "t"
        yield "Cost for each tonne avoided or offset", today.cost_per_tonne, "$/t"
    yield "Proven gap", None if result.gap is None else 100 * result.gap, "%"


def promise(result: Summary, details: Details) -> list[str]:
    """Nothing, unless a solve vouches for the plan."""
    if details.planning.operation is None:
        return []
    return [f"This plan {describe_target(details.planning.inputs)}.", describe_scope(result, details.config)]


def cautions(result: Summary, planning: Planning) -> list[str]:
    if not result.has_plan:
        return result.warnings
    found = []
    if planning.operation is None:
        found.append(
            "This plan was edited or supplied without its results. No solve vouches for it."
            if result.simulation and result.simulation.plan
            else "This plan was edited or supplied without its results. Nothing proves that it meets the "
            "target, and its total cost is not known."
        )
    stops = {"time_limit": "ran out of time", "interrupted": "was stopped early", "stalled": "stalled"}
    if stop := stops.get(result.status or ""):
        found.append(f"The search {stop}. This plan meets every requirement, but a cheaper one may exist.")
    if result.relaxed:
        found.append(
            "Fractions of whole units were allowed, so the plan may not be buildable as it stands and its "
            "cost is on the low side."
        )
    uncounted = [
        name
        for name, facts in planning.inputs.carriers.items()
        if facts.purchasable and (facts.demand_mwh or facts.is_input) and facts.emission_factor is None
    ]
    if result.emissions and uncounted:
        found.append(
            f"The tonnes leave out purchases of {listed(uncounted)}, for want of an emission factor."
        )
    if (today := result.as_today) and today.note:
        unanswered = "There is no comparison with carrying on as today. " if today.cost is None else ""
        found.append(unanswered + today.note)
    return [*found, *result.warnings]
