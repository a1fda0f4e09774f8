"""Finding a table's timestamps, in one column or several."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from data.cells import as_year, is_moment
from data.dates import DAY, EPOCH, NO_YEAR, into_one_year, read_date, serial_as_text, split_stamp
from data.errors import InputError
from data.tables import Grid, words
from data.units import find_unit

_DATE_WORDS = {"date", "time", "timestamp", "datetime", "epoch", "datum", "zeit", "tarih", "fecha"}
_HOUR_WORDS = {"hour", "hr", "he", "time", "period", "interval", "stunde", "uhrzeit", "saat", "hora", "heure"}
_START_WORDS = {"start", "starting", "begin", "beginning", "from", "von"}
_END_WORDS = {"end", "ending", "he", "to", "bis", "ende"}


@dataclass(frozen=True)
class Stamps:
    """A table's timestamps, as minutes since 1970 on the clock that the file shows."""

    minutes: np.ndarray
    utc_offsets: np.ndarray | None  # Minutes ahead of UTC, where the file states them.
    marked_as_end: bool  # By the header, or by times that run to 24:00.


# A table's columns share its timestamps, which take longer to read than any of them.
_READ: WeakKeyDictionary[Grid, dict[bool | None, Stamps | None]] = WeakKeyDictionary()


def time_columns(grid: Grid) -> set[int]:
    """The columns that tell the time or count rows, and so hold no series."""
    calendar_words = _DATE_WORDS | _HOUR_WORDS | {"year", "month", "day", "minute", "index", "step", "row"}
    return {
        column
        for column, header in enumerate(grid.headers)
        if _holds_moments(grid, column)
        or _counts_a_year_of_days(grid.samples[column])
        or (calendar_words & set(words(header)[:1]) and find_unit(header) is None)
        or (len(grid.headers) > 1 and row_counter(grid, column) is not None)
    }


def row_counter(grid: Grid, column: int) -> np.ndarray | None:
    """A column's values, if they number the rows in some order."""
    if not all(cell.isascii() and cell.isdigit() and len(cell) < 7 for cell in grid.samples[column]):
        return None
    try:
        numbers = np.array(grid.cells(column), dtype=np.int64)
    except (ValueError, OverflowError):
        return None
    counts = numbers.min() <= 1 and np.array_equal(np.sort(numbers), numbers.min() + np.arange(len(numbers)))
    return numbers if counts else None


def read_stamps(grid: Grid, day_first: bool | None, key: str) -> Stamps | None:
    """The timestamps of a table, or None if it has none. `key` is the config key of `day_first`."""
    known = _READ.setdefault(grid, {})
    if day_first not in known:
        found = _date_texts(grid)
        known[day_first] = _read_stamps(grid, *found, day_first, key) if found else None
    return known[day_first]


def _read_stamps(grid: Grid, column: int, texts: list[str], day_first: bool | None, key: str) -> Stamps:
    dates, clock, offsets = map(list, zip(*map(split_stamp, texts), strict=True))
    header = grid.headers[column]
    has_clock = len(set(clock) - {None}) > 1
    if not has_clock and (found := _clock_texts(grid, column)):
        header, has_clock = f"{header} {grid.headers[found[0]]}", True
        _, clock, offsets = map(list, zip(*map(split_stamp, found[1]), strict=True))
        if None in clock:
            raise _unreadable(grid, found[0], clock.index(None))
        for index in range(1, len(dates)):  # Merged cells give the date on a day's first row only.
            dates[index] = dates[index] or dates[index - 1]

    day_of = _read_days(dates, day_first, grid, column, key)
    days = np.array([day_of[text] for text in dates])
    minutes = days * DAY + [minute or 0 for minute in clock] if has_clock else _spread_over_days(days)
    if None not in offsets and np.ptp(offsets) <= 120:  # A wider range is the "-14:00" of "13:00-14:00".
        stated = np.array(offsets)
    elif "utc" in words(header):
        stated = np.full(len(minutes), split_stamp("0:00" + re.split("(?i)utc", header)[1])[2] or 0)
    else:
        stated = None
    return Stamps(minutes, stated, _names_an_end(header) or (DAY in clock and 0 not in clock))


def _spread_over_days(days: np.ndarray) -> np.ndarray:
    """Dates without times: equal steps if every day has its rows, give or take a clock change's hour."""
    counts = np.bincount(days - days.min())
    step = DAY // max(int(np.median(counts)), 1)
    is_whole = len(days) * step == len(counts) * DAY and (abs(counts * step - DAY) <= 60).all()
    if is_whole and (np.diff(days) >= 0).all() and (counts * step != DAY).sum() <= 2:
        return days[0] * DAY + step * np.arange(len(days))
    return days * DAY


def _names_an_end(header: str) -> bool:
    named = set(words(header))
    return bool(_END_WORDS & named) and not _START_WORDS & named


def hours_of_day(cells: Sequence[str]) -> np.ndarray | None:
    """The hours that cells such as `13`, `13:00` or `1 PM` name, if all of them do."""
    minutes = [
        60 * int(cell) if cell.isdecimal() and len(cell) < 4 else split_stamp(cell)[1] for cell in cells
    ]
    return None if None in minutes else np.array(minutes) // 60


def _unreadable(grid: Grid, column: int, index: int) -> InputError:
    return InputError(
        f"{grid.describe(column)}, row {grid.row_numbers[index]}: {grid.rows[index][column][:60]!r} is not "
        "a date and time that fits the other rows. Write it like 2024-01-31 13:00."
    )


def _holds_moments(grid: Grid, column: int) -> bool:
    sample = grid.samples[column][:40]
    return sum(map(is_moment, sample)) > len(sample) / 2


def _named(grid: Grid, *names: str) -> int | None:
    return next((column for column, header in enumerate(grid.headers) if header.lower() in names), None)


def _date_texts(grid: Grid) -> tuple[int, list[str]] | None:
    """The column with the dates and its cells as text. A start wins over an end, and local time over UTC."""
    candidates = []
    for column, header in enumerate(grid.headers):
        sample, named = grid.samples[column], set(words(header))
        if not _holds_moments(grid, column):
            if not (_DATE_WORDS & named or column == 0):
                continue
            is_time = bool(_DATE_WORDS & named) or _counts_a_year_of_days(sample)
            sample = [serial_as_text(cell, is_time) for cell in sample]
            if _DATE_WORDS & named and not grid.is_numeric(column) and len(set(sample)) > 100:
                raise _unreadable(grid, column, 0)
            if not all(map(is_moment, sample)):
                continue
        if len({split_stamp(cell)[0] for cell in sample}) > 1:
            candidates.append((len(set(sample)) < 20, "utc" in named, _names_an_end(header), column))
    if candidates:
        column = min(candidates)[-1]
        return column, [serial_as_text(cell, True) for cell in grid.cells(column)]
    year, month, day = _named(grid, "year", "yr"), _named(grid, "month", "mo"), _named(grid, "day", "dy")
    if month is None or day is None:
        return None
    years = [str(NO_YEAR)] * len(grid.rows) if year is None else _whole(grid, year)
    return day, list(map("-".join, zip(years, _whole(grid, month), _whole(grid, day), strict=True)))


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


def _clock_texts(grid: Grid, date_column: int) -> tuple[int, list[str]] | None:
    """The column with the time of day, for dates that have none, and its cells as `13:00`."""
    others = sorted(
        (column for column in range(len(grid.headers)) if column != date_column and grid.samples[column]),
        key=lambda column: _names_an_end(grid.headers[column]),
    )
    for column in others:
        if _holds_moments(grid, column) and len({split_stamp(cell)[1] for cell in grid.samples[column]}) > 1:
            # In a column of times, 01:00-02:00 is an interval and not an offset from UTC.
            return column, [re.sub(r"^([\d:]{4,5}) ?- ?[\d:]+$", r"\1", cell) for cell in grid.cells(column)]
    for column in others:
        if not (_HOUR_WORDS & set(words(grid.headers[column])) and grid.is_numeric(column)):
            continue
        cells = _whole(grid, column)
        if not all(re.fullmatch(r"\d{1,4}(?:[.,]\d+)?", cell) for cell in set(cells)):
            continue
        numbers = np.array([float(cell.replace(",", ".")) for cell in cells])
        if numbers.max() <= 1:  # A spreadsheet's fraction of a day.
            minutes = numbers * DAY
        elif numbers.max() <= 24:
            minute_column = _named(grid, "minute", "min")
            minutes = numbers * 60
            if minute_column is not None:
                minutes += [int(cell) if cell.isdecimal() else 0 for cell in _whole(grid, minute_column)]
        elif numbers.max() in (48, 96):  # Numbered settlement periods.
            minutes = (numbers - 1) * DAY / numbers.max()
        elif 2300 <= numbers.max() <= 2400:
            minutes = numbers // 100 * 60 + numbers % 100
        else:
            continue
        return column, ["{}:{:02}".format(*divmod(round(minute), 60)) for minute in minutes.tolist()]
    return None


def _read_days(
    texts: Sequence[str], day_first: bool | None, grid: Grid, column: int, key: str
) -> dict[str, int]:
    """Days since 1970 for each date, in the one order of day, month and year that fits them all."""
    distinct = list(dict.fromkeys(texts))
    orders = {None: ("ymd", "dmy", "mdy"), True: ("dmy",), False: ("mdy", "ymd")}[day_first]
    readings = [[read_date(text, order) for text in distinct] for order in orders]
    best = min(readings, key=lambda dates: dates.count(None))
    if None in best:
        error = _unreadable(grid, column, texts.index(distinct[best.index(None)]))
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
