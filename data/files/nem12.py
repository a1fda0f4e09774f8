"""NEM12, Australia's meter format: a row 200 names a channel, and each row 300 is a day of it."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone

from data.errors import InputError
from data.files.channels import IMPORT, Reading, as_tabs
from data.files.sheets import Sheet, Tab
from data.spelling.dates import DAY

_MARKET_TIME = timezone(timedelta(hours=10))  # In every state, and all year.
_FLOWS = {"E": IMPORT, "B": "export", "Q": "reactive", "K": "reactive"}  # By the suffix's first letter.
_QUALITY = re.compile(r"[AEFNSV]\d{0,2}", re.IGNORECASE)
_NULL = "N"  # The quality of a reading that was never taken, whose value is written as 0.


def is_nem12(sheet: Sheet) -> bool:
    top = [row for _, row in sheet.filled[:20]]
    return any(row[0] == "200" and len(row) >= 9 for row in top) and any(
        row[0] == "300" and len(row) > 24 and any(map(_QUALITY.fullmatch, row[-5:])) for row in top
    )


def read_nem12(sheet: Sheet, notes: list[str]) -> dict[str, Tab]:
    return as_tabs(_readings(sheet), sheet.place, notes, sheet.delimiter)


def _readings(sheet: Sheet) -> Iterator[Reading]:
    channel: list[str] = []
    day: list[Reading] = []
    for number, row in sheet.filled:
        try:
            if row[0] == "200":
                channel = row
            elif row[0] == "300":
                yield from day
                day = _day(row, number, channel)
            elif row[0] == "400" and row[3].upper().startswith(
                _NULL
            ):  # The quality of part of the day above.
                for slot in range(int(row[1]) - 1, int(row[2])):
                    day[slot] = day[slot]._replace(value="")
        except (ValueError, IndexError, ZeroDivisionError):
            raise InputError(
                f"{sheet.place}, row {number} does not fit the NEM12 row 200 above it. A row 300 has a date "
                "such as 20240131, a value for each interval of that day, and a quality. Ask for the file "
                "again."
            ) from None
    yield from day


def _day(row: list[str], number: int, channel: list[str]) -> list[Reading]:
    identifier, suffix, unit, minutes = channel[1], channel[4], channel[7], int(channel[8])
    count = DAY // minutes
    values, quality = row[2 : 2 + count], row[2 + count]
    if not _QUALITY.fullmatch(quality):
        raise ValueError(quality)
    midnight = datetime.strptime(row[1], "%Y%m%d").replace(tzinfo=_MARKET_TIME)
    flow, is_null = _FLOWS.get(suffix[:1].upper(), "other"), quality.upper().startswith(_NULL)
    return [
        Reading(
            flow,
            f"{identifier} {suffix}",
            midnight + timedelta(minutes=slot * minutes),
            "" if is_null else value,
            unit,
            number,
        )
        for slot, value in enumerate(values)
    ]
