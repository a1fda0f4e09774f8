"""The hourly series of a site, from its tables and its weather, on one calendar."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from data import example
from data.columns import find_any, find_named, open_grids
from data.errors import InputError
from data.hourly import Year, convert, read_year
from data.library import Library
from data.options import Column, Kind, Reading, Series, Sources
from data.settings import Remarks, Settings, given
from data.tables import Grid, words
from data.tariffs import SHORT_FORMS, read_cycle, repeat_cycle
from data.weather import WeatherYear, read_weather
from data.yields import MODELS

__all__ = ["HourlyProfiles", "Kind", "load_profiles"]


@dataclass(frozen=True)
class HourlyProfiles:
    """Hourly series of one length, a whole number of days from 1 January.

    Demand is in kWh, generation in kWh for one installed unit, a COP is a ratio and a price is in $/kWh.
    """

    series: Mapping[str, np.ndarray]
    origins: Mapping[str, str]  # The file and column, or the weather, that each series came from.
    notes: tuple[str, ...] = ()  # Every repair, conversion and assumption.
    warnings: tuple[str, ...] = ()  # What was read as it stands but may be a mistake.

    @property
    def hours(self) -> int:
        return len(next(iter(self.series.values())))


def load_profiles(sources: Sources, needed: Mapping[str, Kind]) -> HourlyProfiles:
    """Read the needed series, each from `site.series`, else `site.profiles`, else the weather file."""
    loader = _Loader(sources)
    years = {name: loader.load(name, kind) for name, kind in needed.items()}
    remarks = loader.remarks

    cycles = {name: year.values for name, year in years.items() if len(year.values) in SHORT_FORMS}
    lengths = {name: len(year.values) for name, year in years.items() if name not in cycles}
    hours = sources.reading.hours or min(lengths.values(), default=8760)
    series = {name: cut(years[name].values, hours, name, remarks) for name in lengths}
    dated = (year.weekdays for name, year in years.items() if needed[name] == "demand")
    weekdays = next((days for days in dated if days is not None), None)
    for name, cycle in cycles.items():
        note = f"{name}: the prices of one {'day' if len(cycle) == 24 else 'week'} were repeated all year."
        if len(cycle) > 24 and weekdays is None:
            note += " Demand has no dates, so 1 January was taken as a Monday; see site.reading.first_day."
        remarks.notes.append(note)
        series[name] = repeat_cycle(
            cycle, (np.arange(366) % 7 if weekdays is None else weekdays)[: hours // 24]
        )

    for name, kind in needed.items():
        _warn_of_scale(name, kind, series[name], remarks)
    loader.warn_of_mixed_sources(needed)
    return HourlyProfiles(
        {name: series[name] for name in needed},
        loader.origins,
        tuple(dict.fromkeys(remarks.notes)),
        tuple(dict.fromkeys(remarks.warnings)),
    )


def cut(values: np.ndarray, hours: int, name: str, remarks: Remarks) -> np.ndarray:
    """The first `hours` of a series."""
    if len(values) < hours:
        raise InputError(
            f"{name} has {len(values):,} hours of the {hours:,} needed. Set site.reading.hours={len(values)}."
        )
    if len(values) > hours:
        remarks.notes.append(f"{name}: the first {hours:,} of {len(values):,} hours were kept.")
    return values[:hours]


def _warn_of_scale(name: str, kind: Kind, values: np.ndarray, remarks: Remarks) -> None:
    if kind == "price" and np.median(values) > 2:
        remarks.warnings.append(
            f"{name} is typically {np.median(values):g} $/kWh. If it is in cents or by the MWh, set "
            f"site.series.{name}.unit to ct/kWh or USD/MWh."
        )
    if kind == "generation" and 0 < values.max() <= 1.5:
        remarks.warnings.append(
            f"{name} peaks at {values.max():g} kWh an hour for one unit. If it is a share of capacity, or in "
            f"MW, set site.series.{name}.scale to the unit's kW, or site.series.{name}.unit."
        )


class _Loader:
    """Finds and reads series one by one, opening each file once."""

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self.remarks = Remarks()
        self.origins: dict[str, str] = {}
        self._library = Library(self.remarks.notes)
        self._profiles = sources.locate(sources.profiles) if sources.profiles else None
        self._is_example = (
            self._profiles is not None and self._profiles.resolve() == example.PROFILES.resolve()
        )
        self._from_example: list[str] = []
        self._from_weather: list[str] = []

    def load(self, name: str, kind: Kind) -> Year:
        source, key = self.sources.series.get(name, Series()), f"site.series.{name}"
        if not source.mean_of:
            return self._read(name, kind, Settings(key, Column(**given(source)), self.sources.reading))
        parts, origins = [], []
        for index, part in enumerate(source.mean_of):
            own = Column(**given(source) | given(part))
            parts.append(
                self._read(name, kind, Settings(f"{key}.mean_of.{index}", own, self.sources.reading))
            )
            origins.append(self.origins[name])
        self.origins[name] = "the mean of " + " and ".join(origins)
        lengths = {len(part.values) for part in parts}
        if len(lengths) > 1 and min(lengths) in SHORT_FORMS:
            raise InputError(
                f"{key}.mean_of mixes tariffs for a day, a week or a year. Give all in one form."
            )
        hours = min(lengths) if min(lengths) in SHORT_FORMS else self.sources.reading.hours or min(lengths)
        values = [
            cut(part.values, hours, origin, self.remarks) for part, origin in zip(parts, origins, strict=True)
        ]
        return Year(np.mean(values, axis=0), parts[0].weekdays)

    def _read(self, name: str, kind: Kind, settings: Settings) -> Year:
        found = self._find(name, settings)
        if found is None:
            return self._model(name, settings)
        grid, column = found
        self.origins[name] = grid.describe(column)
        if self._is_example and settings.own.file is None:  # site.reading describes the user's files.
            self.origins[name] = "the example campus (modelled)"
            self._from_example.append(name)
            settings = replace(settings, reading=Reading())
        if kind == "price" and len(grid.rows) in SHORT_FORMS:
            return Year(read_cycle(grid, column, settings, self.remarks))
        return read_year(grid, column, kind, settings, self.remarks)

    def _find(self, name: str, settings: Settings) -> tuple[Grid, int] | None:
        own = settings.own
        if own.file:
            return find_any(self._library, self.sources.locate(own.file), name, settings)
        if self._profiles is None or (self._is_example and self.sources.weather.file and name in MODELS):
            return None
        if own.sheet or own.column is not None:
            return find_any(self._library, self._profiles, name, settings)
        found = find_named(self._library, self._profiles, name, settings)
        if found is None and any(
            words(sheet) == words(name) for sheet in self._sheet_names(self._profiles, settings)
        ):
            return find_any(self._library, self._profiles, name, settings)
        return found

    def _sheet_names(self, path: Path, settings: Settings) -> list[str]:
        return self._library.book(path, settings.format.encoding, "site.profiles").visible_names

    def _model(self, name: str, settings: Settings) -> Year:
        weather = self.sources.weather
        if weather.file is None or name not in MODELS:
            raise self._missing(name, settings)
        assumptions = getattr(weather, name)
        self._from_weather.append(name)
        self.origins[name] = f"modelled from the weather in {weather.file.name}"
        stated = ", ".join(f"{key} {value:g}" for key, value in given(assumptions).items())
        self.remarks.notes.append(f"{name}: {self.origins[name]}, with site.weather.{name}: {stated}.")
        values = MODELS[name](self._weather, assumptions)
        return Year(convert(values, None, name, settings, self.remarks))

    @cached_property
    def _weather(self) -> WeatherYear:
        assert self.sources.weather.file
        return read_weather(
            self.sources.locate(self.sources.weather.file), self.sources.reading, self.remarks
        )

    def _missing(self, name: str, settings: Settings) -> InputError:
        cures = f"give it a file with {settings.key}.file"
        if name in MODELS:
            cures += ", or have it modelled from site.weather.file"
        if self._profiles is None:
            return InputError(f"The series {name!r} has no source. Put it in site.profiles, or {cures}.")
        columns = "; ".join(
            grid.listing() for grid in open_grids(self._library, self._profiles, name, settings)
        )
        return InputError(
            f"{self._profiles.name} has no column {name!r}; it has {columns}. "
            f"Name the column with {settings.key}.column, or {cures}."
        )

    def warn_of_mixed_sources(self, needed: Mapping[str, Kind]) -> None:
        warnings = self.remarks.warnings
        if self._from_example and len(self._from_example) < sum(kind != "price" for kind in needed.values()):
            warnings.append(
                f"These series are the example campus's, not yours: {', '.join(self._from_example)}."
            )
        if self.sources.weather.file and not self._from_weather:
            warnings.append("site.weather.file is not used: the tables have every series that is needed.")
        warnings += [
            f"site.series.{name} is not used: the series in use are {', '.join(needed)}."
            for name in self.sources.series
            if name not in needed
        ]
