"""What a plan pays and emits year by year, and how it compares with carrying on as today."""

import numpy as np

from campuszero.algorithms.analyses.baseline import Baseline
from campuszero.model.campus.tariff import PARTS
from campuszero.model.common import Floats
from campuszero.model.costs import existing_om, lost_load_costs, unit_prices, yearly_om
from campuszero.model.instance import Instance
from campuszero.model.investment.spending import debt_service
from campuszero.model.solution.plan import Plan
from campuszero.runner.results.describe.today import actual_tonnes, first_year_purchases
from campuszero.runner.results.schema.details import Ledger
from campuszero.runner.results.schema.summary import AsToday, CostParts, DebtService
from campuszero.runner.results.tables.annual import summarise_emissions

_LEAST_AVOIDED = 1e-3
"""As a share of today's tonnes. Dividing by less would turn the solves' round-off into a price."""


def describe_ledger(instance: Instance, plan: Plan) -> Ledger:
    years, accounts = np.array([node_year.year - 1 for node_year in instance.node_years]), plan.accounts

    def expected(by_node_year: Floats) -> list[float]:
        return np.bincount(years, instance.probabilities * by_node_year).tolist()

    def of_accounts(name: str) -> Floats:
        return np.array([getattr(year, name) for year in accounts])

    installation, closing = (part.sum(axis=1) for part in instance.split(plan.units * unit_prices(instance)))
    upkeep = yearly_om(instance, plan.units) + existing_om(instance, plan.units)
    lost_load = lost_load_costs(instance, plan.lost_load)
    paid = installation + closing + upkeep + of_accounts("total") + lost_load
    owed = debt_service(instance).at(plan.units)
    has_debt = bool(instance.site.financing or instance.site.existing_debt_service)
    bills = dict(zip(PARTS, of_accounts("monthly").sum(axis=3).transpose(2, 0, 1), strict=True))
    return Ledger(
        installation=expected(installation),
        upkeep=expected(upkeep + of_accounts("running")),
        bills={
            carrier: {part: expected(bill[:, row]) for part, bill in bills.items() if bill[:, row].any()}
            for row, carrier in enumerate(instance.carriers)
        },
        carbon=expected(of_accounts("carbon")),
        least=[paid[years == year].min() for year in range(instance.tree.years)],
        most=[paid[years == year].max() for year in range(instance.tree.years)],
        tonnes=expected(of_accounts("tonnes")),
        offsets=expected(of_accounts("offsets")),
        closing=expected(closing) if instance.closable else [],
        lost_load=expected(lost_load) if instance.windows else [],
        debt_service=expected(owed) * has_debt,
        most_debt_service=[owed[years == year].max() for year in range(instance.tree.years)] * has_debt,
    )


def compare(baseline: Baseline, instance: Instance, plan: Plan | None) -> AsToday:
    if baseline.instance is None or baseline.plan is None:
        return AsToday(note=baseline.note, actual_tonnes=actual_tonnes(instance))
    cost, before = baseline.plan.costs.total, summarise_emissions(baseline.instance, baseline.plan)
    extra = avoided = per_tonne = None
    if plan is not None:
        extra = plan.costs.total - plan.costs["risk_premium"] - cost
        if before and (after := summarise_emissions(instance, plan)):
            avoided = before.total - after.total
            if avoided + after.offsets > _LEAST_AVOIDED * abs(before.total):
                per_tonne = extra / (avoided + after.offsets)
    return AsToday(
        cost=cost,
        costs=CostParts.model_validate(baseline.plan.costs),
        emissions=before,
        extra_cost=extra,
        tonnes_avoided=avoided,
        cost_per_tonne=per_tonne,
        note=baseline.note,
        actual_tonnes=actual_tonnes(instance),
        purchased_mwh=first_year_purchases(baseline.instance, baseline.plan),
    )


def summarise_debt(ledger: Ledger) -> DebtService | None:
    if not ledger.debt_service:
        return None
    year = int(np.argmax(np.round(ledger.debt_service))) + 1
    return DebtService(peak=max(ledger.debt_service), peak_year=year, worst=max(ledger.most_debt_service))
