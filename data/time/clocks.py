"""Taking clock changes out of timestamps, so that the whole year runs on local standard time."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from data.spelling.dates import DAY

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


def from_offsets(minutes: np.ndarray, utc_offsets: np.ndarray, timezone: str | None) -> np.ndarray:
    """Standard time from stamps that state their offset: that of `timezone`, else the file's winter time."""
    utc = minutes - utc_offsets
    if timezone is None:
        return utc + utc_offsets.min()
    # One of three moments four months apart is in winter, in either hemisphere.
    moments = (datetime.fromtimestamp(60 * (int(utc.min()) + DAY * day), UTC) for day in (0, 120, 240))
    return utc + min(_offset(moment.astimezone(ZoneInfo(timezone))) for moment in moments)


def from_wall_clock(
    minutes: np.ndarray, has_value: np.ndarray, step: int, timezone: str | None
) -> np.ndarray | None:
    """Standard time from stamps in file order that follow summer time, or None if they do not.

    They follow it if their values skip the hour that a zone skips in spring: just that hour, unless the
    zone is given and the stamps repeat. Stamps at the end of their intervals may do so one step late.
    """
    distinct = np.unique(minutes[has_value])
    skips = np.flatnonzero(np.diff(distinct) > 60)
    if not (timezone and len(distinct) < has_value.sum()):
        skips = skips[np.diff(distinct)[skips] == 60 + step]
    for name in [timezone] if timezone else _USUAL_ZONES:
        zone = ZoneInfo(name)
        for lag in (0, step):
            if any(
                _holds_skipped_hour(distinct[skip] + step - lag, distinct[skip + 1] - lag, zone)
                for skip in skips
            ):
                return _standard_time(minutes - lag, zone) + lag
    return None


def _offset(moment: datetime) -> int:
    return (moment.utcoffset() or timedelta()) // timedelta(minutes=1)


def _offsets(minute: int, zone: ZoneInfo) -> tuple[int, int]:
    """A wall-clock time's offset from UTC before and after a change; the two are equal at other times."""
    moment = (_EPOCH + timedelta(minutes=minute)).replace(tzinfo=zone)
    return _offset(moment), _offset(moment.replace(fold=1))


def _holds_skipped_hour(first: int, end: int, zone: ZoneInfo) -> bool:
    """Whether the clocks go forward by a whole hour between two wall-clock times."""
    return _offsets(int(first), zone)[0] < _offsets(int(end) - 1, zone)[1] and -first % 60 + 60 <= end - first


def _standard_time(minutes: np.ndarray, zone: ZoneInfo) -> np.ndarray:
    """In the hour that comes twice, a stamp's first row is in summer time and its second is not."""
    hours, hour_of_row = np.unique(minutes // 60, return_inverse=True)
    offsets = np.array([_offsets(60 * hour, zone) for hour in hours.tolist()])
    is_repeat = np.ones(len(minutes), dtype=int)
    is_repeat[np.unique(minutes, return_index=True)[1]] = 0
    return minutes - offsets[hour_of_row, is_repeat] + offsets.min()
