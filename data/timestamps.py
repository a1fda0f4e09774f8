"""Finding a table's timestamps, in one column or several, and reading them in the usual spellings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from data.cells import is_moment
from data.errors import InputError
from data.tables import Grid, words
from data.units import find_unit

DAY = 1440  # minutes
_EPOCH = date(1970, 1, 1)
_NO_YEAR = 1904  # Stands in where dates have no year: a leap year has room for every day.
_SPREADSHEET_EPOCH_DAYS = 25569  # 1 January 1970 as a spreadsheet's serial number

_CLOCK = re.compile(
    r"(?<![\d:])(?P<hour>\d\d?)(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m\b))"
    r" ?(?:(?P<half>[ap])\.?m\b\.?)?",
    re.IGNORECASE,
)
_OFFSET = re.compile(
    r"(?:(?P<utc>Z|UTC)|GMT)? ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?!\w)"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[T :_]?(\d\d)(\d\d)?(\d\d)?)?(?![\d:])")
_MONTHS = {"mär": 3, "mai": 5, "okt": 10, "dez": 12} | {
    name: number
    for number, name in enumerate(
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"], 1
    )
}
_DATE_WORDS = {
    "date",
    "time",
    "timestamp",
    "datetime",
    "datum",
    "zeit",
    "zeitstempel",
    "tarih",
    "fecha",
    "epoch",
}
_HOUR_WORDS = {"hour", "hr", "he", "time", "stunde", "saat", "hora", "heure", "period", "interval"}
_END_WORDS = {"end", "ending", "he", "to", "bis", "ende"}


@dataclass(frozen=True)
class Stamps:
    """A table's timestamps, as minutes since 1970 on the clock that the file shows."""

    minutes: np.ndarray
    utc_offsets: np.ndarray | None  # Minutes ahead of UTC, where the file states them.
    headed_as_end: bool


def time_columns(grid: Grid) -> set[int]:
    """The columns that tell the time or count rows, and so hold no series."""
    calendar_words = _DATE_WORDS | _HOUR_WORDS | {"year", "month", "day", "minute", "index", "step", "row"}
    return {
        column
        for column, header in enumerate(grid.headers)
        if _holds_moments(grid, column)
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
    found = _date_texts(grid)
    if found is None:
        return None
    column, texts = found
    parts = [_split(text) for text in texts]
    header = grid.headers[column]
    if len({minute for _, minute, _ in parts} - {None}) <= 1 and (clock := _clock_texts(grid, column)):
        header += " " + grid.headers[clock[0]]
        parts = [(day, *_split(text)[1:]) for (day, _, _), text in zip(parts, clock[1], strict=True)]
        if unread := [index for index, (_, minute, _) in enumerate(parts) if minute is None]:
            raise _unreadable(grid, clock[0], unread[0])
    days = _read_days([day for day, _, _ in parts], day_first, grid, column, key)
    minutes = np.array([days[day] * DAY + (minute or 0) for day, minute, _ in parts])
    offsets = [offset for _, _, offset in parts]
    if None not in offsets:
        stated = np.array(offsets)
    else:
        stated = (
            np.zeros_like(minutes) if "utc" in words(header) and not re.search(r"[-+]\d", header) else None
        )
    return Stamps(minutes, stated, bool(_END_WORDS & set(words(header))))


def hours_of_day(cells: Sequence[str]) -> np.ndarray | None:
    """The hours that cells such as `13`, `13:00` or `1 PM` name, if all of them do."""
    minutes = [60 * int(cell) if cell.isdecimal() and len(cell) < 4 else _split(cell)[1] for cell in cells]
    return None if None in minutes else np.array(minutes) // 60


def _unreadable(grid: Grid, column: int, index: int) -> InputError:
    return InputError(
        f"{grid.describe(column)}, row {grid.row_numbers[index]:,}: {grid.rows[index][column][:60]!r} is not "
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
            sample = [_serial_as_text(cell, bool(_DATE_WORDS & named)) for cell in sample]
            if _DATE_WORDS & named and not grid.is_numeric(column) and len(set(sample)) > 100:
                raise _unreadable(grid, column, 0)
            if not all(map(is_moment, sample)):
                continue
        if len({_split(cell)[0] for cell in sample}) > 1:
            candidates.append((len(set(sample)) < 20, "utc" in named, bool(_END_WORDS & named), column))
    if candidates:
        column = min(candidates)[-1]
        return column, [_serial_as_text(cell, True) for cell in grid.cells(column)]
    year, month, day = _named(grid, "year", "yr"), _named(grid, "month", "mo"), _named(grid, "day", "dy")
    if month is None or day is None:
        return None
    return day, [f"{_NO_YEAR if year is None else row[year]}-{row[month]}-{row[day]}" for row in grid.rows]


def _serial_as_text(cell: str, headed_as_time: bool) -> str:
    """A date written as a number (202401311300, Unix time, a spreadsheet's days) in the ISO spelling."""
    if match := _COMPACT.match(cell):
        year, month, day, hour, minute, _ = match.groups()
        if 1 <= int(month) <= 12 and 1 <= int(day) <= 31:
            return (
                f"{year}-{month}-{day}" + (f" {hour}:{minute or '00'}" if hour else "") + cell[match.end() :]
            )
    if not (headed_as_time and re.fullmatch(r"(?:\d{5}|\d{9,10}|\d{12,13})(?:[.,]\d+)?", cell)):
        return cell
    number = float(cell.replace(",", "."))
    if number < 25000:
        return cell
    is_unix = number > 1e8
    minutes = (
        number / (60 if number < 1e11 else 60_000) if is_unix else (number - _SPREADSHEET_EPOCH_DAYS) * DAY
    )
    days, minute = divmod(round(minutes), DAY)
    return f"{_EPOCH + timedelta(days)} {minute // 60}:{minute % 60:02}{'Z' if is_unix else ''}"


def _clock_texts(grid: Grid, date_column: int) -> tuple[int, list[str]] | None:
    """The column with the time of day, for dates that have none, and its cells as `13:00`."""
    others = sorted(
        (column for column in range(len(grid.headers)) if column != date_column and grid.samples[column]),
        key=lambda column: bool(_END_WORDS & set(words(grid.headers[column]))),
    )
    for column in others:
        if _holds_moments(grid, column) and len({_split(cell)[1] for cell in grid.samples[column]}) > 1:
            # In a column of times, 01:00-02:00 is an interval and not an offset from UTC.
            return column, [re.sub(r"^([\d:]{4,5}) ?- ?[\d:]+$", r"\1", cell) for cell in grid.cells(column)]
    for column in others:
        if not (_HOUR_WORDS & set(words(grid.headers[column])) and grid.is_numeric(column)):
            continue
        cells = [re.sub(r"[.,]0+$", "", cell) for cell in grid.cells(column)]
        if not all(re.fullmatch(r"\d{1,4}(?:[.,]\d+)?", cell) for cell in cells):
            continue
        numbers = np.array([float(cell.replace(",", ".")) for cell in cells])
        if numbers.max() <= 1:  # A spreadsheet's fraction of a day.
            minutes = numbers * DAY
        elif numbers.max() <= 24:
            minute_column = _named(grid, "minute", "min")
            minutes = numbers * 60
            if minute_column is not None:
                minutes += [int(cell) if cell.isdecimal() else 0 for cell in grid.cells(minute_column)]
        elif numbers.max() in (48, 96):  # Numbered settlement periods.
            minutes = (numbers - 1) * DAY / numbers.max()
        elif 2300 <= numbers.max() <= 2400:
            minutes = numbers // 100 * 60 + numbers % 100
        else:
            continue
        return column, ["{}:{:02}".format(*divmod(round(minute), 60)) for minute in minutes.tolist()]
    return None


def _split(text: str) -> tuple[str, int | None, int | None]:
    """A timestamp's date as text, its minute of the day, and its offset from UTC."""
    if dotted := re.fullmatch(r"(\S+[-./]\d+)[ T](\d\d?)(?:\.(\d\d)(?:\.\d\d)?)?", text):
        text = f"{dotted[1]} {dotted[2]}:{dotted[3] or '00'}"
    match = _CLOCK.search(text)
    if not match:
        return text, None, None
    before, after = text[: match.start()].rstrip("T ,_-"), text[match.end() :].strip()
    minute, offset = _minute_of_day(*match.groups()), _utc_offset(after)
    if minute > DAY or int(match["minute"] or 0) > 59:
        return text, None, None
    if not before:
        return "" if _CLOCK.search(after) else after, minute, offset
    year_last = re.search(r"(?:^| )(\d{4})$", after)  # As in "Mon Jan 1 00:00:00 2024".
    return f"{before} {year_last[1]}" if year_last else before, minute, offset


@lru_cache(maxsize=4096)
def _minute_of_day(hour: str, minute: str | None, second: str | None, half: str | None) -> int:
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    # A spreadsheet's 00:59:59.997 is 01:00, while a meter's 00:59:59 closes the hour before.
    return hours * 60 + int(minute or 0) + (float((second or "0").replace(",", ".")) > 59)


@lru_cache(maxsize=256)
def _utc_offset(text: str) -> int | None:
    match = _OFFSET.match(text)
    if not match or not (match["utc"] or match["sign"]):
        return None
    return (int(match["hours"] or 0) * 60 + int(match["minutes"] or 0)) * (-1 if match["sign"] == "-" else 1)


def _read_days(
    texts: Sequence[str], day_first: bool | None, grid: Grid, column: int, key: str
) -> dict[str, int]:
    """Days since 1970 for each spelling of a date, in the one order of day, month and year that fits all."""
    distinct = list(dict.fromkeys(texts))
    orders = {None: ("ymd", "dmy", "mdy"), True: ("dmy",), False: ("mdy", "ymd")}[day_first]
    readings = [[_date(text, order) for text in distinct] for order in orders]
    best = min(readings, key=lambda dates: dates.count(None))
    if None in best:
        error = _unreadable(grid, column, texts.index(distinct[best.index(None)]))
        raise error if day_first is None else InputError(f"{error} {key} is {str(day_first).lower()}.")
    whole = {tuple(day for day in dates if day) for dates in readings if None not in dates}
    if len(whole) > 1:
        whole = {dates for dates in whole if (max(dates) - min(dates)).days < 2 * len(dates)}
    if len(whole) != 1:
        raise InputError(
            f"{grid.describe(column)}: in dates such as {distinct[-1]!r} the day or the month may come first. "
            f"Set {key} to true or false."
        )
    return {text: (day - _EPOCH).days for text, day in zip(distinct, _one_year(whole.pop()), strict=True)}


def _date(text: str, order: str) -> date | None:
    """A date read in an order such as "dmy". A year of four digits or a month's name overrules the order."""
    numbers = re.findall(r"\d+", text)
    fields: dict[str, int] = {}
    names = [_MONTHS[word[:3]] for word in re.findall(r"[^\W\d_]+", text.lower()) if word[:3] in _MONTHS]
    if names:
        fields["m"] = names[-1]
    if numbers and len(numbers[0]) == 4:
        order = "ymd"
    elif len(numbers) + len(fields) == 2:
        fields["y"] = _NO_YEAR
    elif numbers and len(numbers[-1]) == 4 and order == "ymd":
        return None
    open_fields = [field for field in order if field not in fields]
    if len(numbers) != len(open_fields):
        return None
    fields |= dict(zip(open_fields, map(int, numbers), strict=True))
    year = fields["y"] if fields["y"] >= 100 else fields["y"] + (2000 if fields["y"] < 70 else 1900)
    try:
        return date(year, fields["m"], fields["d"])
    except (ValueError, OverflowError):
        return None


def _one_year(dates: Sequence[date]) -> Sequence[date]:
    """Dates without a year, and a typical year's, whose months come from many years, moved into one year."""
    years = {day.year for day in dates}
    days = {(day.month, day.day) for day in dates}
    if years != {_NO_YEAR} and (len(years) <= 3 or len(days) < len(dates) - 12 or len(days) < 364):
        return dates
    year = 2024 if (2, 29) in days else 2018  # Both start on a Monday.
    return [day.replace(year=year) for day in dates]
