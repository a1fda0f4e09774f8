"""Tables of real weather years, one column a year, against which a plan is replayed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from data.errors import InputError
from data.options import Column, Kind, Sources, YearTable
from data.remarks import Remarks, condensed
from data.series.columns import only_grid, open_grids, series_columns
from data.series.hourly import cut, read_year
from data.series.plausibility import doubts
from data.settings import Settings, given
from data.spelling.cells import as_year
from data.tables.grid import Grid
from data.tables.library import Library


@dataclass(frozen=True)
class WeatherYears:
    """For each year's label, its hourly series by name, in the units of `HourlyProfiles`."""

    years: Mapping[str, Mapping[str, np.ndarray]]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def load_years(
    sources: Sources, tables: Mapping[str, YearTable], needed: Mapping[str, Kind], hours: int
) -> WeatherYears:
    """Read `simulation.years`: the years that all its tables have, each cut to the profiles' `hours`."""
    if not tables:
        raise InputError(
            "simulation=history needs a table with a column for each year. Set simulation.years.NAME.file "
            f"for at least one of the series {', '.join(needed)}."
        )
    remarks = Remarks()
    library = Library(remarks.notes)
    series: dict[str, dict[str, np.ndarray]] = {}
    for name, table in tables.items():
        key = f"simulation.years.{name}"
        if name not in needed:
            remarks.warnings.append(f"{key} is not used: the series in use are {', '.join(needed)}.")
            continue
        if needed[name] == "price":
            remarks.warnings.append(f"{key} has no effect: every recorded year has the site's own prices.")
        settings = Settings(key, Column(**given(table)), sources.reading)
        grid = only_grid(
            open_grids(library, sources.locate(table.file), name, settings, year_headers=True), key
        )
        series[name] = {}
        for label, column in _year_columns(grid, key, remarks).items():
            year = read_year(grid, column, needed[name], settings, remarks)
            series[name][label] = cut(year.values, hours, key, remarks)
            remarks.warnings += doubts(f"{name} in {label}", needed[name], year, settings)
    if not series:
        raise InputError(" ".join(remarks.warnings))

    labels = sorted({label for years in series.values() for label in years})
    shared = [label for label in labels if all(label in years for years in series.values())]
    if not shared:
        listing = "; ".join(f"{name} has {', '.join(years)}" for name, years in series.items())
        raise InputError(f"The tables of simulation.years have no year in common: {listing}.")
    if lacking := [label for label in labels if label not in shared]:
        remarks.warnings.append(
            f"Left out {', '.join(lacking)}, which not every table of simulation.years has."
        )
    return WeatherYears(
        {label: {name: years[label] for name, years in series.items()} for label in shared},
        condensed(remarks.notes),
        condensed(remarks.warnings),
    )


def _year_columns(grid: Grid, key: str, remarks: Remarks) -> dict[str, int]:
    """The column of each year. Where no header holds a year, each header is a label as it stands."""
    years = {
        column: found[0]
        for column, header in enumerate(grid.headers)
        if len(found := re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", as_year(header) or header)) == 1
    }
    labels = years or {column: grid.headers[column] for column in series_columns(grid)}
    if not labels or not all(labels.values()) or len(set(labels.values())) < len(labels):
        raise InputError(
            f"{grid.place} needs one column for each year, headed by that year; it has {grid.listing()}. "
            f"Check {key}.file and {key}.sheet."
        )
    for column in sorted(set(series_columns(grid)) - set(labels)):
        remarks.warnings.append(f"{grid.describe(column)}: left out, because its header is not a year.")
    return {label: column for column, label in labels.items()}
