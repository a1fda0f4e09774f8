"""The catalogue in words, for `--catalogue` and for the manual."""

import math
import re
import textwrap
from collections.abc import Iterator

from campuszero.data.catalogue import ADVANCEMENT_YEARS, SIZES, Figure, catalogue
from campuszero.runner.config.catalogue import require_entry
from campuszero.runner.console.printing import columns

Table = list[list[str]]
"""Its first row is the header."""

_WIDTH = 110
_LENGTH_M = 1000.0
"""Pipes and cables are listed at this length."""
_KEY_UNITS = {
    "cost": "${}",
    "om_cost": "${} a year",
    "running_cost": "${}/kWh",
    "area": "{} m²",
    "lifetime": "{} years",
    "lead_time": "{} years",
    "degradation": "{} a year",
    "self_discharge": "{} an hour",
}


def listing(name: str | None = None) -> str:
    """All entries, or the figures of one with their sources. An unknown name is a `ConfigError`."""
    year = catalogue().money.year
    if name is None:
        return "\n".join(
            [
                f"The catalogue, in {year} dollars for one unit. Use it as technologies.NAME.from=ENTRY.",
                *columns(overview(), "<<<>><"),
                "`campuszero --catalogue ENTRY` shows each figure with its source. They are no quotes.",
            ]
        )
    entry = require_entry(name, "The entry of --catalogue")
    lines = [*_wrapped(f"{name}: {entry.about}"), *_wrapped(summary(name)), ""]
    for key, value, span, published, source in figures(name)[1:]:
        lines += _wrapped(f"{key}: {value}" + f", from {span}" * bool(span), "  ")
        lines += _wrapped(f"{published}. {source}".removeprefix(". "), "      ")
    if advancement := entry.keys.get("advancement"):
        _, branches, basis = next(row for row in advancements() if row[0] == advancement)
        lines += _wrapped(f"advancement: {advancement}, in {ADVANCEMENT_YEARS} years {branches}", "  ")
        lines += _wrapped(f"{basis} Probabilities are assumed.", "      ")
    used = {one.group.source for one in catalogue().figures(name)}
    lines += [
        "",
        *(line for row in sources()[1:] if row[0] in used for line in _wrapped(f"{row[0]}: {row[3]}")),
    ]
    return "\n".join([*lines, *_wrapped(conversion())])


def overview() -> Table:
    rows = [["Entry", "Carriers", "Unit", "Cost", "Range", "Assumed"]]
    for name, entry in catalogue().technologies.items():
        sizes, all_figures = _sizes(name), list(catalogue().figures(name))
        costs = [one for one in all_figures if one.key == "cost" and one.holds_at(sizes)]
        low, high = (sum(_ends(one, sizes)[end] for one in costs) for end in (0, 1))
        assumed = dict.fromkeys(one.key.partition(".")[0] for one in all_figures if one.is_assumed)
        sides = [
            [
                *entry.keys.get(side, ()),
                *(f.key.partition(".")[2] for f in all_figures if f.key.startswith(side)),
            ]
            for side in ("inputs", "outputs")
        ]
        rows.append(
            [
                name,
                entry.keys.get("carrier") or " to ".join(map(", ".join, sides)),
                ", ".join(f"{sizes[key]:,g} {unit}" for key, unit in SIZES.items() if key in sizes),
                f"${sizes['cost'] / 1e6:.2f}M",
                f"{low / 1e6:.2f} to {high / 1e6:.2f}",
                ", ".join([*assumed, *["range"] * any(one.given.range is None for one in costs)]),
            ]
        )
    return rows


def summary(name: str) -> str:
    entry = catalogue().technologies[name]
    keys = ", ".join(f"{key}: {value}" for key, value in entry.keys.items())
    text = f"It sets {keys.replace(chr(39), '').replace('True', 'true')}."
    if "length_m" in _sizes(name):
        text += f" It needs between and length_m, and is shown at {_LENGTH_M:,g} m."
    if entry.priced_for:
        span = " to ".join(f"{end:,g}" for end in dict.fromkeys(entry.priced_for))
        text += f" The price is that of plant of {span} {SIZES[entry.capacity_key]}."
    return text


def figures(name: str) -> Table:
    rows, sizes = [["Key", "For one unit", "Range", "As published", "Source"]], _sizes(name)
    all_figures = list(catalogue().figures(name))
    for one in all_figures:
        given, group, form = one.given, one.group, _KEY_UNITS.get(one.key, "{}")
        span = ""
        if given.range or form.startswith("$"):
            ends = " to ".join(form.partition(" ")[0].format(_number(end)) for end in _ends(one, sizes))
            span = ends + " (assumed)" * (given.range is None)
        published, where = "", "Assumed."
        if group.source:
            source = catalogue().sources[group.source]
            published = f"{given.value:,.10g} {given.unit}".strip()
            published += " ({:,.10g} to {:,.10g})".format(*given.range) if given.range else ""
            published += f", prices of {source.price_year}" * (source.currency in given.unit)
            where = f"{group.source}: {group.at}." + f" Assumed: {given.assumed}." * bool(given.assumed)
        key = one.key
        if group.band_mw:
            key += " over {:g} to {:g} MW".format(*group.band_mw)
        elif sum(other.key == key for other in all_figures) > 1:
            key += f" by {one.unit.size}"
        row = key, form.format(_number(one.converted(sizes))), span, published, where
        rows.append([re.sub("^1 years", "1 year", cell) for cell in row])
    return rows


def advancements() -> Table:
    rows = [["Advancement", f"Cost after {ADVANCEMENT_YEARS} years, and its probability", "From"]]
    for name, derived in catalogue().advancements.items():
        branches = catalogue().branches(name).items()
        basis = (
            f"{one.source}: {one.at}, from {one.today:,.4g} to "
            f"{' or '.join(f'{one.later[branch]:,.4g}' for branch in derived.probabilities)} in "
            f"{catalogue().path_years} years."
            for one in (catalogue().paths[path] for path in derived.paths)
        )
        chances = (f"{branch} × {one['cost']:.3f} ({one['probability']:.0%})" for branch, one in branches)
        rows.append([name, ", ".join(chances), " ".join(basis)])
    return rows


def sources() -> Table:
    money = catalogue().money
    return [
        ["Source", "Money", f"In {money.year} dollars", "What it is"],
        *(
            [name, f"{one.currency} of {one.price_year}", f"{money.worth(one):.4f}", one.title]
            for name, one in catalogue().sources.items()
        ),
    ]


def conversion() -> str:
    money = catalogue().money
    rates, index = (
        ", ".join(f"{value:g} in {year}" for year, value in by_year.items())
        for by_year in (money.dollars_per_euro, money.price_index)
    )
    low, high = money.assumed_range
    return (
        f"Euros are exchanged in their price year, at {money.dollars_per_euro_source} (dollars for a euro: "
        f"{rates}). Dollars are then raised to {money.year} by {money.price_index_source} ({index}). Both "
        "were read from public copies, and not from their publishers. Where a "
        f"source gives a price no range, {low:g} to {high:g} times the price is assumed."
    )


def _sizes(name: str) -> dict[str, float]:
    """Of the unit that is listed, with its cost."""
    keys, all_figures = catalogue().technologies[name].keys, list(catalogue().figures(name))
    sizes = {key: size for key, size in keys.items() if key in SIZES}
    if any(one.unit.size == "length_m" for one in all_figures):
        sizes["length_m"] = _LENGTH_M
    costs = (one.converted(sizes) for one in all_figures if one.key == "cost" and one.holds_at(sizes))
    return sizes | {"cost": sum(costs)}


def _ends(figure: Figure, sizes: dict[str, float]) -> list[float]:
    ends = figure.given.range or [figure.given.value * share for share in catalogue().money.assumed_range]
    return sorted(figure.converted(sizes, end) for end in ends)


def _number(value: float) -> str:
    """To three digits, without an exponent."""
    decimals = 2 - math.floor(math.log10(value))
    text = f"{round(value, decimals):,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _wrapped(text: str, indent: str = "") -> Iterator[str]:
    yield from textwrap.wrap(
        text, _WIDTH, initial_indent=indent, subsequent_indent=indent + "  ", break_on_hyphens=False
    )
