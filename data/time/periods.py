"""Tables with a row for each day, month or billing period: the days that each row stands for."""

from dataclasses import dataclass

import numpy as np

from campuszero.data.parsing.dates import DAY, split_stamp
from campuszero.data.parsing.zones import offsets_at
from campuszero.data.settings import Remarks, Settings
from campuszero.data.tables.grid import Grid, words
from campuszero.data.tables.statements import stated_zone
from campuszero.data.time.calendar import years_later
from campuszero.data.time.choice import choose_times
from campuszero.data.time.columns import TimeTexts, find_dates, names_a_start, names_an_end, unreadable_time
from campuszero.data.time.stamps import read_days
from campuszero.data.time.timeline import SPARE_DAYS

_OPENING_WORDS = {"previous", "prev", "prior"}
_CLOSING_WORDS = {"read", "reading", "current", "present", "through", "thru", "until"}
_BILLING_WORDS = {"bill", "billed", "invoice", "statement"}
_LONGEST_STEP = 1.5  # Times the usual one. Dates that are further apart have a period missing between them.
_MONTH_DAYS = 365.25 / 12


@dataclass(frozen=True)
class Periods:
    """For each row, its first day and the day after its last, in days since 1970."""

    starts: np.ndarray
    ends: np.ndarray
    has_year: bool  # Else a year stands in, and the weekdays are not known.

    @property
    def usual_days(self) -> int:
        return int(np.quantile(self.ends - self.starts, 0.5, method="lower"))

    @property
    def are_months(self) -> bool:
        return _are_firsts(self.starts) and bool((_months_later(self.starts, 1) == self.ends).all())

    @property
    def adjective(self) -> str:
        return "daily" if self.usual_days == 1 else "monthly" if self.are_months else "periodic"


def spell_days(start: int, end: int) -> str:
    """2023-03-05, or 2023-03-01 to 2023-03-31."""
    first, last = np.datetime64(int(start), "D"), np.datetime64(int(end) - 1, "D")
    return str(first) if first == last else f"{first} to {last}"


def read_periods(grid: Grid, settings: Settings, remarks: Remarks) -> Periods:
    """From a column of months, from the dates of both ends, or from those of one."""
    if both := _both_ends(grid, settings):
        (starts, has_year), (lasts, _) = (_days(grid, dates, settings) for dates in both)
        return Periods(starts, _days_after(starts, lasts, grid, remarks), has_year)
    found = choose_times(grid)
    assert found is not None
    dates = found[0].dates
    if found[1]:
        remarks.notes.append(
            f"{grid.describe(dates.column)} gave the dates. {settings.key}.time_column chooses others."
        )
    days, has_year = _days(grid, dates, settings)
    if dates.are_months:
        return Periods(days, _months_later(days, 1), has_year)

    marks, where = np.unique(days), grid.describe(dates.column)
    usual = int(np.quantile(np.diff(marks), 0.5, method="lower")) if len(marks) > 1 else 1
    if usual == 1:  # As among hours, an end is the midnight with which its date begins.
        is_late = names_an_end(grid.headers[dates.column]) and _are_firsts(marks[-1:])
        if _keyed(settings) == "end" or (is_late and not _keyed(settings)):
            remarks.notes.append(f"{where}: each value was taken for the day before its date.")
            days = days - 1
        return Periods(days, days + 1, has_year)

    are_ends = _are_ends(marks, grid.headers[dates.column], where, settings, remarks)
    index = np.searchsorted(marks, days)
    marks = marks + (are_ends and not _are_firsts(marks))  # A bill includes the day on which it ends.
    others = _other_ends(marks, usual, -1 if are_ends else 1)
    starts, ends = (others, marks) if are_ends else (marks, others)
    periods = Periods(starts[index], ends[index], has_year)
    if not (periods.are_months or settings.own.running_total):
        which, edge = ("first", 0) if are_ends else ("last", -1)
        remarks.notes.append(
            f"{where} gives one end of each period, so the {which} was taken to run from "
            f"{spell_days(starts[edge], ends[edge])}. Columns headed Start and End give both."
        )
    return periods


def _keyed(settings: Settings) -> str | None:
    """A register's value closes the period before it."""
    return "end" if settings.own.running_total else settings.format.stamps


def _both_ends(grid: Grid, settings: Settings) -> tuple[TimeTexts, TimeTexts] | None:
    """The dates on which the periods start and end, if the table gives both."""
    found = [dates for dates in find_dates(grid) if not dates.are_months]
    if ranged := next((dates for dates in found if dates.ends), None):
        return ranged, TimeTexts(ranged.column, ranged.ends or [])
    if len(found) == 2 and isinstance(settings.own.time_column, tuple):
        first, second = sorted(found, key=lambda dates: _days(grid, dates, settings)[0].sum())
        return first, second
    headed = [(dates, grid.headers[dates.column]) for dates in found]
    starts = [one for one, header in headed if names_a_start(header) or _OPENING_WORDS & {*words(header)}]
    ends = [one for one, header in headed if names_an_end(header)]
    ends += [one for one, header in headed if _CLOSING_WORDS & {*words(header)} and one not in starts]
    return (starts[0], ends[0]) if starts and ends else None


def _days(grid: Grid, dates: TimeTexts, settings: Settings) -> tuple[np.ndarray, bool]:
    """The date of each row, and whether years are given. A time in UTC stands for a local midnight."""
    texts, minutes, offsets = zip(*map(split_stamp, dates.texts), strict=True)
    day_first, timezone = settings.format.day_first, settings.format.timezone
    day_of, has_year = read_days(texts, day_first, grid, dates.column, settings.key_of("day_first"))
    if unread := [index for index, text in enumerate(texts) if text not in day_of]:
        raise unreadable_time(grid, dates.column, unread[0])
    days = np.array([day_of[text] for text in texts])
    zone = settings.own.file_timezone or stated_zone(grid, [dates.column]) or settings.reading.file_timezone
    is_utc = set(offsets) == {0} or (set(offsets) == {None} and zone == "UTC")
    clock = np.array([minute or 0 for minute in minutes])
    if is_utc and clock.any() and (clock < DAY - 1).all():  # 23:59 closes the date beside it.
        moments = days * DAY + clock
        days = (moments + (np.array(offsets_at(timezone, moments)) if timezone else DAY // 2 - 1)) // DAY
    return days, has_year


def _days_after(starts: np.ndarray, lasts: np.ndarray, grid: Grid, remarks: Remarks) -> np.ndarray:
    """An end date belongs to its period, unless the next period starts on it."""
    is_shared, is_followed = np.isin(lasts, starts) & (lasts > starts), np.isin(lasts + 1, starts)
    if is_shared.any():
        remarks.notes.append(
            f"{grid.place}: a day that ends a period and starts the next counts in the next."
        )
    as_most = is_shared.sum() > (is_followed & ~is_shared).sum()
    return lasts + ~(is_shared | (as_most & ~is_followed & (lasts > starts)))


def _are_ends(marks: np.ndarray, header: str, where: str, settings: Settings, remarks: Remarks) -> bool:
    """Whether the only date of each period is its end: by the key, the header, or the days of the month."""
    said = {*words(header)}
    closes = (_CLOSING_WORDS | _BILLING_WORDS) & said and not {"month", "period", *_OPENING_WORDS} & said
    if keyed := _keyed(settings):
        are_ends = keyed == "end"
    elif names_a_start(header):
        are_ends = False
    elif not (are_ends := bool(names_an_end(header) or closes or _are_firsts(marks + 1))):
        is_plain = _are_firsts(marks) and (_is_january(marks[0]) or not _is_january(marks[-1]))
        if not (is_plain or "month" in said):
            remarks.warnings.append(
                f"{where}: each date was taken as the start of its period. If it is the end, as the date of "
                f"a reading is, set {settings.key}.stamps=end. If not, set it to start."
            )
            return False
    remarks.notes.append(
        f"{where}: each date was taken as the {'end' if are_ends else 'start'} of its period."
    )
    return are_ends


def _other_ends(marks: np.ndarray, usual: int, direction: int) -> np.ndarray:
    """For each of the ordered dates, the next in a direction. Where that is missing, a usual period on."""
    steps = np.diff(marks)
    is_by_month = usual >= 28 and np.ptp(_days_into_month(marks)) == 0
    others = marks + direction * usual
    if is_by_month:
        others = _months_later(marks, direction * round(usual / _MONTH_DAYS))
    elif np.ptp(steps):  # Uneven periods that nearly make a year are taken to make one.
        near, far = (0, -1) if direction > 0 else (-1, 0)
        closing = years_later(int(marks[near]) * DAY, direction) // DAY
        if abs(closing - others[far]) <= min(SPARE_DAYS, usual // 4):
            others[far] = closing
    follows = steps <= _LONGEST_STEP * usual
    if direction > 0:
        return np.r_[np.where(follows, marks[1:], others[:-1]), others[-1]]
    return np.r_[others[0], np.where(follows, marks[:-1], others[1:])]


def _months(days: np.ndarray) -> np.ndarray:
    return days.astype("datetime64[D]").astype("datetime64[M]")


def _days_into_month(days: np.ndarray) -> np.ndarray:
    return days - _months(days).astype("datetime64[D]").astype(int)


def _months_later(days: np.ndarray, count: int) -> np.ndarray:
    return (_months(days) + count).astype("datetime64[D]").astype(int) + _days_into_month(days)


def _are_firsts(days: np.ndarray) -> bool:
    return not _days_into_month(days).any()


def _is_january(day: np.ndarray) -> bool:
    return bool(_months(day).astype(int) % 12 == 0)
