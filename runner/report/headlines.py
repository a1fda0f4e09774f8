"""The figures and the statements of the report's first screen."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from campuszero.runner.report import wording
from campuszero.runner.report.names import Names
from campuszero.runner.report.outlook import Outlook
from campuszero.runner.report.tables import NUMBER, TEXT, Cell, Table, by_rows
from campuszero.runner.results.describe.target import describe_scope, describe_target, listed
from campuszero.runner.results.schema.details import Details, Planning
from campuszero.runner.results.schema.summary import Summary

_TECHNICAL = re.compile(r"\w=|[^\W\d]\w+\.[^\W\d]|\w_\w|METU|\b(gap|solver|iterations?|relaxation)\b")
"""A key, a file, a term of the solver, or the paper's campus."""
_STOPS = {"time_limit": "ran out of time", "interrupted": "was stopped early", "stalled": "stalled"}
_SMALL_GAP = 0.05
LEAST_UNMET = 0.001
"""MWh."""


class Caution(NamedTuple):
    text: str
    plain: str
    """As much of it as a board can follow. It may be empty."""


def headlines(result: Summary, outlook: Outlook, statements: list[str]) -> Table:
    """`statements` are what the page says above its figures."""
    rows: list[tuple[Cell, ...]] = [("Campus", outlook.inputs.name, None), *_figures(result, outlook)]
    rows = [row for row in rows if row[1] is not None]
    rows += [(statement, None, None) for statement in statements]
    return by_rows("Summary", [("Figure", TEXT), ("Value", NUMBER), ("Unit", TEXT)], rows)


def _figures(result: Summary, outlook: Outlook) -> Iterator[tuple[str, float | None, str]]:
    inputs, today, discounted = outlook.inputs, result.as_today, "$, discounted"
    calendar, contracts = inputs.calendar, outlook.spread(outlook.contract_payments).expected
    yield "Capital of the whole programme", float(outlook.capital.expected), "$"
    yield f"To invest in {calendar.span(1, inputs.stage_lengths[0])}", sum(outlook.first_stage_spending), "$"
    if debt := result.debt_service:
        yield f"Peak debt service, in {calendar.name(debt.peak_year)}", debt.peak, "$ a year"
    if contracts.any():
        yield "Peak payments on new contracts", float(contracts.max()), "$ a year"
    yield "Expected cost of the plan", result.expected_cost, discounted
    if today:
        yield "Cost of carrying on as today", today.cost, discounted
        yield "Extra cost of the plan", today.extra_cost, discounted
    modelled = today.emissions.first_year if today and today.emissions else None
    if inputs.actual_tonnes is None:
        yield "CO2 today", modelled, "t a year"
    else:
        yield "CO2 today", inputs.actual_tonnes, "t a year, of last year's actual purchases"
        yield "CO2 as today, in the model's first year", modelled, "t a year"
    if result.emissions:
        yield f"CO2 in {calendar.name(inputs.years)}", result.emissions.final_year, "t a year"
        yield (
            "Cut in CO2 from today",
            None if (cut := cut_in_co2(result, outlook)) is None else 100 * cut,
            "%",
        )
    if today:
        yield "CO2 avoided in all years", today.tonnes_avoided, "t"
        yield "Cost for each tonne avoided or offset", today.cost_per_tonne, "$/t"
    if simulation := result.simulation:
        unit = "MWh in all years, on average"
        yield (
            "Demand unmet in the simulation",
            sum(simulation.unmet_mwh.values()) if simulation.unmet_mwh else None,
            unit,
        )
        for carrier, mwh in simulation.unmet_mwh.items():
            if mwh >= LEAST_UNMET:
                yield f"Of that, {outlook.names.carrier(carrier)}", mwh, unit
    yield "Proven gap", None if result.gap is None else 100 * result.gap, "%"


def cut_in_co2(result: Summary, outlook: Outlook) -> float | None:
    """From today to the last year, as a share. Actual purchases count before the model's."""
    now = outlook.inputs.actual_tonnes
    if now is None and result.as_today and result.as_today.emissions:
        now = result.as_today.emissions.first_year
    return 1 - result.emissions.final_year / now if result.emissions and now and now > 0 else None


def promise(result: Summary, details: Details, names: Names) -> list[str]:
    """Nothing, unless a solve vouches for the plan."""
    if details.planning.operation is None:
        return []
    inputs = details.planning.inputs
    carriers = {names.carrier(name): facts for name, facts in inputs.carriers.items()}
    target = describe_target(inputs.model_copy(update={"carriers": carriers}))
    return [f"This plan {target}.", describe_scope(result, details.config)]


def plain_part(text: str) -> str:
    """Its clauses, up to the first that is technical."""
    clauses = takewhile(lambda clause: not _TECHNICAL.search(clause), re.split(r"(?<=[.:;]) ", text))
    return re.sub(r"[:;]$", ".", " ".join(clauses))


def cautions(result: Summary, planning: Planning, names: Names) -> list[Caution]:
    """The gravest first."""
    found = [Caution(text, text) for text in _on_the_plan(result, planning, names)] if result.has_plan else []
    stored = [*result.warnings]
    if result.has_plan and (today := result.as_today) and today.note:
        unanswered = "There is no comparison with carrying on as today. " if today.cost is None else ""
        stored.insert(0 if unanswered else len(stored), unanswered + today.note)
    found += [Caution(text, plain_part(names.within(text))) for text in stored]
    if result.has_plan and (stop := _STOPS.get(result.status or "")):
        text = f"The search {stop}. This plan meets every requirement, but a cheaper one may exist."
        is_close = result.gap is not None and result.gap < _SMALL_GAP
        found.insert(len(found) if is_close else 0, Caution(text, text))
    return found


def foremost(found: Sequence[Caution]) -> Caution | None:
    """The one that the first screen has room for."""
    return next((one for one in found if one.plain), found[0] if found else None)


def _on_the_plan(result: Summary, planning: Planning, names: Names) -> Iterator[str]:
    carriers = planning.inputs.carriers
    if planning.operation is None:
        yield (
            "This plan was edited or supplied without its results. No solve vouches for it."
            if result.simulation and result.simulation.plan
            else "This plan was edited or supplied without its results. Nothing proves that it meets the "
            "target, and its total cost is not known."
        )
    if result.relaxed:
        yield (
            "Fractions of whole units were allowed, so the plan may not be buildable as it stands and its "
            "cost is on the low side."
        )
    uncounted = [
        names.carrier(name)
        for name, facts in carriers.items()
        if facts.purchasable and (facts.demand_mwh or facts.is_input) and facts.emission_factor is None
    ]
    if result.emissions and uncounted:
        yield f"The tonnes leave out purchases of {listed(uncounted)}, for want of an emission factor."
    if result.as_today and planning.inputs.actual_tonnes is not None:
        bought = result.as_today.purchased_mwh
        unstated = [
            names.carrier(name)
            for name, mwh in bought.items()
            if mwh > wording.ROUND_OFF * sum(bought.values())
            and carriers[name].emission_factor
            and carriers[name].actual_mwh is None
        ]
        if unstated:
            yield f"Today's CO2 leaves out {listed(unstated)}, of which no actual purchases were given."
