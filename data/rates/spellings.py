"""The bulk download of the Utility Rate Database spells a record otherwise than its API does."""

from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Any

_API_NAMES = {
    "_id": "label",
    "ratename": "name",
    "utilityname": "utility",
    "effectivedate": "startdate",
    "sourcereference": "source",
    "isdefault": "is_default",
    "energyratestrux": "energyratestructure",
    "energyweekdaysched": "energyweekdayschedule",
    "energyweekendsched": "energyweekendschedule",
    "demandratestrux": "demandratestructure",
    "demandweekdaysched": "demandweekdayschedule",
    "demandweekendsched": "demandweekendschedule",
    "flatdemandstrux": "flatdemandstructure",
    "coincidentratestrux": "coincidentratestructure",
    "coincidentsched": "coincidentrateschedule",
    "demandrateunits": "demandrateunit",
    "flatdemandunits": "flatdemandunit",
    "coincidentrateunits": "coincidentrateunit",
    "fixedchargeunit": "fixedchargeunits",
    "demandreactpwrcharge": "demandreactivepowercharge",
    "energykeyvals": "energyattrs",
    "demandkeyvals": "demandattrs",
    "fixedkeyvals": "fixedattrs",
    "demandmin": "peakkwcapacitymin",
    "demandmax": "peakkwcapacitymax",
    "demandhist": "peakkwcapacityhistory",
    "energymin": "peakkwhusagemin",
    "energymax": "peakkwhusagemax",
    "energyhist": "peakkwhusagehistory",
    "voltagemin": "voltageminimum",
    "voltagemax": "voltagemaximum",
    "units": "unit",
}
_NUMBERS = {"$numberInt": int, "$numberLong": int, "$numberDouble": float, "$numberDecimal": float}
_MILLISECONDS_FROM = 1e11
"""As seconds since 1970 this would be the year 5138, and as milliseconds it is 1973."""


def api_fields(given: dict[str, Any]) -> dict[str, Any]:
    """Under the API's names, in lower case. An empty field is left out."""
    fields: dict[str, Any] = {}
    spelled: dict[str, str] = {}
    for key, value in given.items():
        if value in (None, "", []):
            continue
        name = _API_NAMES.get(plain := key.strip().lower(), plain)
        if name.endswith("structure") and isinstance(value, list):
            value = [_tiers_of(period) for period in value]
        if fields.setdefault(name, value) != value and name in spelled:
            raise ValueError(f"{spelled[name]} and {key} are the same field, and differ. Keep one")
        spelled[name] = key
    return fields


def _tiers_of(period: Any) -> Any:
    """The bulk download writes a period as {"energyRateTiers": [...]}, and an unused one as {}."""
    if isinstance(period, dict) and len(period) <= 1 and all(key.lower().endswith("tiers") for key in period):
        return next(iter(period.values()), [])
    return period


def plain_value(fields: dict[str, Any]) -> Any:
    """For `json.loads`: the value in a wrapper of MongoDB's Extended JSON, such as {"$date": ...}."""
    if len(fields) != 1:
        return fields
    ((key, value),) = fields.items()
    if key in _NUMBERS and isinstance(value, str):
        return _NUMBERS[key](value)
    return value if key in ("$date", "$oid") else fields


def date_of(value: Any) -> date | None:
    """From seconds or milliseconds since 1970, or from ISO 8601. None if it is neither."""
    with suppress(TypeError, ValueError, OverflowError, OSError):
        number = float(value)
        return datetime.fromtimestamp(number / 1000 if number > _MILLISECONDS_FROM else number, UTC).date()
    with suppress(ValueError):
        return datetime.fromisoformat(str(value)).date()
    return None
