"""The catalogue of technologies: published figures, and their conversion to the keys of one unit."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from importlib.resources import files
from typing import Any, Literal, NamedTuple

import yaml

from campuszero.data.options import Options

SIZES = {"capacity_mw": "MW", "capacity_mwh": "MWh", "power_mw": "MW", "length_m": "m"}
"""What a price may follow, and in which unit."""
ADVANCEMENT_YEARS = 5
"""What the multipliers cover: the default of `advancement.NAME.years`, which a user's own branches expect."""
_MW_PER_TON = 3.51685e-3
_MWH_PER_GALLON_AT_12F = 3.78541 * 4.186 * (12 * 5 / 9) / 3.6e6
"""Kilograms of water, times its heat capacity in kJ/(kg K), times kelvins."""


class Unit(NamedTuple):
    convert: Callable[[float, float], float]
    """From a value and the size to the key's own unit."""
    size: str | None = None
    """One of `SIZES`, or `cost`."""


def _times(factor: float, size: str | None = None) -> Unit:
    return Unit(lambda value, amount: value * factor * amount, size)


_UNITS = {  # ¤ is the source's currency.
    "M¤/MW": _times(1e6, "capacity_mw"),
    "¤/MW": _times(1, "capacity_mw"),
    "¤/kW": _times(1e3, "capacity_mw"),
    "¤/ton": _times(1 / _MW_PER_TON, "capacity_mw"),
    "¤/kW of power": _times(1e3, "power_mw"),
    "M¤/GWh held": _times(1e3, "capacity_mwh"),
    "¤/MWh held": _times(1, "capacity_mwh"),
    "¤/kWh held": _times(1e3, "capacity_mwh"),
    "¤/gallon at 12 °F": _times(1 / _MWH_PER_GALLON_AT_12F, "capacity_mwh"),
    "¤/foot of bore": _times(1, "capacity_mwh"),  # The figure's `over` is the MWh of a foot.
    "¤/m": _times(1, "length_m"),
    "¤/kWh": _times(1),
    "¤/MWh": _times(1e-3),
    "% of the cost": _times(0.01, "cost"),
    "m²/kW": _times(1e3, "capacity_mw"),
    "": _times(1),
    "of the fuel": _times(1),  # The figure's `over` is the share that becomes electricity.
    "%": _times(0.01),
    "% an hour": _times(0.01),
    "% a day": _times(0.01 / 24),
    "% lost": Unit(lambda value, _: 1 - value / 100),
    "% lost a km": Unit(lambda value, metres: (1 - value / 100) ** (metres / 1000), "length_m"),
    "% in and out": Unit(lambda value, _: math.sqrt(value / 100)),
    "COP": Unit(lambda value, _: 1 / value),
    "% of the drive": Unit(lambda value, _: 100 / value),
    "% of the drive, the rest from the source": Unit(lambda value, _: 1 - 100 / value),
    "years": Unit(lambda value, _: math.ceil(value)),
}


class Source(Options):
    publisher: str
    title: str
    currency: Literal["$", "€"]
    price_year: int


class Money(Options):
    year: int
    dollars_per_euro: dict[int, float]
    dollars_per_euro_source: str
    price_index: dict[int, float]
    price_index_source: str
    assumed_range: tuple[float, float]

    def worth(self, source: Source) -> float:
        """Dollars of `year` for one of the source's money: exchanged in its price year, and then inflated."""
        exchange = self.dollars_per_euro[source.price_year] if source.currency == "€" else 1.0
        return exchange * self.price_index[self.year] / self.price_index[source.price_year]


class Value(Options):
    value: float
    unit: str = ""
    range: tuple[float, float] | None = None
    over: float = 1.0
    assumed: str = ""


class Group(Options):
    """Figures that were read in one place, or that are assumed."""

    source: str | None = None
    at: str = ""
    band_mw: tuple[float, float] | None = None
    """They hold only for a `capacity_mw` above the first, and up to the second."""
    values: dict[str, Value]


class Figure(NamedTuple):
    key: str
    """Of a technology, as `cost` or `inputs.gas`."""
    given: Value
    group: Group
    unit: Unit
    worth: float
    """Dollars for one of its money, and 1 if it is no money."""

    @property
    def is_assumed(self) -> bool:
        return self.group.source is None or bool(self.given.assumed)

    def holds_at(self, sizes: Mapping[str, float]) -> bool:
        return (band := self.group.band_mw) is None or band[0] < sizes["capacity_mw"] <= band[1]

    def converted(self, sizes: Mapping[str, float], value: float | None = None) -> float:
        """For a unit of these sizes. `value` takes the place of its own, as an end of its range does."""
        value = self.given.value if value is None else value
        size = sizes[self.unit.size] if self.unit.size else 1.0
        return self.unit.convert(value * self.worth / self.given.over, size)


class Entry(Options):
    about: str
    keys: dict[str, Any]
    priced_for: tuple[float, float] | None = None
    """The capacities of plant for which the source gives its price."""
    figures: tuple[Group, ...]

    @property
    def capacity_key(self) -> str:
        return "capacity_mwh" if self.keys["kind"] == "storage" else "capacity_mw"


class Paths(Options):
    source: str
    at: str
    today: float
    later: dict[str, float]


class Derived(Options):
    """An advancement."""

    paths: tuple[str, ...]
    probabilities: dict[str, float]


class Catalogue(Options):
    money: Money
    sources: dict[str, Source]
    path_years: int
    paths: dict[str, Paths]
    advancements: dict[str, Derived]
    technologies: dict[str, Entry]

    def figures(self, name: str) -> Iterator[Figure]:
        assumed = Source(publisher="", title="", currency="$", price_year=self.money.year)
        for group in self.technologies[name].figures:
            source = self.sources[group.source] if group.source else assumed
            for key, given in group.values.items():
                unit = given.unit.removesuffix(" a year").replace(source.currency, "¤")
                yield Figure(key, given, group, _UNITS[unit], self.money.worth(source) if "¤" in unit else 1)

    def publishers(self, sources: Iterable[str | None]) -> str:
        return " and ".join(dict.fromkeys(self.sources[name].publisher for name in sources if name))

    def branches(self, advancement: str) -> dict[str, dict[str, float]]:
        """A branch that is taken throughout leads from today's cost to its path's later one. Of several
        paths it takes the geometric mean.
        """
        derived = self.advancements[advancement]
        paths = [self.paths[name] for name in derived.paths]
        power = ADVANCEMENT_YEARS / self.path_years / len(paths)
        return {
            branch: {
                "probability": probability,
                "cost": round(math.prod(one.later[branch] / one.today for one in paths) ** power, 4),
            }
            for branch, probability in derived.probabilities.items()
        }


@cache
def catalogue() -> Catalogue:
    text = files(__name__).joinpath("catalogue.yaml").read_text(encoding="utf-8")
    return Catalogue.model_validate(yaml.safe_load(text))
