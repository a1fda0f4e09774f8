"""What the report says before its figures. The page and the workbook say the same."""

from campuszero.runner.results.describe.scope import describe_scope
from campuszero.runner.results.describe.target import describe_target, listed
from campuszero.runner.results.schema.details import Details, Planning
from campuszero.runner.results.schema.summary import Summary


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
