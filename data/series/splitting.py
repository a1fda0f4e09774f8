"""Splitting a record with timestamps into its whole years."""

from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from campuszero.data.options import Kind
from campuszero.data.parsing.dates import DAY, EPOCH
from campuszero.data.series.hourly import Year, read_year
from campuszero.data.series.joining import Part
from campuszero.data.settings import Remarks, Settings
from campuszero.data.tables.grid import Grid
from campuszero.data.time.calendar import IncompleteYearError, fullest_year, years_later
from campuszero.data.time.stamps import read_stamps
from campuszero.data.time.timeline import SPARE_DAYS
from campuszero.errors import InputError

_FEWEST_DAYS = 183  # No key fills more than half a year.


def runs_over_years(grid: Grid, settings: Settings) -> bool:
    minutes = _minutes(grid, settings)
    return minutes is not None and minutes.max() >= years_later(int(minutes.min()), 1) + SPARE_DAYS * DAY


def split_years(
    parts: list[Part], kind: Kind, hours: int, settings: Settings, remarks: Remarks
) -> dict[str, Year]:
    """The sum of the parts in each year that all of them have whole. A warning names every other year.

    Years are those of the calendar, unless the table's own `year_from` gives the first day of the first.
    """
    records = [_whole_years(part, kind, hours, settings, remarks) for part in parts]
    shared = [label for label in records[0] if all(label in record for record in records)]
    if len(parts) > 1:
        places = "; ".join(
            f"{grid.describe(column)} has {', '.join(record)}"
            for (grid, column), record in zip(parts, records, strict=True)
        )
        if not shared:
            raise InputError(
                f"The parts of {settings.key} are to be added, and have no year in common: {places}."
            )
        is_even = all(len(record) == len(shared) for record in records)
        said = f"{settings.key} is the sum of its parts in {', '.join(shared)}: {places}."
        (remarks.notes if is_even else remarks.warnings).append(said)
    years = {}
    for label in shared:
        length = min(len(record[label].values) for record in records)
        total = np.sum([record[label].values[:length] for record in records], axis=0)
        years[label] = replace(records[0][label], values=total)
    return years


def _whole_years(part: Part, kind: Kind, hours: int, settings: Settings, remarks: Remarks) -> dict[str, Year]:
    grid, column = part
    where, minutes = grid.describe(column), _minutes(grid, settings)
    if minutes is None:
        raise InputError(
            f"{grid.place} has no dates that show its years. Add timestamps, or give {settings.key} one "
            "table with a column for each year, and no column or meter."
        )
    days = np.unique(minutes // DAY)
    if not runs_over_years(grid, settings):
        year = read_year(grid, column, kind, settings, remarks)
        return {_label(int(days[0]) + SPARE_DAYS, int(days[-1]) - SPARE_DAYS): year}

    years, left_out = {}, []
    for first, end in _year_spans(days, settings.own.year_from):
        label, count = _label(first, end - 1), int(((days >= first) & (days < end)).sum())
        if count < _FEWEST_DAYS:
            # A day at either end of the record comes from a change of zone, or from the last interval's end.
            if count > 1 or days[0] < first < end <= days[-1]:
                left_out.append(f"{label} is too incomplete to use: {where} has {count} days of it.")
            continue
        own, start = Remarks(), np.datetime64(first, "D").item()
        try:
            year = read_year(grid, column, kind, settings.with_keys(year_from=start), own)
        except IncompleteYearError as error:
            reason = f"{where} has {count} days of it. Set {settings.key}.gaps=like_days to fill the rest."
            is_short = (first < days[0] or end > days[-1] + 1) and settings.format.gaps != "like_days"
            left_out.append(f"{label} is too incomplete to use: {reason if is_short else error}")
            continue
        if len(year.values) < min(hours, 8760):
            left_out.append(
                f"{label} is too incomplete to use: {where} has {len(year.values) // 24} days of it."
            )
            continue
        years[label] = year
        remarks.notes += [note for note in own.notes if not note.startswith(f"{grid.place} runs from ")]
        remarks.warnings += own.warnings
    if not years:
        day = fullest_year(minutes, int(minutes.min()), int(minutes.max()) + 1)
        raise InputError(
            f"{settings.key} has no whole year. {' '.join(left_out)} For years that start on another day, "
            f"set {settings.key}.year_from, such as to {day}."
        )
    remarks.notes.append(f"{where} was split into the years {', '.join(years)}.")
    remarks.warnings += [f"{settings.key}: {said}" for said in left_out]
    return years


def _minutes(grid: Grid, settings: Settings) -> np.ndarray | None:
    stamps = read_stamps(grid, settings.format.day_first, settings.key_of("day_first"))
    return stamps.minutes if stamps and stamps.has_year else None


def _year_spans(days: np.ndarray, year_from: date | None) -> list[tuple[int, int]]:
    """The first day and the end of each year up to the record's last day, in days since 1970."""
    start = year_from or date(_year_of(int(days[0])), 1, 1)
    count = _year_of(int(days[-1])) - start.year + 1
    edges = [years_later((start - EPOCH).days * DAY, later) // DAY for later in range(count + 1)]
    return list(pairwise(edges))


def _year_of(day: int) -> int:
    return (EPOCH + timedelta(day)).year


def _label(first_day: int, last_day: int) -> str:
    """2023, or 2023-24."""
    first, last = _year_of(first_day), _year_of(last_day)
    return str(first) if first == last else f"{first}-{last % 100:02}"
