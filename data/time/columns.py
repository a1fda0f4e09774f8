"""Finding the columns of a table that tell the time, and giving their cells in one spelling."""

import re
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from campuszero.data.parsing.cells import as_year, is_moment
from campuszero.data.parsing.dates import DAY, NO_YEAR, clock_text, read_month, serial_as_text, split_stamp
from campuszero.data.parsing.units import find_unit
from campuszero.data.tables.grid import Grid, words
from campuszero.errors import InputError

_DATE_WORDS = {"date", "time", "timestamp", "datetime", "epoch", "datum", "zeit", "tarih", "fecha"}
_HOUR_WORDS = {"hour", "hr", "he", "time", "period", "interval", "stunde", "uhrzeit", "saat", "hora", "heure"}
_CALENDAR_WORDS = _DATE_WORDS | _HOUR_WORDS | {"year", "month", "day", "minute", "index", "step", "row"}
_CALENDAR_WORDS |= {"doy"}
_ELAPSED = re.compile(r"\d+:\d\d(?::\d\d)?")  # A time of day, or hours that run on past 24:00.
_START_WORDS = {"start", "starting", "begin", "beginning", "from", "von"}
_END_WORDS = {"end", "ending", "he", "to", "bis", "ende"}
_MONTH_WORDS = {"month", "mo", "monat", "mes", "mois", "yyyymm"}
_RANGE = re.compile(r"(?i)([^:]*\d[^:]*?)(?: - | ?[–—] ?| (?:to|through|thru|bis) |(?<=[/.]\d{4})-)([^:]+)")
_HOURS_OF_A_YEAR = 8736  # In a table of so many rows, a column of months only labels the hours.


class TimeTexts(NamedTuple):
    """A date or a time for each row, as `split_stamp` reads it, and the column to name in messages."""

    column: int
    texts: list[str]
    is_from_numbers: bool = False  # As from a year, a month and a day, or from numbered hours.
    are_months: bool = False  # The cells name months, and `texts` has their first days.
    ends: list[str] | None = None  # Where each cell is a range of dates, of which `texts` has the starts.

    @property
    def sample(self) -> list[str]:
        return self.texts[:: len(self.texts) // 200 | 1]


def time_columns(grid: Grid) -> set[int]:
    """The columns that tell the time or count rows, and so hold no series."""
    return {
        column
        for column, header in enumerate(grid.headers)
        if _holds_moments(grid, column)
        or _holds_months(grid, column)
        or _holds_serial_days(grid, column)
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


def find_dates(grid: Grid) -> list[TimeTexts]:
    """Each column of dates, with any times that its cells hold, and the dates by year, month and day.

    Months count as dates, unless the table has their days too.
    """
    columns = range(len(grid.headers))
    months = [column for column in columns if _holds_months(grid, column)]
    found = [
        _dates(grid, column) for column in columns if column not in months and _date_sample(grid, column)
    ]
    assembled = _from_numbers(grid)
    found += [assembled] if assembled else [_first_days(grid, column) for column in months]
    for column in () if found else columns:
        is_text = not (grid.is_numeric(column) or _holds_moments(grid, column))
        sample = {serial_as_text(cell, True) for cell in grid.samples[column]}
        is_unread = len(sample) > 100 and not all(
            is_moment(cell) or _ELAPSED.fullmatch(cell) for cell in sample
        )
        if is_text and is_unread and _DATE_WORDS & set(words(grid.headers[column])):
            raise unreadable_time(grid, column, 0)
    return found


def _dates(grid: Grid, column: int) -> TimeTexts:
    cells = grid.cells(column)
    if all(map(_RANGE.fullmatch, grid.samples[column])):
        ranges = [found.groups() if (found := _RANGE.fullmatch(cell)) else (cell, cell) for cell in cells]
        if all(map(is_moment, ranges[0])):
            return TimeTexts(column, [start for start, _ in ranges], ends=[end for _, end in ranges])
    return TimeTexts(column, [serial_as_text(cell, True) for cell in cells])


def _holds_months(grid: Grid, column: int) -> bool:
    """Whether most cells name a month. Numbers do so only under a header that says it."""
    sample, header = grid.samples[column], grid.headers[column]
    if len(grid.rows) >= _HOURS_OF_A_YEAR or not any(map(read_month, sample[:3])):
        return False
    months = [month for cell in sample if (month := read_month(cell))]
    if grid.is_numeric(column):
        has_years = any(month.year != NO_YEAR for month in months)
        allowed = _MONTH_WORDS | ({"period", *_DATE_WORDS} if has_years else set())
        if find_unit(header) or not allowed & set(words(header)) or "per" in words(header):
            return False
    # The 23 of "Jan 23" is a day if there are many such numbers.
    is_by_day = len({month.year for month in months}) > 20 and not re.search(r"\d{4}", sample[0])
    return len(months) > len(sample) / 2 and len({month.month for month in months}) > 3 and not is_by_day


def _holds_serial_days(grid: Grid, column: int) -> bool:
    """Whether a header says no more than "Start" or "Month", over a spreadsheet's numbers for days."""
    said, sample = set(words(grid.headers[column])), grid.samples[column]
    is_headed = bool(said) and said <= {"start", "end", "from", "to", "day", "month", "period", "date"}
    is_short = len(sample) > 0 and len(grid.rows) < _HOURS_OF_A_YEAR
    return is_headed and is_short and all(re.fullmatch(r"[345]\d{4}", cell) for cell in sample)


def _first_days(grid: Grid, column: int) -> TimeTexts:
    """The first day of each row's month, whose year may stand in a column of its own."""
    year = _named(grid, "year", "yr")
    years = [""] * len(grid.rows) if year is None else _whole(grid, year)
    texts, beside = [], ""
    for cell, own in zip(_whole(grid, column), years, strict=True):
        beside = own or beside  # Merged cells give the year once.
        month = read_month(cell)
        is_bare = month and month.year == NO_YEAR and beside
        texts.append(cell if month is None else f"{beside if is_bare else month.year}-{month.month}-1")
    return TimeTexts(column, texts, is_from_numbers=True, are_months=True)


def _from_numbers(grid: Grid) -> TimeTexts | None:
    year, month, day = _named(grid, "year", "yr"), _named(grid, "month", "mo"), _named(grid, "day", "dy")
    if month is None or day is None:
        return _from_day_of_year(grid, year)
    years = [str(NO_YEAR)] * len(grid.rows) if year is None else _whole(grid, year)
    dates = zip(years, _whole(grid, month), _whole(grid, day), strict=True)
    return TimeTexts(day, list(map("-".join, dates)), is_from_numbers=True)


def _from_day_of_year(grid: Grid, year: int | None) -> TimeTexts | None:
    if year is None or (day := _named(grid, "doy")) is None:
        return None
    pairs = list(zip(_whole(grid, year), _whole(grid, day), strict=True))
    if not all(as_year(year) and day.isdecimal() and 1 <= int(day) <= 366 for year, day in set(pairs)):
        return None
    dates = {pair: str(date(int(pair[0]), 1, 1) + timedelta(int(pair[1]) - 1)) for pair in set(pairs)}
    return TimeTexts(day, [dates[pair] for pair in pairs], is_from_numbers=True)


def find_clocks(grid: Grid) -> list[TimeTexts]:
    """Each column of times of day that have no dates of their own."""
    found = []
    for column, header in enumerate(grid.headers):
        if _holds_moments(grid, column):
            stamps = [split_stamp(cell) for cell in _within_a_day(grid.samples[column])]
            # A spreadsheet gives a bare time a date around 1900.
            days = {day for day, _, _ in stamps if not re.search("1899|190[04]", day)}
            if len({minute for _, minute, _ in stamps}) > 1 and len(days) < 3:
                # In a column of times, 01:00-02:00 is an interval and not an offset from UTC.
                starts = [re.sub(r"^([\d:]{4,5}) ?- ?[\d:]+$", r"\1", cell) for cell in grid.cells(column)]
                found.append(TimeTexts(column, _within_a_day(starts)))
            continue
        counts_hours = _HOUR_WORDS & set(words(header)) and grid.is_numeric(column)
        if counts_hours and (minutes := _minutes_from_numbers(grid, column)) is not None:
            texts = [clock_text(round(minute)) for minute in minutes.tolist()]
            found.append(TimeTexts(column, texts, is_from_numbers=True))
    return found


def _within_a_day(times: list[str]) -> list[str]:
    """Hours that a spreadsheet has run on all year, beside the dates, as times of day."""
    hours = {time: int(time.partition(":")[0]) for time in set(times) if _ELAPSED.fullmatch(time)}
    if max(hours.values(), default=0) < 48:
        return times
    return [f"{hours[time] % 24}:{time.partition(':')[2]}" if time in hours else time for time in times]


def names_a_start(header: str) -> bool:
    return bool(_START_WORDS & set(words(header)))


def names_an_end(header: str) -> bool:
    return bool(_END_WORDS & set(words(header))) and not names_a_start(header)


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
        headed_as_date |= _holds_serial_days(grid, column)
        if not (headed_as_date or column == 0):
            return []
        is_time = headed_as_date or _counts_a_year_of_days(sample)
        sample = [serial_as_text(cell, is_time) for cell in sample]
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
