"""Reading a table's dates and times as a moment for each row."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate
from weakref import WeakKeyDictionary

import numpy as np

from campuszero.data.parsing.dates import DAY, EPOCH, into_one_year, read_date, split_stamp
from campuszero.data.tables.grid import Grid
from campuszero.data.tables.statements import stated_zone
from campuszero.data.time.choice import Candidate, choose_times
from campuszero.data.time.columns import names_an_end, unreadable_time
from campuszero.errors import InputError

_FEW = 0.02  # Of a table's rows.
_MANY_DATES = 100


@dataclass(frozen=True)
class Stamps:
    """A table's timestamps, as minutes since 1970 on the clock that the file shows."""

    minutes: np.ndarray
    utc_offsets: np.ndarray | None  # Minutes ahead of UTC, where the cells state them.
    zone: str | None  # What a header, a title or a footer says of the clock.
    marked_as_end: bool  # By the header, or by times that run to 24:00.
    has_year: bool  # Else a year stands in, and the weekdays are not known.
    faults: dict[int, InputError]  # Rows whose time cannot be read. They have that of a row beside them.
    columns: list[int]  # Of the dates, and of the times if they stand apart.
    passed_over: list[int]  # The table's other columns of dates or times.
    without_offset: list[int]  # The few rows whose times lack the offset from UTC that the others have.

    @property
    def are_days_apart(self) -> bool:
        """Whether rows are for days or longer periods, give or take a clock change or a late reading."""
        steps = np.diff(np.unique(self.minutes))
        return len(steps) > 0 and bool(np.median(steps) > 20 * 60)


# A table's columns share its timestamps, which take longer to read than any of them.
_READ: WeakKeyDictionary[Grid, dict[bool | None, Stamps | None]] = WeakKeyDictionary()


def read_stamps(grid: Grid, day_first: bool | None, key: str) -> Stamps | None:
    """The timestamps of a table, or None if it has none. `key` is the config key of `day_first`."""
    known = _READ.setdefault(grid, {})
    if day_first not in known:
        found = choose_times(grid)
        known[day_first] = _read_stamps(grid, *found, day_first, key) if found else None
    return known[day_first]


def _read_stamps(
    grid: Grid, chosen: Candidate, others: list[int], day_first: bool | None, key: str
) -> Stamps:
    found, columns = chosen.dates, chosen.columns
    dates, clock, offsets = map(list, zip(*map(split_stamp, found.texts), strict=True))
    has_clock = len(set(clock) - {None}) > 1
    faults: dict[int, InputError] = {}
    if times := chosen.clock:
        has_clock = True
        _, clock, offsets = map(list, zip(*map(split_stamp, times.texts), strict=True))
        unread = [index for index, minute in enumerate(clock) if minute is None]
        faults = _faults(grid, times.column, unread)
        for index in range(1, len(dates)):  # Merged cells give the date on a day's first row only.
            dates[index] = dates[index] or dates[index - 1]

    day_of, has_year = read_days(dates, day_first, grid, found.column, key)
    faults |= _faults(grid, found.column, [index for index, text in enumerate(dates) if text not in day_of])
    days = np.array([day_of.get(text, 0) for text in dates])
    source = np.arange(len(days))  # For a row with a fault, the last one before it that has none.
    source[list(faults)] = next(index for index in range(len(days)) if index not in faults)
    source = np.maximum.accumulate(source) if faults else source
    minutes = (
        (days * DAY + [minute or 0 for minute in clock])[source]
        if has_clock
        else _spread_over_days(days[source])
    )
    in_cells = [offsets[index] for index in source]
    utc_offsets = _every_offset(in_cells)
    says_gmt = all(cell.endswith("GMT") for cell in grid.samples[columns[-1]])
    runs_to_24 = DAY in clock and 0 not in clock
    return Stamps(
        minutes,
        utc_offsets,
        "GMT" if says_gmt else stated_zone(grid, columns),
        runs_to_24 or names_an_end(" ".join(grid.headers[column] for column in columns)),
        has_year,
        faults,
        columns,
        others,
        [] if utc_offsets is None else [row for row, offset in enumerate(in_cells) if offset is None],
    )


def _every_offset(offsets: list[int | None]) -> np.ndarray | None:
    """A few times without an offset from UTC, such as those typed in by hand, have that of the row above."""
    if offsets.count(None) > _FEW * len(offsets):
        return None
    first = next(offset for offset in offsets if offset is not None)
    filled = np.array([*accumulate(offsets, lambda above, own: above if own is None else own, initial=first)])
    return filled[1:] if np.ptp(filled) <= 120 else None  # A wider range is the "-14:00" of "13:00-14:00".


def _faults(grid: Grid, column: int, unread: list[int]) -> dict[int, InputError]:
    """A few unreadable times may lie outside the year in use. Many show that the column is not understood."""
    if len(unread) > _FEW * len(grid.rows):
        raise unreadable_time(grid, column, unread[0])
    return {index: unreadable_time(grid, column, index) for index in unread}


def _spread_over_days(days: np.ndarray) -> np.ndarray:
    """Dates without times: equal steps if every day has its rows, give or take a clock change's hour."""
    counts = np.bincount(days - days.min())
    step = DAY // max(int(np.median(counts)), 1)
    is_whole = step <= 60 and len(days) * step == len(counts) * DAY and (abs(counts * step - DAY) <= 60).all()
    if is_whole and (np.diff(days) >= 0).all() and (counts * step != DAY).sum() <= 2:
        return days[0] * DAY + step * np.arange(len(days))
    return days * DAY


def read_days(
    texts: Sequence[str], day_first: bool | None, grid: Grid, column: int, key: str
) -> tuple[dict[str, int], bool]:
    """Days since 1970 for each date, read in the order that fits best, and whether years are given."""
    distinct = list(dict.fromkeys(texts))
    orders = {None: ("ymd", "dmy", "mdy"), True: ("dmy",), False: ("mdy", "ymd")}[day_first]
    readings = [{text: day for text in distinct if (day := read_date(text, order))} for order in orders]
    best = max(readings, key=len)
    if sum(text not in best for text in texts) > _FEW * len(texts):
        error = unreadable_time(
            grid, column, next(index for index, text in enumerate(texts) if text not in best)
        )
        raise error if day_first is None else InputError(f"{error} {key} is {str(day_first).lower()}.")
    whole = {tuple(dates.values()) for dates in readings if dates.keys() == best.keys()}
    if len(whole) > 1:
        dense = {dates for dates in whole if (max(dates) - min(dates)).days < 2 * len(dates)}
        # Read in the wrong order, the firsts of twelve months are twelve days in a row.
        whole = (set(filter(_run_through_a_year, whole)) if len(best) < _MANY_DATES else None) or dense
    if len(whole) != 1:
        raise InputError(
            f"{grid.describe(column)}: in dates such as {distinct[-1]!r} the day or the month may come "
            f"first. Set {key} to true or false."
        )
    written = whole.pop()
    dates = into_one_year(written)
    return {text: (day - EPOCH).days for text, day in zip(best, dates, strict=True)}, dates is written


def _run_through_a_year(dates: Sequence[date]) -> bool:
    """Whether dates span most of a year or more, as those of monthly or quarterly bills do."""
    steps = np.diff(sorted(day.toordinal() for day in dates))
    return bool(steps.sum() >= 270 and steps.max() <= 125 and np.median(steps) >= 7)
