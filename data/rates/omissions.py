"""What a record holds that bears on the bill, or may, and is not modelled as it is written."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from campuszero.data.rates.record import Record, outer_tiers
from campuszero.data.rates.spellings import date_of

_LEFT_OUT = {
    "mincharge": "a minimum bill",
    "minmonthlycharge": "a minimum bill",
    "annualmincharge": "a minimum bill",
    "coincidentratestructure": "a charge on the campus's load at the grid's peak",
    "demandreactivepowercharge": "a charge on reactive power",
    "fixedchargeeaaddl": "a charge for each further meter",
}
_TEXTS = (
    *("description", "basicinformationcomments", "energycomments", "demandcomments"),
    *("energyattrs", "demandattrs", "fixedattrs"),
)
_OF_MONEY = re.compile(
    r"\$|minimum|ratchet|discount|credit|not included|peak day|critical peak|stand-?by", re.IGNORECASE
)
_OF_NO_CONSEQUENCE = {
    *("label", "uri", "eiaid", "country", "source", "sourceparent", "is_default", "servicemax"),
    *("startdate", "supersedes", "supercedes", "revisions", "latest_update", "phasewiring"),
    *("voltagecategory", "voltageminimum", "voltagemaximum", "demandunits", "peakkwcapacityhistory"),
    *("peakkwhusagemin", "peakkwhusagemax", "peakkwhusagehistory"),
    *("minchargeunits", "coincidentrateunit", "coincidentrateschedule"),
}
_WEIGHED_BELOW = {
    *("dgrules", "usenetmetering", "demandwindow", "servicetype", "peakkwcapacitymin", "peakkwcapacitymax"),
    *("enddate", "approved", "sector"),
}


def omissions(record: Record, peak_kw: float | None, export_key: str) -> Iterator[str]:
    """Sentences that follow the file's name. `peak_kw` is that of today's demand, if there is one."""
    other = {field: value for field, value in (record.model_extra or {}).items() if value}
    yield from _of_standing(record.model_extra or {})
    yield from _of_rates(record)
    yield from _of_ratchet(record)
    for field in (field for field in _LEFT_OUT if field in other):
        amount = f" of {other[field]}" if isinstance(other[field], int | float) else ""
        yield f"{field}{amount}, {_LEFT_OUT[field]}, is not modelled. The real bill may be higher."
    yield from _of_metering(record, other, export_key)
    yield from _of_scope(other, peak_kw)

    if quoted := [f"{field} ({said!r})" for field in _TEXTS if (said := _passage(other.get(field, "")))]:
        yield f"its texts are not modelled, and these may bear on the bill: {'; '.join(quoted)}."
    structures = record.energyratestructure, record.demandratestructure, record.flatdemandstructure
    in_tiers = {field for s in structures for tiers in s for t in tiers for field in t.model_extra or ()}
    known = {*_LEFT_OUT, *_TEXTS, *_OF_NO_CONSEQUENCE, *_WEIGHED_BELOW}
    if unknown := sorted(other.keys() - known | in_tiers - {"unit"}):
        yield f"these fields are not known, and are left out: {', '.join(unknown)}."


def _of_standing(other: dict[str, Any]) -> Iterator[str]:
    doubts = []
    if other.get("enddate"):
        if (end := date_of(other["enddate"])) is None:
            doubts.append(f"has an enddate that is no date ({str(other['enddate'])[:40]!r})")
        elif end < datetime.now(UTC).date():
            doubts.append(f"expired on {end} (enddate)")
    if str(other.get("approved")).lower() in ("false", "0", "no"):
        doubts.append("is not approved by the database (approved)")
    if (sector := str(other.get("sector")).strip().lower()) in ("residential", "lighting"):
        doubts.append(f"is for {sector} customers (sector)")
    if doubts:
        yield f"it {', and '.join(doubts)}. Is it the campus's tariff today?"


def _of_rates(record: Record) -> Iterator[str]:
    in_use = {p for month in (*record.energyweekdayschedule, *record.energyweekendschedule) for p in month}
    for period in sorted(in_use):
        tiers, name = record.energyratestructure[period], f"energyratestructure[{period}]"
        outer = outer_tiers(tiers)
        if any("rate" not in tier.model_fields_set for at, tier in enumerate(tiers) if at not in outer):
            yield f"a tier of {name} has no rate, which counts as 0."
        for at in (at for at in outer if tiers[at].price):
            yield (
                f"{name}[{at}] is per kW and encloses the tiers in kWh after it, so its own rate is not "
                "used. If they follow it instead, give them its unit."
            )
        if not outer and not tiers[0].power_unit and any(tier.power_unit for tier in tiers[:-1]):
            yield (
                f"{name} has tiers in kWh and then per kW, which are read one after the other. If those in "
                "kWh lie inside one per kW, put that one before them, without a rate."
            )
    for name, field in ("flatdemandstructure", "flatdemandunit"), ("demandratestructure", "demandrateunit"):
        every, unit = [tier for tiers in getattr(record, name) for tier in tiers], getattr(record, field)
        if any(tier.price < 0 for tier in every):
            yield f"{name} has a negative rate, which is not modelled: it counts as 0."
        for own in sorted({str(getattr(tier, "unit", unit)).lower() for tier in every} - {unit}):
            yield f"a tier of {name} has the unit {own!r}, and is read in {unit!r}. Give its unit in {field}."
    if any(len(set(sells)) > 1 for sells in record.sell_rates):
        yield "its sell rates differ by tier, and every export earns that of the first."
    if any(record.sell_rates[period][0] < 0 for period in in_use):
        yield "a sell rate is negative. It counts as 0, since a surplus can be curtailed."


def _of_ratchet(record: Record) -> Iterator[str]:
    if not (record.lookbackpercent or any(record.demandratchetpercentage)):
        return
    if record.lookbackpercent and not (record.lookbackrange or any(record.lookbackmonths)):
        yield "lookbackpercent has no range and no months, so it looks back on the year."
    if len(set(record.demandratchetpercentage)) > 1:
        yield (
            "demandratchetpercentage differs by month. Each is taken as the share of the earlier peaks "
            "that its own month pays at least."
        )
    by_period = any(tier.price > 0 for tiers in record.demandratestructure for tier in tiers)
    per_kw = any(tier.power_unit for tiers in record.energyratestructure for tier in tiers[:-1])
    if not (record.has_flat_demand_charge or by_period or per_kw):
        yield "its ratchet has no effect: it has no demand charge to apply it to."


def _of_metering(record: Record, other: dict[str, Any], export_key: str) -> Iterator[str]:
    rule = other.get("dgrules", "Net Metering" if "usenetmetering" in other else None)
    if rule and rule != "Net Billing Hourly":
        field = "dgrules" if "dgrules" in other else "usenetmetering"
        yield (
            f"{rule} ({field}) is not modelled. Each step's surplus earns the record's sell rate or "
            f"{export_key}, and nothing without either."
        )
    charged = record.demandratestructure or record.flatdemandstructure
    if charged and (window := other.get("demandwindow", 60)) != 60:
        yield f"it bills peaks of {window} minutes (demandwindow), and the model those of an hour or more."
    units = {record.demandrateunit} if record.demandratestructure else set()
    units |= {record.flatdemandunit} if record.flatdemandstructure else set()
    units |= {tier.unit for tiers in record.energyratestructure for tier in tiers[:-1]}
    if any("kva" in unit for unit in units):
        yield "it counts demand in kVA, which are taken as kW. At a power factor under 1 the bill is higher."


def _of_scope(other: dict[str, Any], peak_kw: float | None) -> Iterator[str]:
    if (service := other.get("servicetype")) in ("Delivery", "Energy"):
        yield f"it covers {service.lower()} alone (servicetype). Add the other costs to each tier's adj."
    for field, side, sign in ("peakkwcapacitymin", "least", 1), ("peakkwcapacitymax", "most", -1):
        limit = other.get(field)
        if peak_kw is not None and isinstance(limit, int | float) and sign * (limit - peak_kw) > 0:
            yield (
                f"it is for peaks of at {side} {limit:,g} kW ({field}), and today's is {peak_kw:,.0f} kW. "
                "Is it the campus's tariff?"
            )


def _passage(content: Any) -> str:
    """The words around the first that speaks of money, if any does."""
    text = " ".join(str(content).split())
    if not (found := _OF_MONEY.search(text)):
        return ""
    start, stop = max(found.start() - 30, 0), found.end() + 40
    return "…" * (start > 0) + text[start:stop] + "…" * (stop < len(text))
