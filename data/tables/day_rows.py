"""Tables with a row for each day and a column for each interval, as many utilities export them."""

import re

from campuszero.data.files.sheets import Sheet
from campuszero.data.parsing.cells import is_moment, numeral
from campuszero.data.parsing.dates import DAY, clock_text, split_stamp
from campuszero.data.tables.grid import Grid, words
from campuszero.data.tables.statements import as_lines

_HEADER_ROWS_SEARCHED = 30
_METER = {"account", "id", "meter", "mpan", "nmi", "no", "number", "serial"}
_NUMBERED = re.compile(r"(?:h[ehr]?|hour|period)?[ _]?(\d\d?)", re.IGNORECASE)


def unfold_days(sheet: Sheet) -> Grid | None:
    """Such a table with a row for each interval instead, or None if the sheet holds none."""
    filled = sheet.filled
    for index, (_, header) in enumerate(filled[:_HEADER_ROWS_SEARCHED]):
        if not (intervals := _interval_columns(header)):
            continue
        labels = [column for column in range(len(header)) if column not in intervals]
        padded = [(number, row + [""] * len(header)) for number, row in filled[index + 1 :]]
        days = [(number, row) for number, row in padded if any(is_moment(row[column]) for column in labels)]
        if not days:
            continue
        labels = [  # A meter's number, but not a day's total.
            column
            for column in labels
            if not numeral(days[0][1][column]) or (set(words(header[column])) <= _METER and header[column])
        ]
        clocks = [clock_text(minute) for minute in range(0, DAY, DAY // len(intervals))]
        return Grid(
            place=sheet.place,
            title=as_lines([row for _, row in filled[:index]]),
            headers=(*(header[column] for column in labels), "time", "value"),
            rows=[
                [*(row[column] for column in labels), clock, row[interval]]
                for _, row in days
                for clock, interval in zip(clocks, intervals, strict=True)
            ],
            row_numbers=[number for number, _ in days for _ in intervals],
            last_row_number=days[-1][0],
            delimiter=sheet.delimiter,
            footer=as_lines([row for number, row in filled[index + 1 :] if number > days[-1][0]]),
        )
    return None


def _interval_columns(header: list[str]) -> range | None:
    """The columns headed by a day's intervals in order, from its first one's start or end."""
    for count in (96, 48, 24):
        if len(header) <= count:
            continue
        step = DAY // count
        minutes = [_minute_named(cell, step) for cell in header]
        for first in range(1, len(minutes) - count + 1):
            origin = minutes[first]
            if origin in (0, step) and all(
                minute is not None and (minute - origin - step * slot) % DAY == 0
                for slot, minute in enumerate(minutes[first : first + count])
            ):
                return range(first, first + count)
    return None


def _minute_named(cell: str, step: int) -> int | None:
    """The minute of the day in a header that is a time (00:30) or an interval's number (1, H1, HE 1)."""
    numbered = _NUMBERED.fullmatch(cell)
    return step * int(numbered[1]) if numbered else split_stamp(cell)[1]
