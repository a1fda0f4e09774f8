"""The hourly series of a site, from its tables and its weather, on one calendar."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from data import example
from data.errors import InputError
from data.options import Column, Kind, Reading, Series, Sources, Weather
from data.remarks import Remarks
from data.series.columns import find_any, find_named, open_grids, other_meaning, sheet_for
from data.series.hourly import Year, cut, read_year
from data.series.quantities import convert
from data.series.tariffs import CYCLE_HOURS, read_cycle, repeat_cycle
from data.settings import Settings, given
from data.tables.grid import Grid
from data.tables.library import Library
from data.weather.year import WeatherYear, read_weather
from data.weather.yields import MODELS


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
    years, origins, remarks = {}, {}, loader.remarks
    for name, kind in needed.items():
        years[name], origins[name] = loader.load(name, kind)

    cycles = {name: year.values for name, year in years.items() if len(year.values) in CYCLE_HOURS}
    lengths = {name: len(year.values) for name, year in years.items() if name not in cycles}
    hours = sources.reading.hours or min(lengths.values(), default=8760)
    series = {name: cut(years[name].values, hours, name, remarks) for name in lengths}
    dated = (year.weekdays for name, year in years.items() if needed[name] == "demand")
    weekdays = next((days for days in dated if days is not None), None)
    series |= {name: repeat_cycle(name, cycle, hours, weekdays, remarks) for name, cycle in cycles.items()}

    for name, kind in needed.items():
        _warn_of_scale(name, kind, series[name], remarks)
    loader.warn_of_sources(needed)
    return HourlyProfiles(
        {name: series[name] for name in needed},
        origins,
        tuple(dict.fromkeys(remarks.notes)),
        tuple(dict.fromkeys(remarks.warnings)),
    )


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
        self._library = Library(self.remarks.notes)
        self._profiles = sources.locate(sources.profiles) if sources.profiles else None
        self._is_example = (
            self._profiles is not None and self._profiles.resolve() == example.PROFILES.resolve()
        )
        self._from_example: list[str] = []
        self._from_weather: list[str] = []

    def load(self, name: str, kind: Kind) -> tuple[Year, str]:
        """A series, and where it came from."""
        source, key = self.sources.series.get(name, Series()), f"site.series.{name}"
        reading = self.sources.reading
        if not source.mean_of:
            return self._read(name, kind, Settings(key, Column(**given(source)), reading))
        columns = (Column(**given(source) | given(part)) for part in source.mean_of)
        parts = [
            self._read(name, kind, Settings(f"{key}.mean_of.{index}", column, reading))
            for index, column in enumerate(columns)
        ]
        lengths = {len(year.values) for year, _ in parts}
        hours = min(lengths)
        if hours not in CYCLE_HOURS:
            hours = reading.hours or hours
        elif len(lengths) > 1:
            raise InputError(
                f"{key}.mean_of mixes tariffs for a day, a week or a year. Give all in one form."
            )
        mean = np.mean([cut(year.values, hours, origin, self.remarks) for year, origin in parts], axis=0)
        first, _ = parts[0]
        return Year(mean, first.weekdays), "the mean of " + " and ".join(origin for _, origin in parts)

    def _read(self, name: str, kind: Kind, settings: Settings) -> tuple[Year, str]:
        found = self._find(name, settings)
        if found is None:
            return self._model(name, settings)
        grid, column = found
        if warning := other_meaning(grid, column, settings):
            self.remarks.warnings.append(warning)
        origin = grid.describe(column)
        if self._is_example and settings.own.file is None:
            origin = "the example campus (modelled)"
            self._from_example.append(name)
            settings = replace(settings, reading=Reading())  # site.reading describes the user's files.
        if kind == "price" and len(grid.rows) in CYCLE_HOURS:
            return Year(read_cycle(grid, column, settings, self.remarks)), origin
        return read_year(grid, column, kind, settings, self.remarks), origin

    def _find(self, name: str, settings: Settings) -> tuple[Grid, int] | None:
        """The series' column, or None if it is left to the weather."""
        own, library, profiles = settings.own, self._library, self._profiles
        if own.file:
            return find_any(library, self.sources.locate(own.file), name, settings)
        if profiles is None or (self._is_example and self.sources.weather.file and name in MODELS):
            return None
        if own.column is not None or sheet_for(library, profiles, name, settings):
            return find_any(library, profiles, name, settings)
        return find_named(library, profiles, name, settings)

    def _model(self, name: str, settings: Settings) -> tuple[Year, str]:
        weather = self.sources.weather
        if weather.file is None or name not in MODELS:
            raise self._missing(name, settings)
        assumptions = getattr(weather, name)
        self._from_weather.append(name)
        origin = f"modelled from the weather in {weather.file.name}"
        stated = ", ".join(f"{key} {value:g}" for key, value in given(assumptions).items())
        self.remarks.notes.append(f"{name}: {origin}, with site.weather.{name}: {stated}.")
        self.remarks.warnings += [
            f"{settings.key}.{key} is not used: {name} is {origin}. To read it, set {settings.key}.file."
            for key in given(settings.own)
            if key != "scale"
        ]
        values = MODELS[name](self._weather, assumptions)
        return Year(convert(values, None, name, settings, self.remarks)), origin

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

    def warn_of_sources(self, needed: Mapping[str, Kind]) -> None:
        """Of series that are still the example's, and of settings that had no effect."""
        warnings = self.remarks.warnings
        if self._from_example and len(self._from_example) < sum(kind != "price" for kind in needed.values()):
            warnings.append(
                f"These series are the example campus's, not yours: {', '.join(self._from_example)}."
            )
        if self.sources.weather.file and not self._from_weather:
            warnings.append("site.weather.file is not used: the tables have every series that is needed.")
        warnings += [
            f"site.weather.{name} is not used: {name} is not modelled from site.weather.file."
            for name in MODELS
            if name not in self._from_weather
            and getattr(self.sources.weather, name) != getattr(Weather(), name)
        ]
        warnings += [
            f"site.series.{name} is not used: the series in use are {', '.join(needed)}."
            for name in self.sources.series
            if name not in needed
        ]
