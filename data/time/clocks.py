"""From the clock that a table shows to the campus's standard time."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from campuszero.data.files.channels import HEADERS
from campuszero.data.files.nem12 import MARKET_OFFSET
from campuszero.data.parsing.dates import DAY
from campuszero.data.parsing.zones import ABBREVIATIONS, parse_zone, spell_offset, standard_offset
from campuszero.data.settings import Remarks, Settings, name_rows
from campuszero.data.tables.grid import Grid
from campuszero.data.time import summer
from campuszero.data.time.points import Points, spell
from campuszero.data.time.stamps import Stamps
from campuszero.data.time.wall import SummerTime

_MERGED = 1.6  # An hour with so many times the values beside it holds the sum of two.


@dataclass
class Clock:
    """Converts the times of one table, and says what it did."""

    grid: Grid
    settings: Settings
    remarks: Remarks
    shown: SummerTime | None = None  # Set once the times are converted.

    def to_standard(
        self, points: Points, in_use: np.ndarray, stamps: Stamps, step: int, ends: bool
    ) -> Points:
        """The points in standard time. Only those `in_use` are evidence of clock changes."""
        if stamps.utc_offsets is not None:
            return self._by_offsets(points, stamps.utc_offsets[points.rows])
        first, timezone = int(points.minutes[in_use].min()), self.settings.format.timezone
        zone, is_set = self._zone(stamps.zone, first)
        clock = None
        if zone and is_set:
            if any(summer.changes(zone, first, int(points.minutes[in_use].max()))):
                clock = summer.find_wall_clock(points[in_use], step, zone)
                clock = clock or summer.WallClock(zone, int(ends))
        elif zone != "UTC":
            clock = summer.find_wall_clock(points[in_use], step, _rules(zone, timezone, first))
        if clock:
            points = self._without_summer(points, clock, is_set)
        elif timezone and not zone:
            self._note_assumption("the times state no zone and show no clock change")
        elif zone and "/" in zone and any(summer.changes(zone, first, first + 366 * DAY)):
            self.shown = SummerTime(self.grid.place, zone, is_left_in=True)
        return points.at(points.minutes + self._shift(zone, first, step))

    def without_stamps(self, points: Points, stated: str | None) -> tuple[Points, int]:
        """Counted rows in standard time, and the minutes by which their zone moved them.

        Their clock follows summer time only if the series' own key says so.
        """
        first, last = int(points.minutes[0]), int(points.minutes[-1])
        zone, _ = self._zone(stated, first)
        if not zone and self.settings.format.timezone:
            self._note_assumption("there are no timestamps")
        if zone and self.settings.own.file_timezone and any(summer.changes(zone, first, last)):
            points = self._without_summer(points, summer.WallClock(zone, 0), is_set=True)
        shift = self._shift(zone, first, 60) // 60 * 60
        return points.at(points.minutes + shift), shift

    def _zone(self, stated: str | None, first: int) -> tuple[str | None, bool]:
        """The table's zone, by its own key, its text or `site.reading`, and whether a key gave it."""
        own = self.settings.own.file_timezone
        if own and stated and standard_offset(own, first) != standard_offset(stated, first):
            self._warn_of_overruling(stated)
        keyed = own or (None if stated else self.settings.reading.file_timezone)
        return keyed or stated, bool(keyed)

    def _warn_of_overruling(self, stated: str) -> None:
        self.remarks.warnings.append(
            f"{self.grid.place} says {stated}, and was read as {self.settings.own.file_timezone} because of "
            f"{self.settings.key}.file_timezone."
        )

    def _by_offsets(self, points: Points, offsets: np.ndarray) -> Points:
        if own := self.settings.own.file_timezone:
            keyed, stated = standard_offset(own, int(points.minutes.min())), int(offsets.min())
            # NEM12 files state no zone, and only their format puts them in market time.
            if keyed != stated and self.grid.headers == HEADERS and (offsets == MARKET_OFFSET).all():
                self._warn_of_overruling(spell_offset(stated))
                offsets = np.full_like(offsets, keyed)
            elif keyed != stated:
                self.remarks.warnings.append(
                    f"{self.settings.key}.file_timezone is not used: the times in {self.grid.place} state "
                    "their offsets from UTC."
                )
        winter, lengths = int(offsets.min()), np.diff(np.unique(points.minutes))
        shift = self._shift(
            spell_offset(winter), int(points.minutes.min()), int(lengths.min(initial=60)), np.ptp(offsets) > 0
        )
        minutes = points.minutes - offsets + winter + shift
        if np.ptp(offsets) > 0:
            order = np.argsort(minutes)
            self._note_summer(SummerTime(self.grid.place, None, minutes[order], offsets[order] - winter))
        return points.at(minutes)

    def _shift(self, zone: str | None, first: int, step: int, is_local: bool = False) -> int:
        """Minutes from a zone's standard time to the campus's."""
        timezone, place = self.settings.format.timezone, self.grid.place
        if zone is None:
            return 0
        if timezone is None:
            if zone.upper() in ("UTC", "GMT", "ETC/UTC") and not is_local:
                self.remarks.warnings.append(
                    f"{place}: the times are in UTC and were left so. If the campus is in another zone, set "
                    f"{self.settings.key_of('timezone')}, or these hours will not line up with other files."
                )
            return 0
        shift = standard_offset(timezone, first) - standard_offset(zone, first)
        if zone in ABBREVIATIONS and abs(shift) > 240:  # As CST is in China.
            self._note_assumption(f"{zone} names several zones")
            return 0
        early = f", and lie {shift % step} minutes early to fit its hours" if shift % step else ""
        if shift:
            self.remarks.notes.append(
                f"{place}: times in {zone} were converted to the standard time of {timezone}{early}."
            )
        return shift

    def _without_summer(self, points: Points, clock: summer.WallClock, is_set: bool) -> Points:
        springs, autumns = summer.changes(clock.zone, int(points.minutes.min()), int(points.minutes.max()))
        self._note_summer(SummerTime(self.grid.place, clock.zone))
        skipped = summer.in_hour(points.minutes - clock.lag, springs)
        if len((written := points[skipped].with_values).rows):
            rows = name_rows(np.array(self.grid.row_numbers)[written.rows])
            said = f"{self.grid.place}: left out {rows}, in the hour that the clocks skip."
            if is_set and written.values.any():
                winter = spell_offset(standard_offset(clock.zone, springs[0]))
                self.remarks.warnings.append(
                    f"{said} If the table has no summer time, its zone is {winter}, not {clock.zone}."
                )
            else:
                self.remarks.notes.append(said)
        points = points[~skipped]
        for hour in autumns:
            points = self._split_if_merged(points, points.minutes - clock.lag, hour)
        return points.at(points.minutes - summer.summer_minutes(points.minutes, clock))

    def _split_if_merged(self, points: Points, minutes: np.ndarray, hour: int) -> Points:
        """An export with 24 hours in every day may add up the hour that comes twice."""
        inside = summer.in_hour(minutes, [hour])
        beside = [points.values[summer.in_hour(minutes, [hour + away])] for away in (-60, 60)]
        once = inside.any() and inside.sum() == len(beside[0]) == len(beside[1])
        if not (once and 0 < _MERGED * max(map(np.mean, beside)) < points.values[inside].mean()):
            return points
        self.remarks.notes.append(
            f"{self.grid.place}: the hour from {spell(hour)} comes twice and has one double value, which was "
            "split between the two."
        )
        halved = Points(points.minutes, np.where(inside, points.values / 2, points.values), points.rows)
        return halved[np.r_[np.arange(len(inside)), np.flatnonzero(inside)]]

    def _note_summer(self, shown: SummerTime) -> None:
        self.shown = shown
        self.remarks.notes.append(
            f"{self.grid.place}: the clock changes for summer; all hours were put on standard time."
        )

    def _note_assumption(self, reason: str) -> None:
        self.remarks.notes.append(
            f"{self.grid.place}: {reason}, so the hours were taken as the standard time of "
            f"{self.settings.format.timezone}. If they are on another clock, such as UTC, set "
            f"{self.settings.key}.file_timezone."
        )


def _rules(stated: str | None, timezone: str | None, first: int) -> str | None:
    """The zone whose clock changes a table would follow, if that is known. A bare offset has none."""
    if stated and "/" in stated:
        return stated
    if not timezone or (stated and standard_offset(stated, first) != standard_offset(timezone, first)):
        return None
    return timezone if isinstance(parse_zone(timezone), ZoneInfo) else None
