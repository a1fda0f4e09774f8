"""Units of energy, power, price and emissions, as headers and config keys spell them."""

import re
from dataclasses import dataclass
from typing import Literal

_KWH_PER_BTU = 1055.05585262 / 3.6e6
_ENERGY_KWH = {"j": 1 / 3.6e6, "kj": 1 / 3600, "mj": 1 / 3.6, "gj": 1e3 / 3.6, "gcal": 1163.0}
_ENERGY_KWH |= {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3, "gwh": 1e6}
_BTU = {"btu": 1, "kbtu": 1e3, "therm": 1e5, "therms": 1e5, "thm": 1e5, "dth": 1e6, "mmbtu": 1e6}
_ENERGY_KWH |= {name: btu * _KWH_PER_BTU for name, btu in _BTU.items()}
_ENERGY_KWH["tonh"] = 12_000 * _KWH_PER_BTU  # A ton of refrigeration is 12,000 Btu an hour.
_POWER_KW = {"w": 1e-3, "kw": 1.0, "mw": 1e3, "gw": 1e6, "mbh": 1e3 * _KWH_PER_BTU}
_POWER_KW["ton"] = _ENERGY_KWH["tonh"]
_KG = {"g": 1e-3, "kg": 1.0, "t": 1e3, "tonne": 1e3, "tonnes": 1e3, "lb": 0.45359237, "lbs": 0.45359237}
_CENTS = ("cents", "cent", "ct", "c", "¢", "pence", "p")
_MONEY = (*_CENTS, "usd", "eur", "gbp", "dollars", r"us\$", r"\$", "€", "£")

_QUANTITY = "|".join(sorted({*_ENERGY_KWH, *_POWER_KW} - {"ton"}, key=len, reverse=True))
_TON_HOURS = r"tons?[-·*_ ]?h(?:(?:ou)?rs?)?|(?:rt|tr)[-·*_]?h"
_TONS = r"tons?[ _](?:of[ _])?(?:refrigeration|cooling)|refrigeration[ _]tons?"  # A bare ton may be of steam.
_UNIT = re.compile(
    r"(?:(?<![^\W_])|(?-i:(?<=[a-z])(?=kW|[MG]W|GJ|MMB)))"  # A word's start, also in "HeatMWh".
    rf"(?:(?P<money>{'|'.join(_MONEY)})[ _]*(?:/|per|_)[ _]*"
    rf"|(?P<mass>{'|'.join(_KG)})(?:[ _]?co2[-_ ]?(?:eq?)?)?[ _]*(?:/|per)[ _]*)?"
    rf"(?P<quantity>(?P<ton_hours>{_TON_HOURS})|(?P<tons>{_TONS})"
    rf"|[kmg][ _]?w[-·*_ ]?h|[kmg][ _]w|(?:k|mm)[ _]btu|{_QUANTITY})"
    r"(?:[ _]?(?:th|el|ac|dc)|(?<=\w\w)[et])?"
    r"(?P<hourly>[ _]*(?:/|per)[ _]*(?:hour|hr|h))?"
    r"(?:[ _]*(?:/|per)[ _]*(?P<size>(?:[km][ _]?)?w)(?:p|[ _]?(?:el|ac|dc))?)?(?![^\W_])",
    re.IGNORECASE,
)
UNIT = re.sub(r"\?P<\w+>", "?:", _UNIT.pattern)  # For use within another pattern.
_FOREIGN = re.compile(
    r"(?<![^\W_])(n?m3|ft3|ccf|mcf|[km]vah?|vah|[km]varh?|varh|k?lbs?|mlbs?|mbtu|kg|tons?|gallons|lit(?:re|er)s|m/s|w/m2|%)"
    r"(?![^\W_])",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Unit:
    """A unit, and the factor that takes it to its `base`. An emission factor is read like a price."""

    name: str
    measures: Literal["energy", "power", "price"]
    factor: float
    base: str
    per_size: str | None = None  # The kW of W/kW: the values are for so much capacity.


def parse_unit(text: str) -> Unit | None:
    """The unit that `text` is, if it is one and nothing more."""
    match = _UNIT.fullmatch(text.strip())
    return _unit(match) if match else None


def find_unit(header: str, names_a_size: bool = False) -> Unit | None:
    """The last unit in a header. With `names_a_size`, the MW of "Solar 6 MW" is not the column's unit."""
    for match in reversed(list(_UNIT.finditer(header))):
        before, unit = header[: match.start()], _unit(match)
        is_size = names_a_size and unit.measures == "power" and re.search(r"\d[ _]$", before)
        # The W of "Building W" is no unit, nor is the therm of "therm. load".
        is_word = len(unit.name) == 1 and not re.search(r"(?:^|[(\[_/]|\bin |, )$", before)
        if not (is_size or is_word or header[match.start() :].lower().startswith("therm. ")):
            return unit
    return None


def foreign_unit(header: str) -> str | None:
    """A unit in a header that has no fixed worth in kWh, such as m³ of gas or kVA."""
    match = _FOREIGN.search(header)
    return match.group() if match else None


def unknown_unit(header: str) -> str | None:
    """What looks like a header's unit and is not a known one: "Heat (kcal)", or the whole of "MJ/s"."""
    if unit := find_unit(header):
        match = re.search(rf"(?i)({re.escape(unit.name)} ?/ ?(?!unit|interval|step)[^\W\d_]\w*)", header)
    else:
        match = re.search(r"[(\[]([^\W\d_][^()\[\]]*)[)\]]\W*$", header)
    return match[1] if match else None


def without_units(header: str) -> str:
    return _UNIT.sub(" ", header)


def _unit(match: re.Match[str]) -> Unit:
    quantity, name = re.sub(r"[\W_]", "", match["quantity"].lower()), match.group()
    quantity = "tonh" if match["ton_hours"] else "ton" if match["tons"] else quantity
    if quantity in _POWER_KW:
        return Unit(name, "power", _POWER_KW[quantity], "kW", match["size"])
    kwh = _ENERGY_KWH[quantity]
    if match["money"]:
        return Unit(name, "price", (0.01 if match["money"].lower() in _CENTS else 1) / kwh, "$/kWh")
    if match["mass"]:
        return Unit(name, "price", _KG[match["mass"].lower()] / kwh, "kg/kWh")
    if match["hourly"]:
        return Unit(name, "power", kwh, "kW", match["size"])
    return Unit(name, "energy", kwh, "kWh", match["size"])
