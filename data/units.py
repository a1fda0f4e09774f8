"""Units of energy, power and price, as headers and config keys spell them."""

import re
from dataclasses import dataclass
from typing import Literal

_KWH_PER_BTU = 1055.05585262 / 3.6e6
_ENERGY_KWH = {
    "wh": 1e-3,
    "kwh": 1.0,
    "mwh": 1e3,
    "gwh": 1e6,
    "kj": 1 / 3600,
    "mj": 1 / 3.6,
    "gj": 1e3 / 3.6,
    "gcal": 1163.0,
    "btu": _KWH_PER_BTU,
    "kbtu": 1e3 * _KWH_PER_BTU,
    "therm": 1e5 * _KWH_PER_BTU,
    "therms": 1e5 * _KWH_PER_BTU,
    "dth": 1e6 * _KWH_PER_BTU,
    "mmbtu": 1e6 * _KWH_PER_BTU,
}
_POWER_KW = {"w": 1e-3, "kw": 1.0, "mw": 1e3, "gw": 1e6, "mbh": 1e3 * _KWH_PER_BTU}
_ONLY_IN_BRACKETS = {"j": 1 / 3.6e6}
_CENTS = ("cents", "cent", "ct", "c", "¢", "pence", "p")
_MONEY = (*_CENTS, "usd", "eur", "gbp", "dollars", r"us\$", r"\$", "€", "£")

_QUANTITY = "|".join(sorted(_ENERGY_KWH | _POWER_KW, key=len, reverse=True))
_UNIT = re.compile(
    rf"(?<![^\W_])(?:(?P<money>{'|'.join(_MONEY)})[ _]*(?:/|per|_)[ _]*)?"
    rf"(?P<quantity>{_QUANTITY}|(?<=[(\[])j(?=[)\]]))(?:[ _]?(?:th|el|ac|dc)|e|t)?"
    r"(?P<hourly>[ _]*(?:/|per)[ _]*(?:hour|hr|h))?(?![^\W_])",
    re.IGNORECASE,
)
_FOREIGN = re.compile(
    r"(?<![^\W_])(n?m[3³]|ccf|mcf|[km]vah?|[km]varh?|k?lbs?|mlbs?|mbtu|kg|tons?|gallons|lit(?:re|er)s|m/s|w/m[2²]|%)"
    r"(?![^\W_])",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Unit:
    """A unit, and the factor that takes it to kWh, kW or $/kWh."""

    name: str
    measures: Literal["energy", "power", "price"]
    factor: float


def parse_unit(text: str) -> Unit | None:
    """The unit that `text` is, if it is one and nothing more."""
    match = _UNIT.fullmatch(text.strip())
    return _unit(match) if match else None


def find_unit(header: str) -> Unit | None:
    """The unit in a header. In "Solar 6 MW (kWh)" the MW is a size and the kWh the unit."""
    matches = [
        match
        for match in _UNIT.finditer(header)
        if not re.search(r"(?:^|[\s(_])\d{1,3}(?:[.,]\d+)? $", header[: match.start()])
    ]
    return _unit(matches[-1]) if matches else None


def foreign_unit(header: str) -> str | None:
    """A unit in a header that has no fixed worth in kWh, such as m³ of gas or kVA."""
    match = _FOREIGN.search(header)
    return match.group() if match else None


def without_units(header: str) -> str:
    return _UNIT.sub(" ", header)


def _unit(match: re.Match[str]) -> Unit:
    quantity, name = match["quantity"].lower(), match.group()
    if quantity in _POWER_KW:
        return Unit(name, "power", _POWER_KW[quantity])
    kwh = (_ENERGY_KWH | _ONLY_IN_BRACKETS)[quantity]
    if match["money"]:
        return Unit(name, "price", (0.01 if match["money"].lower() in _CENTS else 1) / kwh)
    return Unit(name, "power" if match["hourly"] else "energy", kwh)
