"""Which campuses are operated as the paper's is, and so can take the fast paths that were written for it.

These tables list what the fast paths can take. A key or a kind that they lack, such as one that is added
later, sends a campus to the general methods as soon as it is used.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.site import Site
from campuszero.model.campus.technology import Generator, HeatTransfer, Project, Storage, Technology
from campuszero.model.common import CARRIERS
from campuszero.model.keys import changed_fields

_SITE = {
    *("start_year", "budget", "area", "discount_factor", "discount_first_year", "salvage", "demand_growth"),
    *("price_escalation", "final_purchase_share", "interim_purchase_share", "repeatable_final_year"),
    # These do nothing without an export price, an emission limit or a carbon price.
    *("export_limit_mw", "export_credit", "emission_factor_change", "offset_price"),
    *("offset_limit", "name", "label", "actual_purchases", "years_of_growth", "stored_at_start"),
    *("budget_carries_over", "financing", "existing_debt_service", "debt_service_limit"),
    "constraints",  # Those on flows are named one by one.
}
_PROFILES = {"step_hours", "demand", "output", "cop", "price", "emission_factor", "amount"}
_ORDERS = {
    *("name", "cost", "lifetime", "om_cost", "om_change", "degradation", "area", "integer", "advancement"),
    *("existing", "existing_years", "existing_om_cost", "max_units", "buildable", "requires", "first_year"),
    *("lead_time", "grant", "committed", "retirable", "closing_cost", "label", "existing_age", "installed"),
}
_KINDS = {
    Generator: {"carrier", "series", "capacity_mw", "scale"},
    Storage: {"carrier", "capacity_mwh", "losses", "store"},
    HeatTransfer: {"series", "capacity_mw"},
    Project: set(),
}


def beyond_the_paper(site: Site, technologies: Sequence[Technology], profiles: Profiles) -> list[str]:
    """The keys by which a campus is operated otherwise than the paper's."""
    site = replace(site, demand_charge={c: rates for c, rates in site.demand_charge.items() if any(rates)})
    return [
        *(f"site.carriers ({carrier})" for carrier in profiles.demand if carrier not in CARRIERS),
        *(f"site.price.{carrier}=null" for carrier in CARRIERS if carrier not in profiles.price),
        *(f"site.{name}" for name in changed_fields(profiles) if name not in _PROFILES),
        *(f"site.{name}" for name in changed_fields(site) if name not in _SITE),
        *(f"constraints.{one.name}" for one in site.constraints if one.is_on_flows),
        *(f"technologies.{t.name}.{name}" for t in technologies for name in _unlisted(t)),
    ]


def _unlisted(technology: Technology) -> Iterator[str]:
    if type(technology) not in _KINDS:
        yield "kind"
        return
    yield from (name for name in changed_fields(technology) if name not in _ORDERS | _KINDS[type(technology)])
    if isinstance(technology, Generator | Storage) and technology.carrier not in CARRIERS:
        yield "carrier"
    if isinstance(technology, Storage) and technology.store_name != technology.carrier:
        yield "store"
