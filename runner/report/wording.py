"""Figures as a reader wants to see them."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from campuszero.runner.results.schema.details import Calendar

MISSING = "–"
ROUND_OFF = 1e-5
"""As a share of the whole. The solvers leave so much where the answer is 0."""
_FROM_1 = Calendar()

STATUS = {
    "optimal": "solved",
    "time_limit": "time limit",
    "interrupted": "interrupted",
    "stalled": "stalled",
    "infeasible": "no plan exists",
}


def number(value: float | None, digits: int = 3) -> str:
    """At least `digits` significant digits and every whole one, with no exponent or trailing zero."""
    if value is None:
        return MISSING
    decimals = min(max(digits - 1 - math.floor(math.log10(abs(value) or 1)), 0), 6)
    text = f"{abs(value):,.{decimals}f}"
    text = text.rstrip("0").rstrip(".") if decimals else text
    return f"−{text}" if value < 0 and text != "0" else text


def money(dollars: float | None, total: float = 0) -> str:
    """$162.27M, or $35,427 below a million. The parts of a large `total` are all in millions."""
    if dollars is None:
        return MISSING
    size = abs(dollars)
    in_millions = size >= 999_999.5 or (total >= 5e6 and size >= 5e3)
    text = f"${size / 1e6:,.2f}M" if in_millions else f"${size:,.0f}"
    return f"−{text}" if dollars <= -0.5 else text


def cleaned(dollars: float, total: float) -> float:
    """0 for a solver's round-off in a part of `total`. What would show as $0.01M always stays."""
    return 0.0 if abs(dollars) < max(0.5, min(ROUND_OFF * abs(total), 5e3)) else dollars


def money_unit(largest: float) -> tuple[float, str]:
    """The divisor and the name of the unit for an axis that reaches `largest` dollars."""
    if largest >= 2e6:
        return 1e6, "$ million"
    return (1e3, "$ thousand") if largest >= 2e3 else (1.0, "$")


def percent(share: float | None, digits: int = 3) -> str:
    return MISSING if share is None else f"{number(100 * share, digits)}%"


def shortfall(percentage: float | None) -> str:
    """Of a value that is a percentage already."""
    if percentage is None:
        return MISSING
    if percentage < 0.0005:
        return "0%" if percentage < 1e-6 else "<0.001%"
    return f"{percentage:.{2 if percentage >= 0.0995 else 3}f}%"


def energy(mwh: float) -> str:
    return f"{number(round(mwh, 3))} MWh"


def energy_unit(largest: float) -> tuple[float, str]:
    """As `money_unit`, for MWh."""
    return (1e3, "GWh") if largest >= 1e4 else (1.0, "MWh")


def tonnes(amount: float) -> str:
    return f"{number(round(amount))} t"


def capacity(amount: float, unit: str) -> str:
    return count(amount, "unit") if unit == "units" else f"{number(amount)} {unit}"


def change(multiplier: float) -> str:
    return ("+" if multiplier > 1 else "") + percent(multiplier - 1)


def factors(
    multipliers: Mapping[str, Mapping[str, float]],
    available: Mapping[str, bool] | None = None,
    name_of: Callable[[str], str] = str,
) -> str:
    """Of an outlook's branch or a node, such as "gas price +50%"."""
    changes = [
        f"{name_of(name)} {what.replace('_', ' ')} {change(multiplier)}"
        for what, by_name in multipliers.items()
        for name, multiplier in by_name.items()
    ]
    changes += [
        f"{name_of(name)} can{'' if can else 'not'} be ordered" for name, can in (available or {}).items()
    ]
    return ", ".join(changes) or "none"


def stages(lengths: Sequence[int]) -> str:
    """Such as "3 stages of 5 years", or "2 stages of 2 and 8 years"."""
    years = count(lengths[0], "year") if len(set(lengths)) == 1 else f"{_series(lengths)} years"
    return f"{count(len(lengths), 'stage')} of {years}"


def entering(only: Sequence[int] | None) -> str:
    """What follows the name of an advancement or outlook that has `stages`."""
    if only is None:
        return ""
    return f", on entering stage{'s' * (len(only) > 1)} {_series(only)}" if only else ", which never branches"


def _series(numbers: Sequence[int]) -> str:
    *others, last = map(str, numbers)
    return " and ".join(filter(None, [", ".join(others), last]))


def rounded_down(value: float) -> float:
    return -rounded_up(-value)


def rounded_up(value: float) -> float:
    """To the ten thousand above a million and to the unit below, so that a bound stays true as printed."""
    step = 1e4 if abs(value) >= 1e6 else 1
    return math.ceil(value / step) * step


def gap(share: float | None) -> str:
    """Rounded up, so that "at most" stays true. A gap within the solvers' round-off is 0."""
    return MISSING if share is None else f"{max(math.ceil(share * 1e4 - 1e-5), 0) / 100:.2f}%"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return MISSING
    if seconds < 120:
        return f"{number(seconds, 2)} s"
    return f"{number(seconds / 60, 2)} min" if seconds < 7200 else f"{number(seconds / 3600, 2)} h"


def count(amount: float, noun: str) -> str:
    return f"{number(amount)} {noun}{'' if amount == 1 else 's'}"


def title(name: str) -> str:
    """With a capital first letter. The others stay, as in a carrier named LPG."""
    return name[:1].upper() + name[1:]


def cell(value: str | float | None, unit: str, largest: float, *, is_given: bool = False) -> str:
    """Of a column of `tables`. `largest` is the table's largest sum of money. Inputs keep more digits."""
    if value is None or isinstance(value, str) or unit == "year":
        return MISSING if value is None else str(value)
    if is_given:
        return "$" * (unit == "$") + number(value, 4)
    if unit == "$":
        return MISSING if abs(value) < 0.5 else money(value, largest)
    return number(value if unit == "number" else round(value, 1 if abs(value) < 100 else 0))


def schedule(
    by_year: Sequence[float | None], say: Callable[[float], str], unit: str = "", calendar: Calendar = _FROM_1
) -> str:
    """A limit for each year in few words, such as "$20.00M in years 1–5; no limit in years 6–15"."""
    spans, first = [], 1
    for value, group in itertools.groupby(by_year):
        last = first + len(list(group)) - 1
        spans.append(("no limit" if value is None else say(value) + unit, calendar.span(first, last)))
        first = last + 1
    return spans[0][0] if len(spans) == 1 else "; ".join(f"{limit} in {when}" for limit, when in spans)


def commitments(units: Mapping[int, float], calendar: Calendar) -> str:
    orders = ", ".join(
        f"{count(amount, 'unit')} in {calendar.name(year)}" for year, amount in sorted(units.items())
    )
    return orders and f"committed to {orders}"


def settings(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each key of a config with its value, as the command line spells them."""
    for key, value in config.items():
        if isinstance(value, Mapping) and value:
            yield from settings(value, f"{prefix}{key}.")
        elif value is None or isinstance(value, bool):
            yield f"{prefix}{key}", "null" if value is None else str(value).lower()
        else:
            yield f"{prefix}{key}", str(value)
