"""The hourly series of a site, from its tables and its weather, on one calendar."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from campuszero.data import district, example
from campuszero.data.options import FLAT, OWN_MODEL, Kind, Part, Reading, Series, Shaped, Sources, Weather
from campuszero.data.series.bills import AMOUNTS, read_days, table_of_periods
from campuszero.data.series.columns import find_named, open_grids, series_columns, sheet_for
from campuszero.data.series.hourly import Year, cut, read_year, shifted
from campuszero.data.series.parts import find_parts
from campuszero.data.series.plausibility import doubts, weekday_notes
from campuszero.data.series.quantities import convert
from campuszero.data.series.shapes import DEGREE_DAYS, Shape, held, spread
from campuszero.data.series.sums import Term, combine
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
_DEGREE_DAY_KEYS = ("base_celsius", "base_load_share")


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
    from_totals: tuple[str, ...] = ()  # The series whose hours are modelled from daily or monthly totals.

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
    loader = _Loader(sources, needed, table)
    if table is not None:
        sources = loader.prefer_table()
    years, origins, remarks = {}, {}, loader.remarks
    absent = [name for name in optional if not loader.has_source(name, needed)]
    remarks.notes += [f"There is no series {name}, so only the zones have a demand of it." for name in absent]
    needed = {name: kind for name, kind in needed.items() if name not in absent}
    for name in needed:
        years[name], origins[name] = loader.load(name)

    cycles = {name: year.values for name, year in years.items() if len(year.values) in CYCLE_HOURS}
    lengths = {name: len(year.values) for name, year in years.items() if name not in cycles}
    hours = sources.reading.hours or min(lengths.values(), default=8760)
    series = {name: cut(years[name], hours, name, remarks) for name in lengths}
    metered_first = sorted(
        (years[name] for name in needed if needed[name] == "demand"), key=lambda year: bool(year.modelled)
    )
    weekdays = next((year.weekdays for year in metered_first if year.weekdays is not None), None)
    ahead, clock_note = _wall_clock(sources, metered_first, hours)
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
        tuple(name for name in needed if years[name].modelled),
    )


def _wall_clock(sources: Sources, demands: list[Year], hours: int) -> tuple[np.ndarray, str]:
    """By the campus's zone or else the demands' own clocks, on the dates that also give the weekdays."""
    tables = [table for one in sources.series.values() for table in (one, *one.mean_of, *one.sum_of)]
    timezone = next((table.timezone for table in (sources.reading, *tables) if table.timezone), None)
    demands = sorted(demands, key=lambda year: (year.summer is None and not timezone, year.weekdays is None))
    if demands and demands[0].hours is not None:
        return hours_ahead(demands[0].hours[:hours], timezone, demands[0].summer)
    return hours_ahead(np.datetime64("2018-01-01T00") + np.arange(hours), timezone, None)  # From a Monday.


class _Loader:
    """Finds and reads series one by one, opening each file once."""

    def __init__(self, sources: Sources, needed: Mapping[str, Kind], table: bytes | None) -> None:
        self.sources, self._needed = sources, needed
        self.remarks = Remarks()
        self._library = Library(self.remarks.notes, {} if table is None else {sources.locate(_TABLE): table})
        self._profiles = sources.locate(sources.profiles) if sources.profiles else None
        self._campus = _MODELLED_CAMPUSES.get(self._profiles.resolve()) if self._profiles else None
        self._from_campus: list[str] = []
        self.from_weather: list[str] = []
        self._weather_shapes: set[str] = set()  # The models and degree days that gave a shape.
        self._loaded: dict[str, tuple[Year, str]] = {}
        self._loading: list[str] = []  # Each waits for the next, which is its shape.

    def settings(self, name: str) -> Settings:
        own = Shaped(**given(self.sources.series.get(name, Series())))
        return Settings(f"site.series.{name}", own, self.sources.reading)

    def prefer_table(self) -> Sources:
        """Point each series that has a column in the table to that. Keys that describe other files go."""
        series, used = dict(self.sources.series), set[int]()
        needed = self._with_shapes()
        bare = Settings(_TABLE.name, Shaped(), self.sources.reading)
        (grid,) = grids = open_grids(self._library, self.sources.locate(_TABLE), "", bare)
        for name in needed:
            own = series.get(name, Series())
            has_file = bool(own.file or own.mean_of or own.sum_of)
            if found := find_named(grids, name, bare if has_file else self.settings(name)):
                used.add(found[1])
                kept = {key: getattr(own, key) for key in ("shape", *_DEGREE_DAY_KEYS)}
                series[name] = (Series(**kept) if has_file else own).model_copy(update={"file": _TABLE})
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

    def _with_shapes(self) -> list[str]:
        """The series that are needed, and those that they name as shapes."""
        names = list(self._needed)
        for name in names:
            own = self.sources.series.get(name, Series())
            shapes = dict.fromkeys(one.shape for one in (own, *own.mean_of, *own.sum_of) if one.shape)
            names += [shape for shape in shapes if shape not in (FLAT, OWN_MODEL, *DEGREE_DAYS, *names)]
        return names

    def has_source(self, name: str, needed: Collection[str]) -> bool:
        """A column that is named as another series in use is none, though its header may fit this one too."""
        settings = self.settings(name)
        if name in self.sources.series or (path := self._table_of(name, settings)) is None:
            return name in self.sources.series
        found = find_named(open_grids(self._library, path, name, settings), name, settings)
        return found is None or not any(found[1] in found[0].find(other) for other in needed if other != name)

    def load(self, name: str) -> tuple[Year, str]:
        """A series, and where it came from."""
        if name not in self._loaded:
            self._loading.append(name)
            self._loaded[name] = self._load(name, self._kind(name))
            self._loading.pop()
        return self._loaded[name]

    def _kind(self, name: str) -> Kind:
        """A series that is only a shape is read as a demand, unless the weather has a model of that name."""
        return self._needed.get(
            name, "cop" if name == "cop" else "generation" if name in MODELS else "demand"
        )

    def _load(self, name: str, kind: Kind) -> tuple[Year, str]:
        source, settings = self.sources.series.get(name, Series()), self.settings(name)
        how, terms = "mean" if source.mean_of else "sum", []
        for index, part in enumerate(source.mean_of or source.sum_of):
            own = replace(settings.with_keys(**given(part)), key=f"{settings.key}.{how}_of.{index}")
            terms.append(Term(*self._read(name, kind, own), own, isinstance(part, Part) and part.subtract))
            self._warn_of_shape_keys(part, terms[-1:], own.key)
        if not terms:
            year, origin = self._read(name, kind, settings)
            self._warn_of_shape_keys(source, [Term(year, origin, settings)], settings.key)
            return year, origin
        self._warn_of_shape_keys(source, terms, settings.key)
        return combine(terms, how, kind, f"{settings.key}.{how}_of", settings, self.remarks)

    def _warn_of_shape_keys(self, own: Shaped, terms: list[Term], key: str) -> None:
        """Of those that bear on none of the terms that take them."""
        shapes = {term.settings.own.shape for term in terms if term.year.modelled}
        if own.shape not in (None, FLAT, *shapes):
            self.remarks.warnings.append(
                f"{key}.shape is not used: only totals of energy by the day or longer take a shape."
            )
        self.remarks.warnings += [
            f"{key}.{name} is not used: no totals are spread by degree days."
            for name in _DEGREE_DAY_KEYS
            if getattr(own, name) is not None and not shapes & DEGREE_DAYS.keys()
        ]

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
        parts = []
        for grid, column in found:
            year = self._read_column(grid, column, name, kind, settings, remarks)
            mark = f" (modelled from {year.modelled})" * bool(year.modelled)
            parts.append(Term(year, grid.describe(column) + mark, settings))
        self.remarks.notes += condensed(remarks.notes)
        self.remarks.warnings += condensed(remarks.warnings)
        if len(parts) > 1:
            if kind != "price" and len({part.year.has_unit for part in parts}) > 1:
                bare = [part.origin for part in parts if not part.year.has_unit]
                self.remarks.warnings.append(
                    f"{name}: {'; '.join(bare[:3])} names no unit, unlike the rest, and was added as kWh."
                )
            self.remarks.notes += condensed(
                f"{grid.describe(column)}: added into {name}." for grid, column in found
            )
            return combine(parts, "sum", kind, settings.key, settings, self.remarks)
        return parts[0].year, f"the {self._campus} campus (modelled)" if is_packaged else parts[0].origin

    def _read_column(
        self, grid: Grid, column: int, name: str, kind: Kind, settings: Settings, remarks: Remarks
    ) -> Year:
        where = grid.describe(column)
        if periodic := table_of_periods(grid, column, settings):
            if kind == "generation" and settings.own.shape is None:
                by_weather = f"to {OWN_MODEL} for its model of site.weather.file, " * (name in MODELS)
                raise InputError(
                    f"{where} has its values a day or more apart, and output must be known by the hour. If "
                    f"they are totals, set {settings.key}.shape to an hourly series that it follows, "
                    f"{by_weather}or to {FLAT} if it is even day and night."
                )
            days = read_days(periodic, column, kind, settings, remarks)
            if kind in AMOUNTS:
                year = spread(days, self._shape(name, settings), settings, remarks)
            else:
                year = held(days, kind, settings, remarks)
        elif kind == "price" and len(grid.rows) in CYCLE_HOURS:
            year = Year(read_cycle(grid, column, settings, remarks))
        else:
            return read_year(grid, column, kind, settings, remarks)
        return shifted(year, where, settings, remarks)

    def _shape(self, name: str, settings: Settings) -> Shape | None:
        """What the totals of a series follow, or None if they are spread evenly."""
        shape, weather = settings.own.shape, self.sources.weather
        if shape is None or shape == FLAT:
            return None
        said = f"{settings.key}.shape is {shape}"
        if shape == OWN_MODEL and name not in MODELS:
            raise InputError(
                f"{said}, which models only {', '.join(MODELS)}. Try {' or '.join(DEGREE_DAYS)}."
            )
        if shape == OWN_MODEL or shape in DEGREE_DAYS:
            if weather.file is None:
                raise InputError(f"{said}, which needs the campus's weather. Set site.weather.file.")
            self._weather_shapes.add(name if shape == OWN_MODEL else shape)
            if shape == OWN_MODEL:
                return Shape(Year(self._yields(name)), f"the weather in {weather.file.name}")
            return Shape(Year(self._weather.air_celsius), weather.file.name)
        if shape in self._loading:
            loop = " → ".join([*self._loading[self._loading.index(shape) :], shape])
            cure = OWN_MODEL if name in MODELS else " or ".join(DEGREE_DAYS)
            raise InputError(
                f"{said}, and a series cannot follow itself ({loop}). Name a series with hours of its own, "
                f"or set it to {cure}."
            )
        if self._kind(shape) == "price":
            raise InputError(f"{said}, which is a price. Name a series of demand or of output.")
        if not (self.has_source(shape, ()) or (weather.file and shape in MODELS)):
            raise InputError(
                f"{said}, which is neither a series nor {', '.join([*DEGREE_DAYS, OWN_MODEL])} or {FLAT}. "
                f"Correct it, or give that series a file with site.series.{shape}.file."
            )
        return Shape(self.load(shape)[0], shape)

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
        values = self._yields(name)
        if not values.any():
            self.remarks.warnings.append(f"{name}, {origin}, is 0 all year.")
        return Year(convert(values, None, name, settings, self.remarks)), origin

    def _yields(self, name: str) -> np.ndarray:
        weather = self.sources.weather
        if name == "wind":
            assert weather.file
            check_wind(self._weather, weather.wind, weather.file.name, self.remarks)
        return MODELS[name](self._weather, getattr(weather, name))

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
            names = ", ".join(name for name in self._loaded if name in packaged)
            warnings.append(f"These series are the {self._campus} campus's, not yours: {names}.")
        if self.sources.weather.file and not (self.from_weather or self._weather_shapes):
            warnings.append("site.weather.file is not used: the tables have every series that is needed.")
        warnings += [
            f"site.weather.{name} is not used: {name} is not modelled from site.weather.file."
            for name in MODELS
            if name not in {*self.from_weather, *self._weather_shapes}
            and not (name in needed and "weather" in self.sources.years)
            and getattr(self.sources.weather, name) != getattr(Weather(), name)
        ]
        warnings += [
            f"site.series.{name} is not used: the series in use are {', '.join(needed)}."
            for name in self.sources.series
            if name not in self._loaded
        ]
