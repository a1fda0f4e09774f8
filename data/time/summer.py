"""Telling from a table's rows whether its clock follows summer time, and taking that out."""

from datetime import datetime, timedelta
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from campuszero.data.parsing.dates import DAY
from campuszero.data.parsing.zones import offset_of, parse_zone
from campuszero.data.time.points import Points

# Between them, these zones change the clocks at the hours on which most campuses do.
_USUAL_ZONES = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Athens",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
    "America/Santiago",
    "Asia/Jerusalem",
    "Africa/Cairo",
)
_EPOCH = datetime(1970, 1, 1)


class WallClock(NamedTuple):
    zone: str
    lag: int  # 1 where a stamp at the moment of a change still shows the old time, as an interval's end may.


def find_wall_clock(points: Points, step: int, zone: str | None) -> WallClock | None:
    """The clock that the rows follow, if they show its changes: that of `zone`, or else a usual one.

    Spring shows as just the skipped hour without values, or with zeros. Autumn shows as just one hour twice.
    Where the zone is given, weaker signs are enough, since fewer hours can show them by chance.
    """
    valued = points.with_values
    if not len(valued.minutes):
        return None
    distinct, counts = np.unique(valued.minutes, return_counts=True)
    holes, zero_holes = (
        _hour_holes(distinct, step),
        _hour_holes(np.unique(valued.minutes[valued.values != 0]), step),
    )
    zeros_are_rare = len(zero_holes) - len(holes) <= (30 if zone else 4)
    best, best_score = None, 0
    for name, lag in product([zone] if zone else _USUAL_ZONES, (0, 1)):
        springs, autumns = changes(name, int(distinct[0]), int(distinct[-1]))
        twice = any(_is_doubled(distinct - lag, counts, hour) for hour in autumns)
        dead = [hour for hour in springs if not valued.values[in_hour(valued.minutes - lag, [hour])].any()]
        absent = [hour for hour in dead if not in_hour(distinct - lag, [hour]).any()]
        skipped = _is_among(absent, holes - lag) or (zeros_are_rare and _is_among(dead, zero_holes - lag))
        if zone:
            is_shown = skipped or twice or (bool(absent) and counts.max() > 1)
        else:
            is_shown = skipped or (twice and len(dead) > len(absent))
        if is_shown and (score := 1 + 2 * skipped + 2 * twice + bool(dead)) > best_score:
            best, best_score = WallClock(name, lag), score
    return best


def _hour_holes(minutes: np.ndarray, step: int) -> np.ndarray:
    """The stamps on both sides of each gap of exactly an hour."""
    lengths = np.diff(minutes)
    holes = np.flatnonzero(
        (lengths == 60 + step) | ((lengths == 60 + np.roll(lengths, 1)) & (lengths <= 120))
    )
    return np.c_[minutes[holes], minutes[holes + 1]]


def _is_among(hours: list[int], holes: np.ndarray) -> bool:
    return any(((holes[:, 0] < hour) & (holes[:, 1] >= hour + 60)).any() for hour in hours)


def _is_doubled(minutes: np.ndarray, counts: np.ndarray, hour: int) -> bool:
    inside, beside = in_hour(minutes, [hour]), in_hour(minutes, [hour - 60, hour + 60])
    return bool(inside.any() and beside.any() and counts[inside].min() > counts[beside].max())


def in_hour(minutes: np.ndarray, hours: list[int]) -> np.ndarray:
    """Which minutes lie in any of the hours that start at these minutes."""
    return np.isin(minutes - minutes % 60, hours)


def changes(zone: str, first: int, last: int) -> tuple[list[int], list[int]]:
    """The wall-clock hours that a zone skips, and those that it has twice, between two minutes."""
    found = [change for day in range(first // DAY, last // DAY + 1) for change in _changes_on(zone, day)]
    return [hour for hour, skips in found if skips], [hour for hour, skips in found if not skips]


@lru_cache(maxsize=16384)
def _changes_on(zone: str, day: int) -> tuple[tuple[int, bool], ...]:
    if _offsets(day * DAY, zone)[0] == _offsets((day + 1) * DAY, zone)[1]:
        return ()
    hours = {hour: _offsets(hour, zone) for hour in range(day * DAY, (day + 1) * DAY, 60)}
    return tuple((hour, before < after) for hour, (before, after) in hours.items() if before != after)


def _offsets(minute: int, zone: str) -> tuple[int, int]:
    """A wall-clock time's offset from UTC before and after a change; the two are equal at other times."""
    moment = (_EPOCH + timedelta(minutes=minute)).replace(tzinfo=parse_zone(zone))
    return offset_of(moment), offset_of(moment.replace(fold=1))


def summer_minutes(minutes: np.ndarray, clock: WallClock) -> np.ndarray:
    """How far each stamp is ahead of standard time."""
    hours, hour_of_row = np.unique((minutes - clock.lag) // 60, return_inverse=True)
    on_day = {day: _offsets(day * DAY, clock.zone) for day in set((hours // 24).tolist())}
    offsets = np.array(
        [
            _offsets(60 * hour, clock.zone) if _changes_on(clock.zone, hour // 24) else on_day[hour // 24]
            for hour in hours.tolist()
        ]
    )[hour_of_row]
    is_later = _in_second_pass(minutes, np.flatnonzero(offsets[:, 0] > offsets[:, 1]))
    return np.where(is_later, offsets[:, 1], offsets[:, 0]) - offsets.min()


def _in_second_pass(minutes: np.ndarray, twice: np.ndarray) -> np.ndarray:
    """Which rows come after the clocks went back: the later half of the rows for a time that comes `twice`.

    Where a table goes through that night again, as for another meter, each run of rows is halved by itself.
    """
    is_later = np.zeros(len(minutes), dtype=bool)
    runs = np.cumsum(np.diff(twice, prepend=-1) > 1)
    for minute in np.unique(minutes[twice]):
        own = minutes[twice] == minute
        groups = [twice[own & (runs == run)] for run in np.unique(runs[own])]
        for rows in [twice[own]] if any(len(rows) % 2 for rows in groups) else groups:
            is_later[rows[max(len(rows) // 2, 1) :]] = True
    return is_later
