"""Time zones, as config keys and the text around a table spell them."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from campuszero.data.parsing.dates import utc_offset

_FIXED = r"(?i:utc|gmt)(?: ?[-+] ?\d\d?(?::?\d\d)?)?"
_NAMED = r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Canada|Etc)(?:/[A-Z][\w+-]*)+"
# Hours from UTC in standard time. Some of these letters name another zone elsewhere.
ABBREVIATIONS = {"PST": -8, "MST": -7, "CST": -6, "EST": -5, "WET": 0, "CET": 1, "EET": 2, "AEST": 10}
ZONE = rf"(?<![^\W_])(?:{_FIXED}|{_NAMED}|{'|'.join(ABBREVIATIONS)})(?![^\W_])"


def parse_zone(text: str) -> tzinfo | None:
    """The zone that a text such as Europe/Berlin, UTC or UTC-5 names, if it names one."""
    if re.fullmatch(_FIXED, text):
        minutes = utc_offset("UTC" + text[3:].replace(" ", "")) or 0
        return timezone(timedelta(minutes=minutes)) if abs(minutes) <= 14 * 60 else None
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        return None


def offset_of(moment: datetime) -> int:
    """Minutes ahead of UTC."""
    return (moment.utcoffset() or timedelta()) // timedelta(minutes=1)


def offsets_at(name: str, utc_minutes: Iterable[int]) -> list[int]:
    """A zone's minutes ahead of UTC at each of some minutes since 1970."""
    zone, epoch = parse_zone(name), datetime(1970, 1, 1, tzinfo=UTC)
    return [offset_of((epoch + timedelta(minutes=int(minute))).astimezone(zone)) for minute in utc_minutes]


def standard_offset(name: str, minute: int) -> int:
    """A zone's minutes ahead of UTC in its winter, in the year that follows a minute since 1970."""
    if name in ABBREVIATIONS:
        return 60 * ABBREVIATIONS[name]
    # One of three moments four months apart is in winter, in either hemisphere.
    start, zone = datetime(1970, 1, 1) + timedelta(minutes=minute), parse_zone(name)
    return min(offset_of((start + timedelta(days)).replace(tzinfo=zone)) for days in (0, 120, 240))


def spell_offset(minutes: float) -> str:
    """UTC, UTC-5 or UTC+5:30."""
    hours, rest = divmod(round(abs(minutes)), 60)
    return f"UTC{'-' if minutes < 0 else '+'}{hours}{f':{rest:02}' if rest else ''}" if minutes else "UTC"
