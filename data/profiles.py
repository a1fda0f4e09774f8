"""The hourly series of a site, from its tables and its weather, on one calendar."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from campuszero.data import district, example
from campuszero.data.options import Column, Kind, Reading, Series, Sources, Weather
from campuszero.data.series.columns import find_named, open_grids, series_columns, sheet_for
from campuszero.data.series.hourly import Year, cut, read_year, shifted
from campuszero.data.series.parts import find_parts
from campuszero.data.series.plausibility import counted_twice, doubts, weekday_notes
from campuszero.data.series.quantities import convert
from campuszero.data.series.tariffs import CYCLE_HOURS, read_cycle, repeat_cycle
from campuszero.data.settings import Remarks, Settings, condensed, given
from campuszero.data.tables.grid import Grid
from campuszero.data.tables.library import Library
from campuszero.data.time.wall import hours_ahead
from campuszero.data.weather.year import WeatherYear, check_wind, read_weather
from campuszero.data.weather.yields import MODELS
from campuszero.errors import InputError

_TABLE = Path("series=")
"""What messages call the table that is given from Python."""
_MODELLED_CAMPUSES = {example.PROFILES.resolve(): "example", district.METERS.resolve(): "district"}


@dataclass(frozen=True)
class HourlyProfiles:
    """Hourly series of one length, a whole number of days from 1 January.

    Demand is in kWh, generation in kWh for one installed unit, a COP is a ratio and a price is in $/kWh.
    """

    series: Mapping[str, np.ndarray]
    origins: Mapping[str, str]  # The file and column, or the weather, that each series came from.
    notes: tuple[str, ...] = ()  # Every repair, conversion and assumption.
    warnings: tuple[str, ...] = ()  # What was read as it stands but may be a mistake.
    weekdays: np.ndarray | None = None  # Of each day, where a demand has dates. Monday is 0.
    modelled: tuple[str, ...] = ()  # The series that were made from `site.weather.file`.
    campus: str | None = None  # The packaged campus that gave any of the series.
    summer_hours: np.ndarray | int = 0  # By how much the wall clock is ahead of each hour.
    clock_note: str = ""  # How the wall clock is known, or which key gives it.

    @property
    def hours(self) -> int:
        return len(next(iter(self.series.values())))

    @property
    def clock_hours(self) -> np.ndarray:
        """For each hour, the hour of the year that the wall clock shows. After the last comes the first."""
        return (np.arange(self.hours) + self.summer_hours) % self.hours


def load_profiles(
    sources: Sources, needed: Mapping[str, Kind], table: bytes | None = None, optional: Collection[str] = ()
) -> HourlyProfiles:
    """Read the needed series, each from `site.series`, else `site.profiles`, else the weather file.

    `table` is the content of a file whose columns come before all of these. Those that are `optional`
    are left out if they have no source.
    """
    loader = _Loader(sources, table)
    if table is not None:
        sources = loader.prefer_table(needed)
    years, origins, remarks = {}, {}, loader.remarks
    absent = [name for name in optional if not loader.has_source(name, needed)]
    remarks.notes += [f"There is no series {name}, so only the zones have a demand of it." for name in absent]
    needed = {name: kind for name, kind in needed.items() if name not in absent}
    for name, kind in needed.items():
        years[name], origins[name] = loader.load(name, kind)

    cycles = {name: year.values for name, year in years.items() if len(year.values) in CYCLE_HOURS}
    lengths = {name: len(year.values) for name, year in years.items() if name not in cycles}
    hours = sources.reading.hours or min(lengths.values(), default=8760)
    series = {name: cut(years[name].values, hours, name, remarks) for name in lengths}
    dated = (year.weekdays for name, year in years.items() if needed[name] == "demand")
    weekdays = next((days for days in dated if days is not None), None)
    ahead, clock_note = _wall_clock(sources, [years[n] for n in needed if needed[n] == "demand"], hours)
    series |= {name: repeat_cycle(name, cycle, ahead, weekdays, remarks) for name, cycle in cycles.items()}
    if cycles:
        remarks.notes.append(f"The hours of {', '.join(cycles)} are those of the wall clock. {clock_note}")

    for name, kind in needed.items():
        remarks.warnings += doubts(
            name, kind, replace(years[name], values=series[name]), loader.settings(name)
        )
    demands = {name: (years[name], loader.settings(name)) for name in needed if needed[name] == "demand"}
    remarks.notes += weekday_notes(demands)
    loader.warn_of_sources(needed)
    return HourlyProfiles(
        {name: series[name] for name in needed},
        origins,
        tuple(dict.fromkeys(remarks.notes)),
        tuple(dict.fromkeys(remarks.warnings)),
        weekdays,
        tuple(loader.from_weather),
        loader.campus_in_use,
        ahead,
        clock_note,
    )


def _wall_clock(sources: Sources, demands: list[Year], hours: int) -> tuple[np.ndarray, str]:
    """By the campus's zone or else the demands' own clocks, on the dates that also give the weekdays."""
    tables = [table for one in sources.series.values() for table in (one, *one.mean_of, *one.sum_of)]
    timezone = next((table.timezone for table in (sources.reading, *tables) if table.timezone), None)
    demands = sorted(demands, key=lambda year: (year.summer is None and not timezone, year.weekdays is None))
    if demands and demands[0].hours is not None:
        return hours_ahead(demands[0].hours[:hours], timezone, demands[0].summer)
    return hours_ahead(np.datetime64("2018-01-01T00") + np.arange(hours), timezone, None)  # From a Monday.


def _read_column(grid: Grid, column: int, kind: Kind, settings: Settings, remarks: Remarks) -> Year:
    if kind == "price" and len(grid.rows) in CYCLE_HOURS:
        return shifted(
            Year(read_cycle(grid, column, settings, remarks)), grid.describe(column), settings, remarks
        )
    return read_year(grid, column, kind, settings, remarks)


class _Loader:
    """Finds and reads series one by one, opening each file once."""

    def __init__(self, sources: Sources, table: bytes | None) -> None:
        self.sources = sources
        self.remarks = Remarks()
        self._library = Library(self.remarks.notes, {} if table is None else {sources.locate(_TABLE): table})
        self._profiles = sources.locate(sources.profiles) if sources.profiles else None
        self._campus = _MODELLED_CAMPUSES.get(self._profiles.resolve()) if self._profiles else None
        self._from_campus: list[str] = []
        self.from_weather: list[str] = []

    def settings(self, name: str) -> Settings:
        own = Column(**given(self.sources.series.get(name, Series())))
        return Settings(f"site.series.{name}", own, self.sources.reading)

    def prefer_table(self, needed: Mapping[str, Kind]) -> Sources:
        """Point each series that has a column in the table to that. Keys that describe other files go."""
        series, used = dict(self.sources.series), set[int]()
        bare = Settings(_TABLE.name, Column(), self.sources.reading)
        (grid,) = grids = open_grids(self._library, self.sources.locate(_TABLE), "", bare)
        for name in needed:
            own = series.get(name, Series())
            has_file = bool(own.file or own.mean_of or own.sum_of)
            if found := find_named(grids, name, bare if has_file else self.settings(name)):
                used.add(found[1])
                series[name] = Series(file=_TABLE) if has_file else own.model_copy(update={"file": _TABLE})
                self.remarks.notes += [f"{name}: {_TABLE} takes the place of site.series.{name}."] * has_file
        if not used:
            raise InputError(
                f"{_TABLE} has {grid.listing()}, and the series in use are {', '.join(needed)}. "
                "Rename its columns."
            )
        if unused := [grid.describe(column) for column in series_columns(grid) if column not in used]:
            self.remarks.warnings.append(
                f"Not used: {'; '.join(unused[:5])}. The series in use are {', '.join(needed)}."
            )
        self.sources = self.sources.model_copy(update={"series": series})
        return self.sources

    def has_source(self, name: str, needed: Collection[str]) -> bool:
        """A column that is named as another series in use is none, though its header may fit this one too."""
        settings = self.settings(name)
        if name in self.sources.series or (path := self._table_of(name, settings)) is None:
            return name in self.sources.series
        found = find_named(open_grids(self._library, path, name, settings), name, settings)
        return found is None or not any(found[1] in found[0].find(other) for other in needed if other != name)

    def load(self, name: str, kind: Kind) -> tuple[Year, str]:
        """A series, and where it came from."""
        source, settings = self.sources.series.get(name, Series()), self.settings(name)
        if not (source.mean_of or source.sum_of):
            return self._read(name, kind, settings)
        how = "mean" if source.mean_of else "sum"
        parts = []
        for index, part in enumerate(source.mean_of or source.sum_of):
            own = replace(settings.with_keys(**given(part)), key=f"{settings.key}.{how}_of.{index}")
            parts.append((*self._read(name, kind, own), own))
        return self._combine(parts, how, kind, f"{settings.key}.{how}_of")

    def _combine(
        self, parts: list[tuple[Year, str, Settings]], how: str, kind: Kind, key: str
    ) -> tuple[Year, str]:
        """The mean or the sum of some series, hour by hour."""
        years, origins, _ = zip(*parts, strict=True)
        lengths = {len(year.values) for year in years}
        hours = min(lengths)
        if hours not in CYCLE_HOURS:
            hours = self.sources.reading.hours or hours
        elif how == "sum" and max(lengths) in CYCLE_HOURS:
            years = tuple(replace(year, values=np.resize(year.values, max(lengths))) for year in years)
            hours = max(lengths)
        elif len(lengths) > 1:
            raise InputError(f"{key} mixes tariffs for a day, a week or a year. Give all in one form.")
        values = [
            cut(year.values, hours, origin, self.remarks) for year, origin in zip(years, origins, strict=True)
        ]
        if how == "sum" and (warning := counted_twice(values, origins)):
            self.remarks.warnings.append(warning)
        if kind == "demand":
            self.remarks.notes += weekday_notes({origin: (year, own) for year, origin, own in parts})
        named = " and ".join(origins[:3]) + (f" and {len(origins) - 3} more" if len(origins) > 3 else "")
        combined = np.sum(values, axis=0) if how == "sum" else np.mean(values, axis=0)
        year = replace(years[0], values=combined, has_unit=all(year.has_unit for year in years))
        if how == "sum" and year.summer is None:
            year = replace(year, summer=next((one.summer for one in years if one.summer), None))
        return year, f"the {how} of {named}"

    def _read(self, name: str, kind: Kind, settings: Settings) -> tuple[Year, str]:
        path = self._table_of(name, settings)
        if path is None:
            return self._model(name, settings)
        is_packaged = self._campus and settings.own.file is None
        if is_packaged:
            self._from_campus.append(name)
            settings = replace(settings, reading=Reading())  # site.reading describes the user's files.
        found = find_parts(self._library, path, name, kind, settings, self.remarks)
        remarks = Remarks()
        parts = [
            (_read_column(*part, kind, settings, remarks), part[0].describe(part[1]), settings)
            for part in found
        ]
        self.remarks.notes += condensed(remarks.notes)
        self.remarks.warnings += condensed(remarks.warnings)
        if len(parts) > 1:
            if kind != "price" and len({year.has_unit for year, _, _ in parts}) > 1:
                bare = [origin for year, origin, _ in parts if not year.has_unit]
                self.remarks.warnings.append(
                    f"{name}: {'; '.join(bare[:3])} names no unit, unlike the rest, and was added as kWh."
                )
            self.remarks.notes += condensed(f"{origin}: added into {name}." for _, origin, _ in parts)
            return self._combine(parts, "sum", kind, settings.key)
        year, origin, _ = parts[0]
        return year, f"the {self._campus} campus (modelled)" if is_packaged else origin

    def _table_of(self, name: str, settings: Settings) -> Path | None:
        """The file that holds the series, or None if it is left to the weather."""
        own, library, profiles = settings.own, self._library, self._profiles
        if own.file:
            return self.sources.locate(own.file)
        if profiles is None or (self._campus and self.sources.weather.file and name in MODELS):
            return None
        is_pointed_at = own.column is not None or own.meter or sheet_for(library, profiles, name, settings)
        if is_pointed_at or find_named(open_grids(library, profiles, name, settings), name, settings):
            return profiles
        return None

    def _model(self, name: str, settings: Settings) -> tuple[Year, str]:
        weather = self.sources.weather
        if weather.file is None or name not in MODELS:
            raise self._missing(name, settings)
        assumptions = getattr(weather, name)
        self.from_weather.append(name)
        origin = f"modelled from the weather in {weather.file.name}"
        stated = ", ".join(f"{key} {value:g}" for key, value in given(assumptions).items())
        self.remarks.notes.append(f"{name}: {origin}, with site.weather.{name}: {stated}.")
        self.remarks.warnings += [
            f"{settings.key}.{key} is not used: {name} is {origin}. To read it, set {settings.key}.file."
            for key in given(settings.own)
            if key != "scale"
        ]
        if name == "wind":
            check_wind(self._weather, weather.wind, weather.file.name, self.remarks)
        values = MODELS[name](self._weather, assumptions)
        if not values.any():
            self.remarks.warnings.append(f"{name}, {origin}, is 0 all year.")
        return Year(convert(values, None, name, settings, self.remarks)), origin

    @cached_property
    def _weather(self) -> WeatherYear:
        assert self.sources.weather.file
        path = self.sources.locate(self.sources.weather.file)
        return read_weather(path, self.sources.reading, self.remarks, self.sources.weather.shift_hours)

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

    @property
    def campus_in_use(self) -> str | None:
        return self._campus if self._from_campus else None

    def warn_of_sources(self, needed: Mapping[str, Kind]) -> None:
        """Of series that are still the example's, and of settings that had no effect."""
        warnings = self.remarks.warnings
        packaged = {*self._from_campus}
        if self._campus == "district" and self.sources.weather.file == district.files()["weather.csv"]:
            packaged |= {*self.from_weather}
        if self._from_campus and any(
            kind != "price" for name, kind in needed.items() if name not in packaged
        ):
            names = ", ".join(name for name in needed if name in packaged)
            warnings.append(f"These series are the {self._campus} campus's, not yours: {names}.")
        if self.sources.weather.file and not self.from_weather:
            warnings.append("site.weather.file is not used: the tables have every series that is needed.")
        warnings += [
            f"site.weather.{name} is not used: {name} is not modelled from site.weather.file."
            for name in MODELS
            if name not in self.from_weather
            and not (name in needed and "weather" in self.sources.years)
            and getattr(self.sources.weather, name) != getattr(Weather(), name)
        ]
        warnings += [
            f"site.series.{name} is not used: the series in use are {', '.join(needed)}."
            for name in self.sources.series
            if name not in needed
        ]
