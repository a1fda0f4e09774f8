"""Finding the columns of a table that tell the time, and giving their cells in one spelling."""

import re
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from data.errors import InputError
from data.spelling.cells import as_year, is_moment
from data.spelling.dates import DAY, NO_YEAR, clock_text, serial_as_text, split_stamp
from data.spelling.units import find_unit
from data.tables.grid import Grid, words

_DATE_WORDS = {"date", "time", "timestamp", "datetime", "epoch", "datum", "zeit", "tarih", "fecha"}
_HOUR_WORDS = {"hour", "hr", "he", "time", "period", "interval", "stunde", "uhrzeit", "saat", "hora", "heure"}
_CALENDAR_WORDS = _DATE_WORDS | _HOUR_WORDS | {"year", "month", "day", "minute", "index", "step", "row"}
_CALENDAR_WORDS |= {"doy"}
_ELAPSED = re.compile(r"\d+:\d\d(?::\d\d)?")  # A time of day, or hours that run on past 24:00.
_START_WORDS = {"start", "starting", "begin", "beginning", "from", "von"}
_END_WORDS = {"end", "ending", "he", "to", "bis", "ende"}


class TimeTexts(NamedTuple):
    """A date or a time for each row, as `split_stamp` reads it, and the column to name in messages."""

    column: int
    texts: list[str]


def time_columns(grid: Grid) -> set[int]:
    """The columns that tell the time or count rows, and so hold no series."""
    return {
        column
        for column, header in enumerate(grid.headers)
        if _holds_moments(grid, column)
        or _counts_a_year_of_days(grid.samples[column])
        or (_CALENDAR_WORDS & set(words(header)[:1]) and find_unit(header) is None)
        or row_counter(grid, column) is not None
    }


def row_counter(grid: Grid, column: int) -> np.ndarray | None:
    """A column's values, if they number the rows of other columns in some order."""
    is_whole = all(cell.isascii() and cell.isdigit() and len(cell) < 7 for cell in grid.samples[column])
    if len(grid.headers) == 1 or not is_whole:
        return None
    try:
        numbers = np.array(grid.cells(column), dtype=np.int64)
    except (ValueError, OverflowError):
        return None
    counts = numbers.min() <= 1 and np.array_equal(np.sort(numbers), numbers.min() + np.arange(len(numbers)))
    return numbers if counts else None


def find_dates(grid: Grid) -> TimeTexts | None:
    """The dates, with any times that their cells hold: from one column, else from year, month and day."""

    def drawbacks(column: int) -> tuple[bool, ...]:
        """Of several columns, one with many dates wins, then local time over UTC, and a start over an end."""
        header = grid.headers[column]
        is_utc = bool({"utc", "gmt"} & set(words(header)))
        return len(set(samples[column])) < 20, is_utc, names_an_end(header), "local" not in words(header)

    samples = {
        column: sample for column in range(len(grid.headers)) if (sample := _date_sample(grid, column))
    }
    if samples:
        column = min(samples, key=drawbacks)
        return TimeTexts(column, [serial_as_text(cell, True) for cell in grid.cells(column)])
    year, month, day = _named(grid, "year", "yr"), _named(grid, "month", "mo"), _named(grid, "day", "dy")
    if month is None or day is None:
        return _from_day_of_year(grid, year)
    years = [str(NO_YEAR)] * len(grid.rows) if year is None else _whole(grid, year)
    return TimeTexts(
        day, list(map("-".join, zip(years, _whole(grid, month), _whole(grid, day), strict=True)))
    )


def _from_day_of_year(grid: Grid, year: int | None) -> TimeTexts | None:
    if year is None or (day := _named(grid, "doy")) is None:
        return None
    pairs = list(zip(_whole(grid, year), _whole(grid, day), strict=True))
    if not all(as_year(year) and day.isdecimal() and 1 <= int(day) <= 366 for year, day in set(pairs)):
        return None
    dates = {pair: str(date(int(pair[0]), 1, 1) + timedelta(int(pair[1]) - 1)) for pair in set(pairs)}
    return TimeTexts(day, [dates[pair] for pair in pairs])


def find_clock(grid: Grid, date_column: int) -> TimeTexts | None:
    """The times of day, for dates that have none. A start wins over an end."""
    others = sorted(
        (column for column in range(len(grid.headers)) if column != date_column and grid.samples[column]),
        key=lambda column: names_an_end(grid.headers[column]),
    )
    for column in others:
        sample = _within_a_day(grid.samples[column])
        if _holds_moments(grid, column) and len({split_stamp(cell)[1] for cell in sample}) > 1:
            # In a column of times, 01:00-02:00 is an interval and not an offset from UTC.
            starts = [re.sub(r"^([\d:]{4,5}) ?- ?[\d:]+$", r"\1", cell) for cell in grid.cells(column)]
            return TimeTexts(column, _within_a_day(starts))
    for column in others:
        counts_hours = _HOUR_WORDS & set(words(grid.headers[column])) and grid.is_numeric(column)
        if counts_hours and (minutes := _minutes_from_numbers(grid, column)) is not None:
            return TimeTexts(column, [clock_text(round(minute)) for minute in minutes.tolist()])
    return None


def _within_a_day(times: list[str]) -> list[str]:
    """Hours that a spreadsheet has run on all year, beside the dates, as times of day."""
    hours = {time: int(time.partition(":")[0]) for time in set(times) if _ELAPSED.fullmatch(time)}
    if max(hours.values(), default=0) < 48:
        return times
    return [f"{hours[time] % 24}:{time.partition(':')[2]}" if time in hours else time for time in times]


def names_an_end(header: str) -> bool:
    named = set(words(header))
    return bool(_END_WORDS & named) and not _START_WORDS & named


def unreadable_time(grid: Grid, column: int, index: int) -> InputError:
    return InputError(
        f"{grid.describe(column)}, row {grid.row_numbers[index]}: {grid.rows[index][column][:60]!r} is not "
        "a date and time that fits the other rows. Write it like 2024-01-31 13:00."
    )


def _date_sample(grid: Grid, column: int) -> list[str]:
    """A sample of a column that holds more than one date. Empty for any other column."""
    sample = grid.samples[column]
    if all(map(_ELAPSED.fullmatch, sample)):
        return []
    if not _holds_moments(grid, column):  # It may still hold dates that are written as numbers.
        headed_as_date = bool(_DATE_WORDS & set(words(grid.headers[column])))
        if not (headed_as_date or column == 0):
            return []
        is_time = headed_as_date or _counts_a_year_of_days(sample)
        sample = [serial_as_text(cell, is_time) for cell in sample]
        if headed_as_date and not grid.is_numeric(column) and len(set(sample)) > 100:
            raise unreadable_time(grid, column, 0)
        if not all(map(is_moment, sample)):
            return []
    return sample if len({split_stamp(cell)[0] for cell in sample}) > 1 else []


def _minutes_from_numbers(grid: Grid, column: int) -> np.ndarray | None:
    """Minutes of the day from plain numbers, whose largest shows what they count."""
    cells = _whole(grid, column)
    if not all(re.fullmatch(r"\d{1,4}(?:[.,]\d+)?", cell) for cell in set(cells)):
        return None
    numbers = np.array([float(cell.replace(",", ".")) for cell in cells])
    largest = numbers.max()
    if largest <= 1:  # A spreadsheet's fraction of a day.
        return numbers * DAY
    if largest <= 24:  # Hours, perhaps with a column of minutes.
        if (minute := _named(grid, "minute", "min")) is None:
            return numbers * 60
        return numbers * 60 + [int(cell) if cell.isdecimal() else 0 for cell in _whole(grid, minute)]
    if largest in (48, 96):  # Numbered settlement periods.
        return (numbers - 1) * DAY / largest
    if 2300 <= largest <= 2400:  # 1330 for 13:30.
        return numbers // 100 * 60 + numbers % 100
    return None


def _holds_moments(grid: Grid, column: int) -> bool:
    sample = grid.samples[column][:40]
    return sum(map(is_moment, sample)) > len(sample) / 2


def _named(grid: Grid, *names: str) -> int | None:
    return next((column for column, header in enumerate(grid.headers) if header.lower() in names), None)


def _whole(grid: Grid, column: int) -> list[str]:
    """A column of whole numbers without the formatting of 1.0 or 2,024."""
    plain = {cell: as_year(cell) or re.sub(r"[.,]0+$", "", cell) for cell in set(grid.cells(column))}
    return [plain[cell] for cell in grid.cells(column)]


def _counts_a_year_of_days(sample: list[str]) -> bool:
    """Whether numbers run in one direction over about a year of a spreadsheet's days, or of Unix seconds."""
    if not sample or not all(re.fullmatch(r"(?:\d{5}|\d{10})(?:[.,]\d+)?", cell) for cell in sample):
        return False
    days = np.array([float(cell.replace(",", ".")) for cell in sample])
    days /= 86400 if days[0] > 1e8 else 1
    return 350 < np.ptp(days) < 370 and len(set(np.sign(np.diff(days)))) == 1
