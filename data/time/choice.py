"""Choosing the columns that say when each value was measured, in a table that has several dates or times."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from campuszero.data.parsing.dates import split_stamp
from campuszero.data.settings import Settings
from campuszero.data.tables.grid import Grid, words
from campuszero.data.time.columns import (
    TimeTexts,
    find_clocks,
    find_dates,
    names_a_start,
    names_an_end,
    time_columns,
)
from campuszero.errors import InputError

# Headers of the times at which a row was written, corrected or billed.
_BOOKKEEPING = re.compile(
    r"revis|updat|modif|changed|creat|export|extract|download|upload|loaded|publi|issue|insert|ingest|receiv"
    r"|retriev|process|generated|version|bill|invoic|statement|\bdue\b|\bas of\b|anderung|erstell|abrechn"
)
_GENERAL_WORDS = {"date", "time", "day", "hour", "of"}


@dataclass(frozen=True, eq=False)
class Candidate:
    """A column of dates, with a column of times of day if it needs one and the table has one."""

    grid: Grid
    dates: TimeTexts
    clock: TimeTexts | None = None

    @property
    def columns(self) -> list[int]:
        return [part.column for part in (self.dates, self.clock) if part]

    @cached_property
    def headers(self) -> list[str]:
        return [self.grid.headers[column] for column in self.columns]

    @cached_property
    def count(self) -> int:
        """The number of different moments."""
        return len(set(zip(*(part.texts for part in (self.dates, self.clock) if part), strict=True)))

    @cached_property
    def minutes(self) -> list[int]:
        """A sample of the times of day."""
        return _minutes(self.clock or self.dates)


# What speaks for a candidate among those that are left, the weightiest first.
_MERITS: list[Callable[[Candidate, list[Candidate]], object]] = [
    lambda one, _: one.count >= 20,
    lambda one, _: len(set(one.minutes)) > 1 and one.count >= 8 * _count_days(one.dates),
    lambda one, left: one.count >= 0.9 * min(8760, max(other.count for other in left)),
    lambda one, _: not _is_bookkeeping(one.headers[0]),
    lambda one, _: _is_regular(one.minutes),
    lambda one, left: one.count >= 0.9 * max(other.count for other in left),
    lambda one, _: not any(map(_is_bookkeeping, one.headers)),
    lambda one, _: _is_matched(one),
    lambda one, _: not one.dates.is_from_numbers,
    lambda one, _: not (one.clock and one.clock.is_from_numbers),
    # A meter may be read long after the interval.
    lambda one, _: "read" not in words(one.headers[0]) or "local" in words(one.headers[0]),
    lambda one, _: not _is_utc(one.grid, one.columns[-1]),
    lambda one, _: not any(map(names_an_end, one.headers)),
    lambda one, _: "local" in words(" ".join(one.headers)),
    lambda one, _: one.clock and set.intersection(*({*words(text)} for text in one.headers)) - _GENERAL_WORDS,
    lambda one, _: any(map(names_a_start, one.headers)),
]


def choose_times(grid: Grid) -> tuple[Candidate, list[int]] | None:
    """The likeliest columns of the table's times, and the other columns of dates or times."""
    dates = find_dates(grid)
    bare = [one for one in dates if len(set(_minutes(one))) < 2]
    clocks = find_clocks(grid) if bare else []
    candidates = [
        Candidate(grid, one, clock) for one in bare for clock in clocks if clock.column != one.column
    ]
    candidates += [Candidate(grid, one) for one in dates]
    if not candidates:
        return None
    left = candidates
    for merit in _MERITS:
        if len(left) > 1:
            left = [one for one in left if merit(one, left)] or left
    others = {column for one in candidates for column in one.columns} - {*left[0].columns}
    return left[0], sorted(others)


def _minutes(times: TimeTexts) -> list[int]:
    return [minute for text in times.sample if (minute := split_stamp(text)[1]) is not None]


def _count_days(times: TimeTexts) -> int:
    return len({split_stamp(text)[0] for text in set(times.texts)})


def _is_bookkeeping(header: str) -> bool:
    return bool(_BOOKKEEPING.search(" ".join(words(header))))


def _is_regular(minutes: list[int]) -> bool:
    """Whether times lie whole multiples of five minutes apart, as intervals do and log entries do not."""
    return max(Counter(minute % 5 for minute in minutes).values(), default=0) >= 0.9 * len(minutes)


def _is_utc(grid: Grid, column: int) -> bool:
    in_cells = {split_stamp(cell)[2] for cell in grid.samples[column]} == {0}
    return in_cells or bool({"utc", "gmt"} & set(words(grid.headers[column])))


def _is_matched(one: Candidate) -> bool:
    """Whether the date and the time are on one clock, and at one end of the interval."""
    date, time = one.headers[0], one.headers[-1]
    is_crossed = (names_an_end(date) and not names_an_end(time)) or (
        names_a_start(date) and names_an_end(time)
    )
    return not is_crossed and len({_is_utc(one.grid, column) for column in one.columns}) == 1


def with_chosen_times(grid: Grid, settings: Settings) -> Grid:
    """The table with all its columns of times emptied but those that `time_column` names."""
    if (wanted := settings.own.time_column) is None:
        return grid
    times, kept = time_columns(grid), set()
    for name in map(str, wanted if isinstance(wanted, tuple) else (wanted,)):
        found = [int(name) - 1] if name.isdecimal() else grid.find(name)
        if len(found) != 1 or not 0 <= found[0] < len(grid.headers):
            raise InputError(
                f"{settings.key}.time_column: {name!r} is not one column of {grid.place}. Give a header or "
                f"its position: {grid.listing()}."
            )
        kept.add(found[0])
    times |= {one.column for one in (*find_dates(grid), *find_clocks(grid))}

    def emptied(cells: Sequence[str]) -> list[str]:
        return ["" if column in times and column not in kept else cell for column, cell in enumerate(cells)]

    chosen = replace(grid, headers=tuple(emptied(grid.headers)), rows=list(map(emptied, grid.rows)))
    if not find_dates(chosen):
        raise InputError(
            f"{settings.key}.time_column names no column of dates in {grid.place}. If dates and times stand "
            f"apart, list both: {grid.listing()}."
        )
    return chosen
