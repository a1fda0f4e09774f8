"""`from`: technologies and their advancements, filled from the catalogue before the config is checked.

What comes out is a plain entry whose `source` says where it is from, so a stored run needs no catalogue.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError, create_model

from campuszero.data.catalogue import SIZES, Entry, Figure, catalogue
from campuszero.data.options import Options, Weather
from campuszero.errors import ConfigError, did_you_mean
from campuszero.model.keys import Carrier, Key, Name, NonNegative, Positive
from campuszero.runner.config.explain import explain

_KEYS: dict[str, Any] = {  # No class body can name a field `from`.
    "from": (
        Annotated[Name | None, Key("An entry of [the catalogue](catalogue.md), for the keys left out here.")],
        None,
    ),
    "length_m": (Annotated[Positive | None, Key("With `from`: of a pipe's or a cable's trench.", "m")], None),
    "cost_factor": (
        Annotated[
            NonNegative | None, Key("With `from`: multiplies the catalogue's `cost`, and not its O&M.")
        ],
        None,
    ),
    "carriers": (
        Annotated[
            dict[Name, Carrier] | None,
            Key("With `from`: your names for its carriers, as `{heat: hot_water}`."),
        ],
        None,
    ),
}
FromCatalogue: Any = create_model("FromCatalogue", __base__=Options, **_KEYS)
_AMOUNTS = "inputs", "outputs"
_SIZE = TypeAdapter(NonNegative)


def filled(values: Mapping[str, Any]) -> Mapping[str, Any]:
    """The settings, with each `from` resolved. Whatever else is wrong with them is left for the schema."""
    technologies, advancements = values.get("technologies"), values.get("advancement") or {}
    if not isinstance(technologies, Mapping) or not isinstance(advancements, Mapping):
        return values
    technologies, followed = dict(technologies), []
    for name, own in technologies.items():
        if isinstance(own, Mapping) and own.keys() & _KEYS:
            technologies[name] = entry = _technology(f"technologies.{name}", own, values.get("site"))
            followed += [str(entry.get("advancement"))] * (own.get("from") is not None)
    derived = {
        name: _advancement(name, advancements.get(name, {}))
        for name in followed
        if name in catalogue().advancements
    }
    return {**values, "technologies": technologies} | (
        {"advancement": {**advancements, **derived}} if derived else {}
    )


def require_entry(name: str, key: str) -> Entry:
    if (entry := catalogue().technologies.get(name)) is None:
        cure = did_you_mean(name.lower(), catalogue().technologies, "`campuszero --catalogue` lists it.")
        raise ConfigError(f"{key} is {name!r}, which the catalogue lacks. {cure}")
    return entry


def _technology(key: str, given: Mapping[str, Any], site: Any) -> dict[str, Any]:
    asked = {name: value for name, value in given.items() if name in _KEYS and value is not None}
    own = {name: value for name, value in given.items() if name not in _KEYS}
    try:
        request = dict(FromCatalogue.model_validate(asked))
    except ValidationError as error:
        lines = explain(error, FromCatalogue, asked).splitlines()
        raise ConfigError("\n".join(f"{key}.{line}" for line in lines)) from None
    if request["from"] is not None:
        return _Filling(key, request, own).keys(site)
    for name in asked:
        raise ConfigError(
            f"{key}.{name} has no effect without {key}.from. Give that, or the figures instead."
        )
    return own


class _Filling:
    """One entry of `technologies` that has `from`. `own` are its keys but those of the `request`."""

    def __init__(self, key: str, request: Mapping[str, Any], own: Mapping[str, Any]) -> None:
        self._key, self._request, self._own, self._name = key, request, own, request["from"]
        self._entry = require_entry(self._name, f"{key}.from")
        self._figures = list(catalogue().figures(self._name))
        self._renamed = request["carriers"] or {}
        if own.get("kind", kind := self._entry.keys["kind"]) != kind:
            raise ConfigError(
                f"{key}.kind is {own['kind']!r}, and the catalogue's {self._name} is a {kind}. Leave it out."
            )
        if request["length_m"] and not any(one.unit.size == "length_m" for one in self._figures):
            raise ConfigError(
                f"{key}.length_m has no effect: {self._name} is not priced by length. Remove it."
            )
        if request["cost_factor"] is not None and "cost" in own:
            raise ConfigError(f"{key}.cost_factor has no effect beside {key}.cost. Give only one.")
        self._sizes = self._read_sizes()

    def keys(self, site: Any) -> dict[str, Any]:
        keys = {name: dict(own) if name in _AMOUNTS else own for name, own in self._entry.keys.items()}
        keys |= {name: size for name, size in self._sizes.items() if name in keys}
        for name in dict.fromkeys(one.key for one in self._figures if one.key not in self._own):
            factor = self._request["cost_factor"] if name == "cost" else None
            total = self._total(name) * (1 if factor is None else factor)
            side, _, carrier = name.rpartition(".")
            (keys.setdefault(side, {}) if side else keys)[carrier] = _rounded(total)
        if keys["kind"] == "generation":
            keys["scale"] = self._scale(site)
        self._rename(keys)
        amounts = {side: self._merged(side, keys.get(side, {})) for side in _AMOUNTS if side in self._own}
        source = " ".join([*self._provenance(), str(self._own.get("source") or "")]).strip()
        return {**keys, **self._own, **amounts, "source": source}

    def _read_sizes(self) -> dict[str, float]:
        """A store that is given only its capacity or only its power keeps its hours."""
        usual = {name: size for name, size in self._entry.keys.items() if name in SIZES}
        own = {}
        for name in (name for name in usual if name in self._own):
            if name == "power_mw" and self._own[name] is None:
                continue
            with suppress(ValidationError):
                own[name] = _SIZE.validate_python(self._own[name])
            if not math.isfinite(own.get(name, math.nan)):
                raise ConfigError(
                    f"{self._key}.{name} must be a number above 0, not {self._own[name]!r:.60}."
                )
        ratio = next((size / usual[name] for name, size in own.items()), 1.0)
        sizes = {name: _rounded(size * ratio) for name, size in usual.items() if name not in self._own} | own
        return sizes | ({"length_m": self._request["length_m"]} if self._request["length_m"] else {})

    def _total(self, name: str) -> float:
        """O&M that is a share of the cost is one of the catalogue's cost, whatever the user's own."""
        figures, sizes = [one for one in self._figures if one.key == name], dict(self._sizes)
        if not (holding := [one for one in figures if one.holds_at(sizes)]):
            ends = [end for one in figures for end in one.group.band_mw or ()]
            raise ConfigError(
                f"{self._key}.capacity_mw is {sizes['capacity_mw']:g}, and the catalogue prices "
                f"{self._name} above {min(ends):g} and up to {max(ends):g} MW. Give its cost too."
            )
        for size in (one.unit.size for one in holding):
            if size == "cost":
                sizes["cost"] = self._total("cost")
            elif size is not None and size not in sizes:
                raise ConfigError(
                    f"{self._key}.{size} is missing. The {name} of the catalogue's {self._name} follows from "
                    f"it, so give it in {SIZES[size]}."
                )
        return sum(one.converted(sizes) for one in holding)

    def _scale(self, site: Any) -> float:
        """The series is taken to be that of the unit in `site.weather`."""
        if self._own.keys() & {"series", "scale"} and not self._own.keys() >= {"scale", "capacity_mw"}:
            raise ConfigError(
                f"{self._key} has its own series or scale, so it needs both scale and capacity_mw: how many "
                "times the series one unit makes, and the size by which it is priced."
            )
        weather = Weather()
        with suppress(ValidationError, KeyError, TypeError):  # The schema reports what is wrong there.
            weather = Weather.model_validate(site["weather"])
        return self._sizes["capacity_mw"] * 1000 / getattr(weather, self._entry.keys["series"]).capacity_kw

    def _rename(self, keys: dict[str, Any]) -> None:
        known = [carrier for side in _AMOUNTS for carrier in keys.get(side, ())] or [keys["carrier"]]
        for name in (name for name in self._renamed if name not in known):
            cure = did_you_mean(name, known, f"It has {', '.join(known)}.")
            raise ConfigError(f"{self._key}.carriers names {name!r}, which {self._name} lacks. {cure}")
        if len({self._renamed.get(name, name) for name in known}) < len(known):
            raise ConfigError(
                f"{self._key}.carriers gives two of {', '.join(known)} one name. Keep them apart."
            )
        for side in keys.keys() & _AMOUNTS:
            keys[side] = {self._renamed.get(name, name): amount for name, amount in keys[side].items()}
        if "carrier" in keys:
            keys["carrier"] = self._renamed.get(keys["carrier"], keys["carrier"])

    def _merged(self, side: str, amounts: Mapping[str, Any]) -> Any:
        """As any override is merged. But a new carrier may be meant in place of another, or beside it."""
        if not isinstance(own := self._own[side], Mapping):
            return own
        added = [name for name, amount in own.items() if name not in amounts and amount is not None]
        if added and (kept := [name for name in amounts if name not in own]):
            raise ConfigError(
                f"{self._key}.{side} has {added[0]}, and the catalogue's {self._name} has {kept[0]}. To "
                f"rename that, write carriers: {{{kept[0]}: {added[0]}}} instead. Else give {kept[0]} too, "
                "if only as null."
            )
        return {**amounts, **own}

    def _is_own(self, figure: Figure) -> bool:
        side, _, carrier = figure.key.partition(".")
        own = self._own.get(side)
        in_amounts = isinstance(own, Mapping) and self._renamed.get(carrier, carrier) in own
        return in_amounts if carrier else side in self._own

    def _provenance(self) -> Iterator[str]:
        used = [one for one in self._figures if not self._is_own(one) and one.holds_at(self._sizes)]
        sizes = " and ".join(f"{size:,g} {SIZES[name]}" for name, size in self._sizes.items())
        sources = catalogue().publishers(one.group.source for one in used)
        yield f"The catalogue's {self._name} of {sizes}, in {catalogue().money.year} dollars" + (
            f", from {sources}." if sources else "."
        )
        assumed = [
            f"{one.key} ({one.given.assumed})" if one.given.assumed else one.key
            for one in used
            if one.is_assumed
        ]
        if "series" in self._entry.keys and "scale" not in self._own:
            assumed.append(
                f"scale (the series is that of site.weather.{self._entry.keys['series']}.capacity_kw)"
            )
        if assumed:
            yield f"Assumed: {', '.join(assumed)}."
        if own := dict.fromkeys(one.key for one in self._figures if self._is_own(one)):
            yield f"Your own: {', '.join(own)}."
        if (factor := self._request["cost_factor"]) is not None:
            yield f"Its cost is multiplied by {factor:g}."
        if "cost" not in self._own:
            yield from self._doubts({one.unit.size for one in used if one.key == "cost"})

    def _doubts(self, priced_by: set[str | None]) -> Iterator[str]:
        key = self._entry.capacity_key
        if (ends := self._entry.priced_for) and not ends[0] <= self._sizes[key] <= ends[1]:
            span = " to ".join(f"{end:,g}" for end in dict.fromkeys(ends))
            yield f"Its price is scaled from plant of {span} {SIZES[key]}."
        if self._own.keys() >= {"capacity_mwh", "power_mw"} and "power_mw" not in priced_by:
            yield "Its price follows capacity_mwh alone, and not power_mw."


def _rounded(value: float) -> float:
    return value if isinstance(value, int) else float(f"{value:.6g}")


def _advancement(name: str, own: Any) -> Any:
    """Own keys win, within a branch too. Own branches whose probabilities add up to 1 are the only ones."""
    if not isinstance(own, Mapping) or own.get("history") is not None:
        return own
    branches, given = catalogue().branches(name), own.get("branches", {})
    if not isinstance(given, Mapping) or not all(isinstance(one, Mapping | None) for one in given.values()):
        return own
    merged = {
        branch: None if one is None else branches.get(branch, {}) | dict(one) for branch, one in given.items()
    }
    chances = [one.get("probability") for one in given.values() if one]
    if not math.isclose(sum(chance for chance in chances if isinstance(chance, int | float)), 1):
        merged = branches | merged
    if all("cost" in (given.get(branch) or ()) for branch, one in merged.items() if one):
        return {**own, "branches": merged}
    if "years" in own:
        raise ConfigError(
            f"advancement.{name}.years would stretch the catalogue's multipliers. Remove it, or give each "
            "branch its own cost."
        )
    paths = catalogue().advancements[name].paths
    sources = catalogue().publishers(catalogue().paths[path].source for path in paths)
    source = f"The catalogue's, from costs ({', '.join(paths)}) by {sources}."
    source += " Its probabilities are assumed." * (len(merged) > 1) + " Some figures are your own." * bool(
        given
    )
    return {"source": source, **own, "branches": merged}
