"""Where a tariff's tiers are simplified: billing a plan by the record, and planning in the other ranges.

Falling tiers make the cost concave, so a solve sees only one range of them in each month. Trying every
combination of ranges is out of reach. This is a local search, which keeps the plan that costs least by the
records.
"""

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from campuszero.algorithms.method import relative_gap
from campuszero.errors import InputError, ModelError
from campuszero.model.campus.tariff import FIXED
from campuszero.model.common import KWH_PER_MWH, Floats
from campuszero.model.cost_items import cost_names
from campuszero.model.costs import total_costs
from campuszero.model.instance import Instance
from campuszero.model.solution.plan import Plan
from campuszero.model.validation.earnings import require_bounded
from campuszero.runner.config.schema import Config
from campuszero.runner.console.printing import dollars
from campuszero.runner.inputs import Inputs
from campuszero.runner.inputs.remarks import todays_bills
from campuszero.runner.results import Run
from campuszero.runner.results.files import finite
from campuszero.runner.results.schema.assurance import Billed, RealBills
from campuszero.runner.steps.cache import digest

log = logging.getLogger(__name__)

MOST_SOLVES = 6
_ROUND_OFF = 1e-7
"""Costs that differ by a smaller share are the same."""
_Choice = tuple[Mapping[str, Floats | None], int | None]
"""By carrier the expected kWh of each hour, and the range to take in spite of them. See `rates_of`."""


class Trial(NamedTuple):
    """A solve with one choice of ranges."""

    inputs: Inputs
    run: Run
    plan: Plan
    cost: Billed


class Searched(NamedTuple):
    best: Trial
    solves: int
    lower_bound: float
    """On the cost by the records."""
    proven: bool


def simplified(inputs: Inputs) -> list[str]:
    """The carriers that can be bought on a tariff whose tiers the model does not follow exactly."""
    return [c for c, rates in inputs.rates.items() if rates.warnings and c in inputs.instance.carriers]


def real_cost(inputs: Inputs, instance: Instance, plan: Plan) -> Billed:
    """Of the same units and dispatch. Prices change by year and outlook as they do in the model."""
    by_node_year, parts = plan.node_year_costs.copy(), cost_names(instance.carriers)
    for carrier in (carrier for carrier in simplified(inputs) if carrier in instance.carriers):
        row = instance.carriers.index(carrier)
        for node_year in instance.node_years:
            real = inputs.tariffs[carrier].bill(plan.dispatch[node_year.index].purchase[row])[:FIXED].sum()
            modelled = plan.accounts[node_year.index].monthly[row, :FIXED].sum()
            difference = real * instance.conditions(node_year).price[row] - modelled
            by_node_year[node_year.index, parts.index(carrier)] += difference * instance.site.discount(
                node_year.year
            )
    return Billed(modelled=plan.costs.total, real=total_costs(instance, by_node_year).total)


def search_ranges(
    config: Config, inputs: Inputs, run: Run, solve: Callable[[Inputs], Run | None]
) -> Searched:
    """From a run with a plan. `solve` plans for other inputs, and gives None to end the search."""
    best, bound = _trial(inputs, run), _bound(inputs, run)
    seen, others, solves = {_key(inputs)}, _other_ranges(inputs), 1

    def is_proven() -> bool:
        return relative_gap(bound, best.cost.real) <= config.method.build().gap + _ROUND_OFF

    while solves < MOST_SOLVES:
        own = [] if _same(best.cost.real, best.cost.modelled) else [(_purchases(best), None)]
        chosen = _first_new(config, inputs, iter(own), seen)
        if chosen is None and not is_proven():
            chosen = _first_new(config, inputs, others, seen)
        if chosen is None or (run_of_chosen := solve(chosen)) is None:
            break
        solves, bound = solves + 1, max(bound, _bound(chosen, run_of_chosen))
        if run_of_chosen.result and run_of_chosen.result.plan:
            best = _better(best, _trial(chosen, run_of_chosen))
    return Searched(best, solves, bound, is_proven())


def real_bills(given: Inputs, searched: Searched, run: Run) -> RealBills:
    """`given` are the inputs as they were read, with which `run` has carried on as today."""
    today, modelled = run.baseline, todays_bills(given.nominal.site, given.hourly)
    return RealBills(
        today={
            c: Billed(
                modelled=modelled[c].sum(), real=given.tariffs[c].bill(given.hourly.by_carrier[c]).sum()
            )
            for c in simplified(given)
            if c in modelled
        },
        plan=searched.best.cost,
        as_today=real_cost(given, today.instance, today.plan)
        if today and today.instance and today.plan
        else None,
        solves=searched.solves,
        lower_bound=finite(searched.lower_bound),
        proven=searched.proven,
    )


def doubts(bills: RealBills) -> Iterator[str]:
    """Warnings, where the simplified tiers change the plan's cost or limit what its bound proves."""
    if abs(difference := bills.plan.difference) >= 1:
        yield (
            f"Billed by the real tariff, the plan costs {dollars(bills.plan.real)}. That is "
            f"{dollars(abs(difference))} {'more' if difference > 0 else 'less'} than with the simplified "
            "tiers, which all other figures use."
        )
    if not bills.proven:
        known = bills.lower_bound is not None and bills.lower_bound > 0
        yield (
            "The lower bound and the gap do not cover purchases in other ranges of the tariff's tiers, "
            f"where a cheaper plan may exist. Choices of ranges solved: {bills.solves}."
            + f" In any range, no plan costs less than {dollars(bills.lower_bound)}."
            * known
        )


def _trial(inputs: Inputs, run: Run) -> Trial:
    assert run.result is not None and run.result.plan is not None
    return Trial(inputs, run, run.result.plan, real_cost(inputs, inputs.instance, run.result.plan))


def _same(cost: float, other: float) -> bool:
    return math.isclose(cost, other, rel_tol=_ROUND_OFF, abs_tol=0.01)


def _better(best: Trial, other: Trial) -> Trial:
    """Of two that cost the same by the records, the one whose model is nearer to them."""
    if _same(best.cost.real, other.cost.real):
        return min(best, other, key=lambda trial: round(abs(trial.cost.difference), 2))
    return min(best, other, key=lambda trial: trial.cost.real)


def _bound(inputs: Inputs, run: Run) -> float:
    """The solve's lower bound, less the most by which its tiers can overstate the bills of any path."""
    instance, yearly = inputs.instance, {c: inputs.rates[c].overstates for c in simplified(inputs)}
    if run.result is None or math.inf in yearly.values():
        return -math.inf
    most = np.array([yearly.get(carrier, 0.0) for carrier in instance.carriers])
    by_node_year = [
        instance.site.discount(b.year) * most @ instance.conditions(b).price for b in instance.node_years
    ]
    paths = (instance.path_node_years(leaf) for leaf in instance.tree.leaves)
    return run.result.lower_bound - max(
        sum(by_node_year[node_year.index] for node_year in path) for path in paths
    )


def _purchases(trial: Trial) -> dict[str, Floats | None]:
    """By carrier: the kWh of each hour, as the mean over years and paths that the cost weighs them by."""
    instance = trial.inputs.instance
    weights, hours = (
        np.array([node_year.weight for node_year in instance.node_years]),
        instance.profiles.step_hours,
    )
    mean = sum(
        share * own.purchase for share, own in zip(weights / weights.sum(), trial.plan.dispatch, strict=True)
    )
    by_hour = np.repeat(mean * KWH_PER_MWH / hours, hours, axis=1)
    return {carrier: by_hour[instance.carriers.index(carrier)] for carrier in simplified(trial.inputs)}


def _other_ranges(inputs: Inputs) -> Iterator[_Choice]:
    """The first range, the last, and then those between."""
    demand, last = inputs.hourly.by_carrier, max(rates.ranges for rates in inputs.rates.values()) - 1
    today = {c: demand[c] * KWH_PER_MWH if c in demand else None for c in simplified(inputs)}
    for in_range in (0, last, *range(1, last)) if last else ():
        yield today, in_range


def _key(inputs: Inputs) -> str:
    rounded = [
        (r.price, r.tariff.constant, *(np.append(c.rate, c.free) for c in r.tariff.charges))
        for r in inputs.rates.values()
    ]
    return digest([[np.round(values, 4) + 0.0 for values in own] for own in rounded])


def _first_new(config: Config, inputs: Inputs, choices: Iterator[_Choice], seen: set[str]) -> Inputs | None:
    """The inputs of the first choice that is not in `seen`, to which it is added."""
    for expected, in_range in choices:
        try:
            rates = {c: inputs.tariffs[c].rates(config, kwh, in_range) for c, kwh in expected.items()}
            chosen = inputs.with_rates({**inputs.rates, **rates})
            require_bounded(chosen.instance)
        except (InputError, ModelError) as error:  # Such as a price under that of exports.
            log.info("One range of the tiers cannot be planned for: %s", error)
            continue
        if (key := _key(chosen)) not in seen:
            seen.add(key)
            return chosen
    return None
