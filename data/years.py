"""Recorded years, which a plan must hold in or is replayed against: from tables, or from weather files."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from campuszero.data.options import Kind, Series, Shaped, Sources, YearTable
from campuszero.data.parsing.cells import as_year
from campuszero.data.profiles import load_profiles
from campuszero.data.series.bills import table_of_periods
from campuszero.data.series.columns import only_grid, open_grids, series_columns
from campuszero.data.series.hourly import Year, cut, read_year
from campuszero.data.series.parts import files_at, find_parts
from campuszero.data.series.plausibility import doubts
from campuszero.data.series.splitting import runs_over_years, split_years
from campuszero.data.settings import Remarks, Settings, condensed, given
from campuszero.data.tables.grid import Grid
from campuszero.data.tables.library import Library
from campuszero.data.time.choice import with_chosen_times
from campuszero.data.weather.recorded import read_recorded
from campuszero.data.weather.year import check_wind
from campuszero.data.weather.yields import MODELS
from campuszero.errors import InputError

_WEATHER = "weather"
_READING_KEYS = ("encoding", "timezone", "gaps")  # Those of `site.reading` that bear on weather.
_LIKE_THE_NOMINAL_YEAR = 0.25  # The share by which the years' mean may differ from it without a warning.
_ByYear = dict[str, np.ndarray]


@dataclass(frozen=True)
class WeatherYears:
    """For each year's label, its hourly series by name, in the units of `HourlyProfiles`."""

    years: Mapping[str, Mapping[str, np.ndarray]]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def load_years(
    sources: Sources, tables: Mapping[str, YearTable], needed: Mapping[str, Kind], hours: int
) -> WeatherYears:
    """The years that all of `tables` have, each cut to the profiles' `hours`.

    An entry is the table of a series, or under `weather` the files from which all others are modelled.
    """
    if not tables:
        raise InputError(
            "simulation=history needs recorded years. Set site.years.weather.file to weather files, or "
            "simulation.years.NAME.file to a table with timestamps or a column for each year, for at least "
            f"one of the series {', '.join(needed)}."
        )
    remarks = Remarks()
    library = Library(remarks.notes)
    series: dict[str, _ByYear] = {}
    for name, table in tables.items():
        group = "site.years" if sources.years.get(name) == table else "simulation.years"
        key = f"{group}.{name}"
        if name in needed:
            series[name] = _from_table(library, sources, table, key, name, needed[name], hours, remarks)
        elif name == _WEATHER and (rest := {n: needed[n] for n in MODELS if n in needed and n not in tables}):
            series |= _from_weather(sources, table, key, rest, remarks)
        elif name == _WEATHER:
            remarks.warnings.append(f"{key} is not used: none of {', '.join(MODELS)} is left to model.")
        else:
            remarks.warnings.append(f"{key} is not used: the series in use are {', '.join(needed)}.")
    if not series:
        raise InputError(" ".join(remarks.warnings))

    labels = sorted({label for years in series.values() for label in years})
    shared = [label for label in labels if all(label in years for years in series.values())]
    if not shared:
        listing = "; ".join(f"{name} has {', '.join(years)}" for name, years in series.items())
        raise InputError(f"The entries of {group} have no year in common: {listing}.")
    if lacking := [label for label in labels if label not in shared]:
        remarks.warnings.append(f"Left out {', '.join(lacking)}, which not every entry of {group} has.")
    found = {
        label: {
            name: cut(Year(years[label]), hours, f"{name} of {group}", remarks)
            for name, years in series.items()
        }
        for label in shared
    }
    return WeatherYears(found, condensed(remarks.notes), condensed(remarks.warnings))


def _from_table(
    library: Library,
    sources: Sources,
    table: YearTable,
    key: str,
    name: str,
    kind: Kind,
    hours: int,
    remarks: Remarks,
) -> _ByYear:
    if isinstance(table.file, tuple):
        raise InputError(
            f"{key}.file takes one table, or a name with * for tables that follow one another. Only weather "
            "takes a list."
        )
    if (table.shift_hours or 0) % 1:
        raise InputError(f"{key}.shift_hours is {table.shift_hours:g}, and a table moves by whole hours.")
    if kind == "price":
        remarks.warnings.append(f"{key} has no effect: every recorded year has the site's own prices.")
    settings = Settings(key, Shaped(**given(table)), sources.reading)
    path = sources.locate(table.file)
    if grid := _with_a_column_for_each_year(library, path, name, settings):
        columns = _year_columns(grid, key, remarks)
        years = {label: read_year(grid, column, kind, settings, remarks) for label, column in columns.items()}
    else:
        parts = find_parts(library, path, name, kind, settings, remarks)
        if coarse := [part for part in parts if table_of_periods(*part, settings)]:
            raise InputError(
                f"{key}: {coarse[0][0].place} has its rows a day or more apart, and recorded years need a "
                f"value for every hour. One year of it can be read as site.series.{name}."
            )
        years = split_years(parts, kind, hours, settings, remarks)
    for label, year in years.items():
        remarks.warnings += doubts(f"{name} in {label}", kind, year, settings)
    return {label: year.values for label, year in years.items()}


def _with_a_column_for_each_year(library: Library, path: Path, name: str, settings: Settings) -> Grid | None:
    """The table, unless its years stand one below another, or the keys choose among its columns or files."""
    own = settings.own
    if (
        own.column is not None
        or own.meter
        or "*" in (own.sheet or "")
        or files_at(path, settings.key) != [path]
    ):
        return None
    grid = only_grid(open_grids(library, path, name, settings, year_headers=True), settings.key)
    grid = with_chosen_times(grid, settings)
    return grid if len(_headed_by_years(grid)) > 1 or not runs_over_years(grid, settings) else None


def _from_weather(
    sources: Sources, table: YearTable, key: str, needed: Mapping[str, Kind], remarks: Remarks
) -> dict[str, _ByYear]:
    """By the models and the assumptions of `site.weather`."""
    files = table.file if isinstance(table.file, tuple) else (table.file,)
    paths = dict.fromkeys(path for file in files for path in files_at(sources.locate(file), key))
    keys = given(table)
    reading = sources.reading.model_copy(update={k: keys[k] for k in _READING_KEYS if k in keys})
    for unused in (k for k in keys if k not in ("file", "shift_hours", *_READING_KEYS)):
        remarks.warnings.append(f"{key}.{unused} is not used: it is a key of tables, and not of weather.")
    with _said_of(key, remarks) as its_remarks:
        recorded = read_recorded(list(paths), reading, its_remarks, table.shift_hours or 0)
        for place, weather in recorded.values() if "wind" in needed else ():
            check_wind(weather, sources.weather.wind, place, its_remarks)

    nominal, series = load_profiles(sources, needed), {}
    for name in needed:
        assumptions = getattr(sources.weather, name)
        # The scale of a series that is read from a table belongs to that table.
        scale = (sources.series.get(name, Series()).scale if name in nominal.modelled else None) or 1
        series[name] = {label: scale * MODELS[name](one, assumptions) for label, (_, one) in recorded.items()}
        mean, usual = (
            np.mean([values.mean() for values in series[name].values()]),
            nominal.series[name].mean(),
        )
        if abs(mean - usual) > _LIKE_THE_NOMINAL_YEAR * usual:
            remarks.warnings.append(
                f"{name} has an hourly mean of {mean:,.4g} in the years of {key}, and of {usual:,.4g} in the "
                f"nominal year ({nominal.origins[name]}). Check that both are for one place, and that "
                f"site.weather.{name} describes the same unit."
            )
    remarks.notes.append(
        f"{key}: {', '.join(needed)} in {', '.join(sorted(recorded))} were modelled as site.weather says. "
        "Demand does not follow that weather."
    )
    return series


@contextmanager
def _said_of(key: str, remarks: Remarks) -> Iterator[Remarks]:
    """The weather's readers name the keys of the nominal year's file. These files have their own."""

    def renamed(text: str) -> str:
        return re.sub(r"site\.weather(?=\.(file|shift_hours))", key, text)

    own = Remarks(remarks.notes)
    try:
        yield own
    except InputError as error:
        raise InputError(renamed(str(error))) from None
    remarks.warnings += map(renamed, own.warnings)


def _headed_by_years(grid: Grid) -> dict[int, str]:
    return {
        column: found[0]
        for column, header in enumerate(grid.headers)
        if len(found := re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", as_year(header) or header)) == 1
    }


def _year_columns(grid: Grid, key: str, remarks: Remarks) -> dict[str, int]:
    """The column of each year. Where no header holds a year, each header is a label as it stands."""
    labels = _headed_by_years(grid) or {column: grid.headers[column] for column in series_columns(grid)}
    if not labels or not all(labels.values()) or len(set(labels.values())) < len(labels):
        raise InputError(
            f"{grid.place} needs one column for each year, headed by that year; it has {grid.listing()}. "
            f"Check {key}.file and {key}.sheet."
        )
    for column in sorted(set(series_columns(grid)) - set(labels)):
        remarks.warnings.append(f"{grid.describe(column)}: left out, because its header is not a year.")
    return {label: column for column, label in labels.items()}
