"""NEM12, Australia's meter format: a row 200 names a channel, and each row 300 is a day of it."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from functools import partial
from typing import NamedTuple

from campuszero.data.files.channels import IMPORT, Channel, Export, Reading
from campuszero.data.files.sheets import Sheet, Tab
from campuszero.data.parsing.dates import DAY
from campuszero.errors import InputError

MARKET_OFFSET = 600  # Minutes from UTC, in every state and all year.
_MARKET_TIME = timezone(timedelta(minutes=MARKET_OFFSET))
_FLOWS = {"E": IMPORT, "B": "export", "Q": "reactive", "K": "reactive"}  # By the suffix's first letter.
_QUALITY = re.compile(r"[AEFNSV]\d{0,2}", re.IGNORECASE)
_NULL = "N"  # The quality of a reading that was never taken, whose value is written as 0.


def is_nem12(sheet: Sheet) -> bool:
    top = [row for _, row in sheet.filled[:20]]
    return any(row[0] == "200" and len(row) >= 9 for row in top) and any(
        row[0] == "300" and len(row) > 24 and any(map(_QUALITY.fullmatch, row[-5:])) for row in top
    )


class _Day(NamedTuple):
    midnight: datetime
    values: list[str]
    unit: str
    number: int


def read_nem12(sheet: Sheet, notes: list[str]) -> dict[str, Tab]:
    channels = [
        Channel(
            name=f"{identifier} {suffix}",
            point=identifier,
            fuel="electricity",
            flow=_FLOWS.get(suffix[:1].upper(), "other"),
            unit=days[0].unit if days else "",
            seconds=60 * DAY // len(days[0].values) if days else 0,
            size=sum(len(day.values) for day in days),
            readings=partial(_readings, days),
        )
        for (identifier, suffix), days in _days(sheet).items()
    ]
    return Export(sheet.place, channels, sheet.delimiter).tabs(notes)


def _days(sheet: Sheet) -> dict[tuple[str, str], list[_Day]]:
    """The days of each channel, by the connection's identifier and the channel's suffix."""
    channels: dict[tuple[str, str], list[_Day]] = {}
    details: list[str] = []
    days: list[_Day] = []
    for number, row in sheet.filled:
        try:
            if row[0] == "200":
                details, days = row, channels.setdefault((row[1], row[4]), [])
            elif row[0] == "300":
                days.append(_day(row, number, details))
            elif row[0] == "400" and row[3].upper().startswith(_NULL):  # On part of the day above.
                for slot in range(int(row[1]) - 1, int(row[2])):
                    days[-1].values[slot] = ""
        except (ValueError, IndexError, ZeroDivisionError):
            raise InputError(
                f"{sheet.place}, row {number} does not fit the NEM12 row 200 above it. A row 300 has a date "
                "such as 20240131, a value for each interval of that day, and a quality. Ask for the file "
                "again."
            ) from None
    return channels


def _day(row: list[str], number: int, details: list[str]) -> _Day:
    unit, (count, rest) = details[7], divmod(DAY, int(details[8]))
    values, quality = row[2 : 2 + count], row[2 + count]
    if rest or count < 1 or not _QUALITY.fullmatch(quality):
        raise ValueError(quality)
    midnight = datetime.strptime(row[1], "%Y%m%d").replace(tzinfo=_MARKET_TIME)
    return _Day(midnight, [""] * count if quality.upper().startswith(_NULL) else values, unit, number)


def _readings(days: list[_Day]) -> Iterator[Reading]:
    for midnight, values, unit, number in days:
        step = timedelta(days=1) / len(values)
        for slot, value in enumerate(values):
            yield Reading(midnight + slot * step, value, unit, number)
