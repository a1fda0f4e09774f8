"""Reading a table's dates and times as a moment for each row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from data.errors import InputError
from data.spelling.dates import DAY, EPOCH, into_one_year, read_date, split_stamp, utc_offset
from data.tables.grid import Grid, words
from data.time.columns import TimeTexts, find_clock, find_dates, names_an_end, unreadable_time


@dataclass(frozen=True)
class Stamps:
    """A table's timestamps, as minutes since 1970 on the clock that the file shows."""

    minutes: np.ndarray
    utc_offsets: np.ndarray | None  # Minutes ahead of UTC, where the file states them.
    marked_as_end: bool  # By the header, or by times that run to 24:00.


# A table's columns share its timestamps, which take longer to read than any of them.
_READ: WeakKeyDictionary[Grid, dict[bool | None, Stamps | None]] = WeakKeyDictionary()


def read_stamps(grid: Grid, day_first: bool | None, key: str) -> Stamps | None:
    """The timestamps of a table, or None if it has none. `key` is the config key of `day_first`."""
    known = _READ.setdefault(grid, {})
    if day_first not in known:
        found = find_dates(grid)
        known[day_first] = _read_stamps(grid, found, day_first, key) if found else None
    return known[day_first]


def _read_stamps(grid: Grid, found: TimeTexts, day_first: bool | None, key: str) -> Stamps:
    dates, clock, offsets = map(list, zip(*map(split_stamp, found.texts), strict=True))
    header = grid.headers[found.column]
    has_clock = len(set(clock) - {None}) > 1
    if not has_clock and (times := find_clock(grid, found.column)):
        header, has_clock = f"{header} {grid.headers[times.column]}", True
        _, clock, offsets = map(list, zip(*map(split_stamp, times.texts), strict=True))
        if None in clock:
            raise unreadable_time(grid, times.column, clock.index(None))
        for index in range(1, len(dates)):  # Merged cells give the date on a day's first row only.
            dates[index] = dates[index] or dates[index - 1]

    day_of = _read_days(dates, day_first, grid, found.column, key)
    days = np.array([day_of[text] for text in dates])
    minutes = days * DAY + [minute or 0 for minute in clock] if has_clock else _spread_over_days(days)
    runs_to_24 = DAY in clock and 0 not in clock
    return Stamps(minutes, _stated_offsets(offsets, header), names_an_end(header) or runs_to_24)


def _stated_offsets(in_cells: list[Any], header: str) -> np.ndarray | None:
    """Each row's offset from UTC: from its cell, else from a header such as "Time (UTC+1)"."""
    if None not in in_cells and np.ptp(in_cells) <= 120:  # A wider range is the "-14:00" of "13:00-14:00".
        return np.array(in_cells)
    if "utc" in words(header):
        return np.full(len(in_cells), utc_offset(re.split("(?i)utc", header)[1].strip()) or 0)
    return None


def _spread_over_days(days: np.ndarray) -> np.ndarray:
    """Dates without times: equal steps if every day has its rows, give or take a clock change's hour."""
    counts = np.bincount(days - days.min())
    step = DAY // max(int(np.median(counts)), 1)
    is_whole = len(days) * step == len(counts) * DAY and (abs(counts * step - DAY) <= 60).all()
    if is_whole and (np.diff(days) >= 0).all() and (counts * step != DAY).sum() <= 2:
        return days[0] * DAY + step * np.arange(len(days))
    return days * DAY


def _read_days(
    texts: Sequence[str], day_first: bool | None, grid: Grid, column: int, key: str
) -> dict[str, int]:
    """Days since 1970 for each date, in the one order of day, month and year that fits them all."""
    distinct = list(dict.fromkeys(texts))
    orders = {None: ("ymd", "dmy", "mdy"), True: ("dmy",), False: ("mdy", "ymd")}[day_first]
    readings = [[read_date(text, order) for text in distinct] for order in orders]
    best = min(readings, key=lambda dates: dates.count(None))
    if None in best:
        error = unreadable_time(grid, column, texts.index(distinct[best.index(None)]))
        raise error if day_first is None else InputError(f"{error} {key} is {str(day_first).lower()}.")
    whole = {tuple(day for day in dates if day) for dates in readings if None not in dates}
    if len(whole) > 1:
        whole = {dates for dates in whole if (max(dates) - min(dates)).days < 2 * len(dates)}
    if len(whole) != 1:
        raise InputError(
            f"{grid.describe(column)}: in dates such as {distinct[-1]!r} the day or the month may come "
            f"first. Set {key} to true or false."
        )
    return {text: (day - EPOCH).days for text, day in zip(distinct, into_one_year(whole.pop()), strict=True)}
