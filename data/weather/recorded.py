"""The years of weather in some files: one in each, or many calendar years in one."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from campuszero.data.options import Reading
from campuszero.data.parsing.dates import DAY
from campuszero.data.settings import Remarks
from campuszero.data.time.stamps import read_stamps
from campuszero.data.weather.record import KEY, Record
from campuszero.data.weather.steps import MOST_MISSING, intervals
from campuszero.data.weather.year import WeatherYear, open_records, weather_of
from campuszero.errors import InputError

_SAME_PLACE_DEGREES = 1


def read_recorded(
    paths: Sequence[Path], reading: Reading, remarks: Remarks, shift_hours: float = 0
) -> dict[str, tuple[str, WeatherYear]]:
    """Each year's file and weather, by its calendar year, or by its file's name where that is in doubt."""
    found = [
        one
        for path in paths
        for record in open_records(path, reading, remarks)
        for one in _calendar_years(record, remarks)
    ]
    reading = reading.model_copy(update={"year_from": None})  # That one chooses the nominal year.
    _warn_of_places([record for _, record in found], remarks)
    return {
        label: (record.grid.place, weather_of(record, reading, remarks, shift_hours))
        for label, (_, record) in zip(_labels(found, remarks), found, strict=True)
    }


def _calendar_years(record: Record, remarks: Remarks) -> list[tuple[int | None, Record]]:
    """The whole ones. A typical year, or a single one from July to June, stays as it is and has no number."""
    grid, (starts, step) = record.grid, intervals(record)
    stamps = read_stamps(grid, None, "site.reading.day_first")
    if not (record.years or (stamps and stamps.has_year)):
        return [(None, record)]
    years = np.array(
        record.years or starts.astype("datetime64[m]").astype("datetime64[Y]").astype(int) + 1970
    )
    days = {year: rows * step / DAY for year, rows in sorted(Counter(years.tolist()).items())}
    whole = [year for year in days if days[year] >= 365 * (1 - MOST_MISSING)]
    if sum(days.values()) <= 367:
        return [(next(filter(None, whole), None), record)]
    listing = ", ".join(f"{days[year]:.0f} days of {year}" for year in days if year not in whole)
    if not whole:
        raise InputError(
            f"{KEY}: {grid.place} has no whole calendar year, but {listing}. Download from 1 January to "
            "31 December."
        )
    if any(days[year] > 1 for year in days if year not in whole):
        remarks.warnings.append(f"{grid.place}: left out {listing}, since only whole years count.")
    parts = {year: grid.part(np.flatnonzero(years == year).tolist(), grid.place) for year in whole}
    return [(year, replace(record, grid=part, years=())) for year, part in parts.items()]


def _labels(found: Sequence[tuple[int | None, Record]], remarks: Remarks) -> list[str]:
    years, labels = Counter(year for year, _ in found), []
    for year, record in found:
        place = record.grid.place
        name = PurePosixPath(place.partition(", sheet ")[0]).stem
        if year is None:
            labels.append(name)
            remarks.notes.append(f"{place} is not of one calendar year, so it is called {name}.")
        elif years[year] > 1:
            labels.append(name if str(year) in name else f"{name}_{year}")
            remarks.warnings.append(f"Several files have {year}. That of {place} is called {labels[-1]}.")
        else:
            labels.append(str(year))
    if doubled := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(f"{KEY}: several years would be called {doubled[0]}. Give their files other names.")
    return labels


def _warn_of_places(records: Sequence[Record], remarks: Remarks) -> None:
    first = records[0]
    for other in records:
        if not np.allclose(other.place[:2], first.place[:2], rtol=0, atol=_SAME_PLACE_DEGREES):
            here, there = (f"{one.place.latitude:g}, {one.place.longitude:g}" for one in (first, other))
            remarks.warnings.append(
                f"{first.grid.place} is for {here}, and {other.grid.place} for {there}. Check that both are "
                "the campus's weather."
            )
