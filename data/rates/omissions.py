"""What a record holds that bears on the bill, or may, and is not modelled."""

import re
from collections.abc import Iterator
from typing import Any

from data.rates.record import Record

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
    *("label", "uri", "eiaid", "sector", "country", "source", "sourceparent", "approved", "is_default"),
    *("startdate", "enddate", "supersedes", "supercedes", "revisions", "latest_update", "phasewiring"),
    *("voltagecategory", "voltageminimum", "voltagemaximum", "demandunits", "peakkwcapacityhistory"),
    *("peakkwhusagemin", "peakkwhusagemax", "peakkwhusagehistory"),
    *("minchargeunits", "coincidentrateunit", "coincidentrateschedule"),
}
_WEIGHED_BELOW = {
    *("dgrules", "usenetmetering", "demandwindow", "servicetype", "peakkwcapacitymin", "peakkwcapacitymax"),
}


def omissions(record: Record, peak_kw: float | None, export_key: str) -> Iterator[str]:
    """Sentences that follow the file's name. `peak_kw` is that of today's demand, if there is one."""
    other = {field: value for field, value in (record.model_extra or {}).items() if value}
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
