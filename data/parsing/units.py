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
_PREFIXES = {"kilo": "k", "mega": "m", "giga": "g"}
_SYMBOLS = _PREFIXES | {
    "watt": "w",
    "hour": "h",
    "hr": "h",
    "joule": "j",
    "dekatherm": "dth",
    "decatherm": "dth",
}

# The patterns for what a price or an emission factor counts, and its worth in kg or in whole money.
_KG = {
    r"g|gram(?:me)?s?": 1e-3,
    r"kgs?|kilogram(?:me)?s?": 1.0,
    r"t|mt|tonnes?|metric[-_ ]?ton(?:ne)?s?": 1e3,
    r"short[-_ ]?tons?": 907.18474,
    r"lbs?|pounds?(?=[ _]?(?:of )?co2)": 0.45359237,  # Other pounds may be money.
}
_CURRENCY = (
    r"usd|eur|gbp|aed|ars|aud|bgn|brl|cad|chf|clp|cny|czk|dkk|egp|hkd|huf|idr|ils|inr|isk|jpy|krw|mxn|myr|ngn"
    r"|nok|nzd|php|pkr|pln|rmb|ron|rub|sar|sek|sgd|thb|try|twd|uah|vnd|zar|tl|kr|rs|zł|kč|yen|yuan|euros?"
    r"|dollars?|(?:us|ca?|au?|nz|hk|s|r|20\d\d)?\$|[€£¥₹₺₩₪₽]"
)
_MONEY = {r"cents?|cts?|c|¢|pence|p|[öø]re|rappen|(?:euro?|us)[ _]?(?:cents?|ct)|c€|€ ?ct?": 0.01}
_MONEY |= {r"mills?": 1e-3, _CURRENCY: 1.0}
_GAS = r"[-_ ]?(?:of[ _])?\(?(?:co2|ghg)(?:[-_ ]?e(?:q(?:uiv(?:alents?)?)?)?)?\.?\)?"
_PER = r"[ _-]*(?:/|per)[ _-]*"

_QUANTITY = "|".join(sorted({*_ENERGY_KWH, *_POWER_KW} - {"ton"}, key=len, reverse=True))
_IN_WORDS = rf"(?:{'|'.join(_PREFIXES)})?(?:watts?(?:[-_ ]?hours?)?|joules?)|de[ck]atherms?"
_TON_HOURS = r"tons?[-·*_ ]?h(?:(?:ou)?rs?)?|(?:rt|tr)[-·*_]?h"
_TONS = r"tons?[ _](?:of[ _])?(?:refrigeration|cooling)|refrigeration[ _]tons?"  # A bare ton may be of steam.
_UNIT = re.compile(
    r"(?:(?<![^\W_])|(?-i:(?<=[a-z])(?=kW|[MG]W|GJ|MMB)))"  # A word's start, also in "HeatMWh".
    rf"(?:(?P<money>{'|'.join(_MONEY)})(?:{_PER}|(?:(?<=usd|eur|gbp)|(?<=ct))_)"
    rf"|(?P<mass>{'|'.join(_KG)})(?:(?:{_GAS})?{_PER}|{_GAS}[ _]))?"
    rf"(?P<quantity>(?P<ton_hours>{_TON_HOURS})|(?P<tons>{_TONS})|{_IN_WORDS}"
    rf"|[kmg][ _]?w[-·*_ ]?h(?:(?:ou)?rs?)?|[kmg][ _]w|(?:k|mm)[ _]btu|{_QUANTITY})"
    r"(?:[ _]?(?:th|el|ac|dc)|(?<=\w\w)[et])?"
    rf"(?P<hourly>{_PER}(?:hour|hr|h))?"
    rf"(?:{_PER}(?P<size>(?:[km][ _]?)?w)(?:p|[ _]?(?:el|ac|dc))?)?(?![^\W_])",
    re.IGNORECASE,
)
UNIT = re.sub(r"\?P<\w+>", "?:", _UNIT.pattern)  # For use within another pattern.
_FOREIGN = re.compile(
    r"(?<![^\W_])(n?m3|ft3|ccf|mcf|[km]vah?|vah|[km]varh?|varh|k?lbs?|mlbs?|mbtu|kg|tons?|gallons|lit(?:re|er)s|m/s|w/m2|%)"
    r"(?![^\W_])",
    re.IGNORECASE,
)

# What changes the meaning of a unit that it stands before or after.
_MULTIPLE = r"(?:hundred|thousand|million|billion)s?|mio\.?|tsd\.?|10 ?(?:\^|\*\*) ?-?\d|1e[-+]?\d+|'?000'?s"
_POWER_OF_TEN = r"(?:1[,. ]?0[0,.]*|0[.,]0*1)(?!\d)"
_MEASURE = r"(?:m|ft)[-^]?2|sq\w*|g?sf|s|sec(?:ond)?|min(?:ute)?|day|week|month|y(?:ea)?r|person|capita|kg|lb"
_BEFORE = re.compile(
    rf"(?i)(?:(?<![^\W_])(?:{_MULTIPLE}|1,?000|[x×] ?{_POWER_OF_TEN})|(?:(?<=[(\[/])|(?<=per )|(?<=in ))"
    rf"(?:{_POWER_OF_TEN}|10[36]|k|m|mm|kilo|mega|giga))[ _*x×-]*(?:of )?$"  # A cleaned 10³ is 103.
)
_AFTER = re.compile(
    rf"(?i)[)\]]?[ _,]*[(\[]?(?:[x×*/] ?{_POWER_OF_TEN}(?! ?min)|(?:[x×*] ?|in )?(?:{_MULTIPLE}))[)\]]?"
    r"|/(?!unit|turbine|interval|(?:time ?)?step|period|hh|half)[^\W\d_]\w*"
    rf"|(?:{_PER}(?:{_MEASURE})|[ _·.](?:m|ft)[-^]*2|[ ·.][a-z]+\^?-1)(?![^\W_])"
)
_NUMERATOR = re.compile(r"(?i)(?:[^\s(\[]+ ?/|(?<=[(\[])[^()\[\]]+ per) ?$")
_AMOUNT = re.compile(
    rf"(?i)(?<![^\W_])(?:(?:{'|'.join(_KG)}|tons?|pounds?|kt|mg)(?:{_GAS})?|cents?|ct|¢|pence|mills)(?![^\W_])"
)
_OF_MONEY = re.compile(
    rf"(?i)(?<![^\W_])(?:{_CURRENCY}|\w*pr(?:ice|eis|ix)s?|costs?|rates?|tariffs?|lmp)(?![^\W_])"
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
        before, after, unit = header[: match.start()], header[match.end() :], _unit(match)
        is_size = names_a_size and unit.measures == "power" and re.search(r"\d[ _]$", before)
        if not (is_size or _is_word(unit.name.lower(), before, after)):
            return unit
    return None


def _is_word(name: str, before: str, after: str) -> bool:
    """There is no unit in "Building W", "James Watt", "Watts Hall" or "therm. load"."""
    if name in ("watt", "watts", "joule", "joules") and re.match(r"[ _-]*(?!per)[^\W\d_]", after):
        return True
    if name in ("w", "j", "watt", "joule"):
        return not re.search(r"(?:^|[(\[_/]|\bin |, )$", before)
    return name == "therm" and after.startswith(". ")


def as_rate(header: str) -> str:
    """The header of a price or an emission factor, with a slash for the underscore of "co2_kg_mwh"."""
    amount = "|".join([*_MONEY, *_KG])
    return re.sub(rf"(?i)(?<![^\W_])({amount})_(?=(?:{_QUANTITY})(?![^\W_]))", r"\1/", header)


def foreign_unit(header: str) -> str | None:
    """A unit in a header that has no fixed worth in kWh, such as m³ of gas or kVA."""
    match = _FOREIGN.search(header)
    return match.group() if match else None


def unknown_unit(header: str) -> str | None:
    """What looks like a header's unit and is not a known one: "Heat (kcal)", or the whole of "MJ/s"."""
    if (unit := find_unit(header)) is None:
        match = re.search(r"[(\[]([^\W\d_][^()\[\]]*)[)\]]\W*$", header)
        return match[1] if match else None
    before, _, after = header.rpartition(unit.name)
    ahead, behind = _BEFORE.search(before), _AFTER.match(after)
    whole = f"{ahead.group() if ahead else ''}{unit.name}{behind.group() if behind else ''}"
    return re.sub(r"[()\[\]]", "", whole) if whole != unit.name else None


def unknown_rate(header: str) -> str | None:
    """The same for a price or an emission factor, where it also matters what is counted: "tons/MWh"."""
    unit = find_unit(header)
    before = header.rpartition(unit.name)[0] if unit else ""
    if unit and unit.measures == "price":  # As in "k€/MWh".
        prefix = re.search(r"(?i)(?<![^\W_])(?:k|m|mm)$", before)
        return prefix.group() + unit.name if prefix else unknown_unit(header)
    numerator = _NUMERATOR.search(before)
    if unit and numerator and not _OF_MONEY.fullmatch(numerator.group().removesuffix("per ").strip(" /")):
        return numerator.group() + unit.name
    if amount := _AMOUNT.search(header):
        return header if unit else amount.group()
    if (
        unit is None
        and (ratio := re.search(r"[^\s(\[]+/[^\s)\]]+", header))
        and _OF_MONEY.match(ratio.group())
    ):
        return ratio.group()
    unknown = unknown_unit(header)
    return None if unknown and _OF_MONEY.fullmatch(unknown) else unknown


def names_money(header: str) -> bool:
    """Whether a header has a currency or a word such as "price", and nothing of emissions."""
    return bool(_OF_MONEY.search(header)) and not re.search("(?i)co2|ghg|emission|carbon", header)


def without_units(header: str) -> str:
    return _UNIT.sub(" ", header)


def _unit(match: re.Match[str]) -> Unit:
    quantity, name = re.sub(r"[\W_]", "", match["quantity"].lower()), match.group()
    quantity = "tonh" if match["ton_hours"] else "ton" if match["tons"] else quantity
    quantity = re.sub(f"({'|'.join(_SYMBOLS)})s?", lambda word: _SYMBOLS[word[1]], quantity)
    if quantity in _POWER_KW:
        return Unit(name, "power", _POWER_KW[quantity], "kW", match["size"])
    kwh = _ENERGY_KWH[quantity]
    if match["money"]:
        return Unit(name, "price", _worth(_MONEY, match, "money") / kwh, "$/kWh")
    if match["mass"]:
        return Unit(name, "price", _worth(_KG, match, "mass") / kwh, "kg/kWh")
    if match["hourly"]:
        return Unit(name, "power", kwh, "kW", match["size"])
    return Unit(name, "energy", kwh, "kWh", match["size"])


def _worth(table: dict[str, float], match: re.Match[str], group: str) -> float:
    """The entry whose pattern the group matched. A pattern may look at the text that follows."""
    rest = match.string[match.start(group) :]
    ending = f"(?={re.escape(match.string[match.end(group) :])}$)"
    return next(worth for pattern, worth in table.items() if re.match(f"(?i)(?:{pattern}){ending}", rest))
