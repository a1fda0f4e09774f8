"""What the campus's wall clock shows in each hour of standard time. Tariffs follow that clock."""

from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from campuszero.data.parsing.zones import offsets_at, parse_zone, standard_offset


class SummerTime(NamedTuple):
    """What a table shows of summer time: a zone whose changes it follows, or else its offsets."""

    place: str
    zone: str | None = None
    minutes: np.ndarray | None = None  # In standard time and in order.
    ahead: np.ndarray | None = None  # Minutes ahead of standard time, from each of `minutes` on.
    is_left_in: bool = False  # The table names a zone with summer time, and shows no change to take out.


def hours_ahead(hours: np.ndarray, timezone: str | None, table: SummerTime | None) -> tuple[np.ndarray, str]:
    """How far the wall clock is ahead of these hours of standard time, and how that is known."""
    minutes, never = hours.astype("datetime64[m]").astype(int), np.zeros(len(hours), dtype=int)
    if table and table.is_left_in:
        return never, (
            f"{table.place} is in {table.zone} and shows no clock change, so its hours were taken as those "
            "of the wall clock."
        )
    if timezone and (table is None or isinstance(parse_zone(timezone), ZoneInfo)):
        ahead = _in_zone(minutes, timezone)
        if not ahead.any():
            return never, f"The wall clock is that of {timezone}, which has no summer time."
        return ahead, f"The wall clock is that of {timezone}, an hour ahead of the series in summer time."
    if table is None:
        return never, (
            "Summer time is unknown, so the hours of the series were taken as those of the wall clock; "
            "site.reading.timezone gives it."
        )
    if table.zone:
        ahead = _in_zone(minutes, table.zone)
    else:
        assert table.minutes is not None
        assert table.ahead is not None
        ahead = table.ahead[np.maximum(np.searchsorted(table.minutes, minutes, "right") - 1, 0)] // 60
    return ahead, f"The wall clock is that of {table.place}, an hour ahead of the series in summer time."


def _in_zone(minutes: np.ndarray, zone: str) -> np.ndarray:
    winter = standard_offset(zone, int(minutes.min()))
    return np.maximum(np.array(offsets_at(zone, minutes - winter)) - winter, 0) // 60
