"""The first screen as a table, for the workbook."""

from collections.abc import Iterator

from campuszero.runner.report.outlook import Outlook
from campuszero.runner.report.tables import NUMBER, TEXT, Cell, Table, by_rows
from campuszero.runner.results.schema.summary import Summary


def headlines(result: Summary, outlook: Outlook, statements: list[str]) -> Table:
    """`statements` are what the page says above its figures."""
    rows: list[tuple[Cell, ...]] = [row for row in _figures(result, outlook) if row[1] is not None]
    rows += [(statement, None, None) for statement in statements]
    return by_rows("Summary", [("Figure", TEXT), ("Value", NUMBER), ("Unit", TEXT)], rows)


def _figures(result: Summary, outlook: Outlook) -> Iterator[tuple[str, float | None, str]]:
    inputs, today, discounted = outlook.inputs, result.as_today, "$, discounted"
    first_stage = inputs.calendar.span(1, inputs.years_per_stage)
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
