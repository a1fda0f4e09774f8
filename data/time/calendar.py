"""The one calendar of all series: from 1 January, as a rule without 29 February."""

import numpy as np

from campuszero.data.parsing.dates import DAY
from campuszero.errors import InputError


class IncompleteYearError(InputError):
    """A table lacks too much of a year."""


def is_leap_day(moments: np.ndarray) -> np.ndarray:
    months = moments.astype("datetime64[M]")
    return (months.astype(int) % 12 == 1) & ((moments.astype("datetime64[D]") - months).astype(int) == 28)


def years_later(minute: int, years: int) -> int:
    """The same date and time in another year, both as minutes since 1970."""
    month = np.datetime64(minute, "m").astype("datetime64[M]")
    return minute + int(((month + 12 * years).astype("datetime64[m]") - month).astype(int))


def fullest_year(minutes: np.ndarray, first: int, end: int) -> str:
    """The first day of a year between `first` and `end` in which `minutes` miss the fewest hours.

    Of equally full years it is the latest that is tried: the one up to `end`, and those from each month.
    """
    last = years_later(end, -1) // DAY * DAY
    last -= DAY * (years_later(last, 1) > end)  # The year before has no 29 February.
    months = np.arange(
        *np.array([first, last], dtype="datetime64[m]").astype("datetime64[M]") + np.array([0, 1])
    )
    starts = [
        last,
        *(start for start in months.astype("datetime64[m]").astype(int)[::-1].tolist() if start >= first),
    ]
    hours = np.unique(minutes // 60) * 60

    def missing_hours(start: int) -> int:
        stop = years_later(start, 1)
        return (stop - start) // 60 - int(np.searchsorted(hours, stop) - np.searchsorted(hours, start))

    return str(np.datetime64(min(starts, key=missing_hours) // DAY, "D"))


def minutes_from_new_year(minute: int) -> int:
    """The distance to the nearest 1 January, 00:00."""
    year = np.datetime64(minute, "m").astype("datetime64[Y]")
    return min(abs(minute - int((year + later).astype("datetime64[m]").astype(int))) for later in (0, 1))


def january_index(hours: np.ndarray) -> int:
    """Which of a year's hours is the midnight nearest after New Year."""
    midnights = np.flatnonzero(hours == hours.astype("datetime64[D]"))
    return int(midnights[(hours[midnights] - hours[midnights].astype("datetime64[Y]")).argmin()])


def weekdays_of(moments: np.ndarray) -> np.ndarray:
    """Monday is 0."""
    return (moments.astype("datetime64[D]").astype(int) + 3) % 7  # 1970 began on a Thursday.
