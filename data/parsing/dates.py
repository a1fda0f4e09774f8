"""Dates and times of day in their usual spellings."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache

DAY = 1440  # minutes
EPOCH = date(1970, 1, 1)
NO_YEAR = 1904  # Stands in where dates have no year: a leap year has room for every day.
_SPREADSHEET_EPOCH_DAYS = 25569  # 1 January 1970 as a spreadsheet's serial number

_CLOCK = re.compile(
    r"(?<![\d:])(?P<hour>\d\d?)(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m\b))"
    r" ?(?:(?P<half>[ap])\.?m\b\.?)?",
    re.IGNORECASE,
)
_USUAL = re.compile(r"(\d+[-./]\d+[-./]\d+)[ T](\d\d?:\d\d[-+:\dZ]*)")
_DOTTED = re.compile(r"(\S+[-./]\d+)[ T](\d\d?)(?:\.(\d\d)(?:\.\d\d)?)?")  # 13.00, or just 13, after a date
_NUMBER = re.compile(r"(?:\d{5}|\d{9,10}|\d{12,13})(?:[.,]\d+)?")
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
_MONTH_FORMS = [
    re.compile(form)
    for form in (
        r"(?P<year>(?:19|20)\d\d)(?:[-/._ ]|-?[mM]|(?=\d\d))(?P<number>\d\d?)",
        r"(?P<number>\d\d?)(?:[-/._ ](?P<year>(?:19|20)\d\d))?",
        r"(?P<name>[^\W\d_]{3,9})\.?(?:[-/,_ ']*(?P<year>(?:19|20)?\d\d))?",
        r"(?P<year>(?:19|20)\d\d)[-/,_ ]*(?P<name>[^\W\d_]{3,9})\.?",
    )
]


def clock_text(minute: int) -> str:
    """A minute of the day as 13:05, or as 24:00."""
    return f"{minute // 60}:{minute % 60:02}"


def split_stamp(text: str) -> tuple[str, int | None, int | None]:
    """A timestamp's date as text, its minute of the day, and its offset from UTC."""
    if usual := _USUAL.fullmatch(text):
        _, minute, offset = _split_stamp(usual[2])
        if minute is not None:
            return usual[1], minute, offset
    return _split_stamp(text)


@lru_cache(maxsize=4096)  # Dates alone, and times alone, repeat themselves.
def _split_stamp(text: str) -> tuple[str, int | None, int | None]:
    if ":" not in text and (dotted := _DOTTED.fullmatch(text)):
        text = f"{dotted[1]} {dotted[2]}:{dotted[3] or '00'}"
    match = _CLOCK.search(text)
    if not match:
        return text, None, None
    before, after = text[: match.start()].rstrip("T ,_-"), text[match.end() :].strip()
    minute, offset = _minute_of_day(*match.groups()), utc_offset(after)
    if minute > DAY or int(match["minute"] or 0) > 59:
        return text, None, None
    if not before:
        return "" if _CLOCK.search(after) else after, minute, offset
    year_last = after and re.search(r"(?:^| )(\d{4})$", after)  # As in "Mon Jan 1 00:00:00 2024".
    return f"{before} {year_last[1]}" if year_last else before, minute, offset


@lru_cache(maxsize=4096)
def _minute_of_day(hour: str, minute: str | None, second: str | None, half: str | None) -> int:
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    return hours * 60 + int(minute or 0) + (int((second or "0")[:2]) >= 30)  # To the nearest minute.


@lru_cache(maxsize=256)
def utc_offset(text: str) -> int | None:
    """Minutes ahead of UTC, if the text starts with an offset such as Z or +05:30."""
    match = _OFFSET.match(text)
    if not match or not (match["utc"] or match["sign"]):
        return None
    return (int(match["hours"] or 0) * 60 + int(match["minutes"] or 0)) * (-1 if match["sign"] == "-" else 1)


def serial_as_text(cell: str, headed_as_time: bool) -> str:
    """A date written as a number (202401311300, Unix time, a spreadsheet's days) in the ISO spelling."""
    if match := _COMPACT.match(cell):
        year, month, day, hour, minute, _ = match.groups()
        if 1 <= int(month) <= 12 and 1 <= int(day) <= 31:
            return (
                f"{year}-{month}-{day}" + (f" {hour}:{minute or '00'}" if hour else "") + cell[match.end() :]
            )
    if not (headed_as_time and _NUMBER.fullmatch(cell)):
        return cell
    number = float(cell.replace(",", "."))
    if number < 25000:  # Before 1968 as a date, so more likely a count of rows.
        return cell
    is_unix = number > 1e8
    minutes = (
        number / (60 if number < 1e11 else 60_000) if is_unix else (number - _SPREADSHEET_EPOCH_DAYS) * DAY
    )
    days, minute = divmod(round(minutes), DAY)
    return f"{EPOCH + timedelta(days)} {clock_text(minute)}{'Z' if is_unix else ''}"


def read_date(text: str, order: str) -> date | None:
    """A date read in an order such as "dmy". A year of four digits or a month's name overrules the order."""
    numbers = re.findall(r"\d+", text)
    fields: dict[str, int] = {}
    names = [_MONTHS[word[:3]] for word in re.findall(r"[^\W\d_]+", text.lower()) if word[:3] in _MONTHS]
    if names:
        fields["m"] = names[-1]
    if numbers and len(numbers[0]) == 4:
        order = "ymd"
    elif len(numbers) + len(fields) == 2:
        fields["y"] = NO_YEAR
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


def read_month(text: str) -> date | None:
    """The first day of a month such as 2023-01, 01/2023, Jan 2023 or Jan-23, or without a year Jan or 1."""
    match = next(filter(None, (form.fullmatch(text) for form in _MONTH_FORMS)), None)
    if match is None:
        return None
    fields = match.groupdict()
    month = _MONTHS.get(fields["name"][:3].lower(), 0) if "name" in fields else int(fields["number"])
    return read_date(f"{fields['year'] or NO_YEAR}-{month}-1", "ymd")


def into_one_year(dates: Sequence[date]) -> Sequence[date]:
    """Dates without a year, and a typical year's, whose months come from many years, moved into one year."""
    years = {day.year for day in dates}
    days = {(day.month, day.day) for day in dates}
    # A typical year has each day once, but where a month's last midnight falls into the next month.
    is_typical_year = len(years) > 3 and len(days) >= max(364, len(dates) - 12)
    if not (is_typical_year or years == {NO_YEAR}):
        return dates
    year = 2024 if (2, 29) in days else 2018  # Both start on a Monday.
    return [day.replace(year=year) for day in dates]
