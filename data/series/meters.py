"""Long tables, with a row for each meter and time: telling the meters apart, and choosing among them."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from campuszero.data.parsing.cells import is_missing
from campuszero.data.parsing.units import find_unit
from campuszero.data.settings import Remarks, Settings, name_rows, name_some
from campuszero.data.tables.grid import Grid, fits_pattern, words
from campuszero.data.time.columns import time_columns
from campuszero.data.time.stamps import Stamps, read_stamps
from campuszero.errors import InputError

NAMING_WORDS = {"account", "building", "channel", "id", "meter", "mpan", "name", "nmi", "serial", "site"}
_TOTAL_WORDS = {"total", "totals", "sum", "gesamt", "summe"}
_OTHER_FLOWS = {"export", "exported", "generation", "production", "pv", "reactive", "received", "solar"}
_CARRIER_WORDS = {"chilled", "cooling", "electric", "electricity", "gas", "heat", "steam", "water"}
_MANY_REPEATS = 0.01  # Of the rows, for a table to hold several meters; a clock change makes fewer.
_FEWEST_ROWS = 24  # Of a meter.
_FEWEST_BILLS = 4
_FUEL_WORDS = {"commodity", "fuel", "service", "utility"}


@dataclass(frozen=True)
class _Meter:
    name: str
    labels: tuple[str, ...]  # The name, and every cell that is the same in all of its rows.
    rows: list[int]

    def fits(self, pattern: str) -> bool:
        return fits_labels(pattern, self.labels)


def fits_labels(pattern: str, labels: Sequence[str]) -> bool:
    """Whether a value of the key `meter` fits any of a meter's labels."""
    if "*" in pattern:
        return any(fits_pattern(pattern, label) for label in labels)
    return any(label == pattern or words(label) == words(pattern) != [] for label in labels)


def choose_meters(grid: Grid, column: int, name: str, settings: Settings, remarks: Remarks) -> list[Grid]:
    """A table for each meter that the key `meter` names. A table of one meter needs no key."""
    patterns, key = settings.own.meter, f"{settings.key}.meter"
    stamps = read_stamps(grid, settings.format.day_first, settings.key_of("day_first"))
    fewest = _FEWEST_BILLS if stamps and stamps.are_days_apart else _FEWEST_ROWS
    meters = _meters(grid, column, stamps, fewest, settings)
    names = name_some([meter.name for meter in meters])
    if patterns is None:
        if len(meters) < 2 or settings.own.doubled:
            return [grid]
        chosen = [meter for meter in meters if meter.fits(name)]
        if len(chosen) != 1:
            raise InputError(
                f"{grid.place} holds {len(meters)} meters: {names}. Set {key} to one of them, or to a list "
                f"of those to add.{_shortcut(meters, name, key)}"
            )
        remarks.notes.append(f"{grid.place}: {name} was read from {chosen[0].name!r}, among {names}.")
    else:
        if unknown := [pattern for pattern in patterns if not any(meter.fits(pattern) for meter in meters)]:
            raise InputError(f"{key}: {grid.place} has no meter {unknown[0]!r}. It has {names}.")
        chosen = [meter for meter in meters if any(map(meter.fits, patterns))]
        kept = without_totals([meter.name for meter in chosen], patterns, grid.place, remarks)
        chosen = [chosen[index] for index in kept]
    if len(meters) == 1:
        return [grid]
    if stray := [meter for meter in chosen if len(meter.rows) < fewest]:
        raise InputError(
            f"{grid.place}, {name_rows([grid.row_numbers[row] for row in stray[0].rows])}: no other row has "
            f"the meter {stray[0].name!r}. Correct its name, or list the others in {key}."
        )
    return [grid.part(meter.rows, f"{grid.place}, meter {meter.name!r}") for meter in chosen]


def _shortcut(meters: list[_Meter], name: str, key: str) -> str:
    """The value that adds all parts of a series, unless their names show that they differ in kind."""
    if any(meter.fits(name) for meter in meters):
        return f" {key}={name} adds those of that kind."
    kinds = _TOTAL_WORDS | _OTHER_FLOWS | _CARRIER_WORDS
    if any(kinds & set(words(meter.name)) or find_unit(meter.name) for meter in meters):
        return ""
    return f" If all measure parts of {name}, {key}='*' adds them."


def without_totals(
    names: Sequence[str], patterns: Sequence[object], place: str, remarks: Remarks
) -> list[int]:
    """Which of the names that a `*` fits are to be added: not a total beside its parts."""
    if not any("*" in str(pattern) for pattern in patterns):
        return list(range(len(names)))

    def some_named(kinds: set[str]) -> list[str]:
        found = [name for name in names if kinds & set(words(name)) and name not in patterns]
        return found if len(found) < len(names) else []

    if totals := some_named(_TOTAL_WORDS):
        remarks.warnings.append(
            f"{place}: left out {name_some(totals)}, as a total. To add it too, list its name."
        )
    if others := some_named(_OTHER_FLOWS):
        remarks.warnings.append(
            f"{place}: * also added {name_some(others)}, which may be energy given, not drawn."
        )
    return [index for index, name in enumerate(names) if name not in totals]


def _meters(grid: Grid, column: int, stamps: Stamps | None, fewest: int, settings: Settings) -> list[_Meter]:
    """`fewest` is the least number of rows that a meter has."""
    valued = [index for index, row in enumerate(grid.rows) if not is_missing(row[column])]
    times = stamps.minutes[valued].tolist() if stamps else []
    are_bills = stamps is not None and stamps.are_days_apart
    if (
        stamps
        and not (settings.own.meter or are_bills)
        and len(set(times)) > (1 - _MANY_REPEATS) * len(times)
    ):
        return []
    labels = _label_columns(grid, column, fewest)
    telling = _telling_columns(grid, labels, valued, times) if stamps else _undated_columns(grid, labels)
    if stamps and are_bills and len(set(times)) > 0.75 * len(times):  # Meters read on days of their own.
        telling = [label for label in labels if _names_meters_side_by_side(grid, label, stamps)][:1]
    if not telling and settings.own.meter:  # Meters that follow one another.
        telling = [label for label in labels if NAMING_WORDS & set(words(grid.headers[label]))][:1]

    groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for index, row in enumerate(grid.rows):
        groups[tuple(row[label].casefold() for label in telling)].append(index)
    meters = []
    for rows in groups.values():
        cells = [grid.rows[rows[0]][label] for label in telling]
        own = ({grid.rows[index][label] for index in rows} for label in labels)
        constant = [found.pop() for found in own if len(found) == 1]
        name = " / ".join(cells or constant)
        if any(not is_missing(grid.rows[index][column]) for index in rows):
            meters.append(_Meter(name, (name, *constant), rows))
    return meters


def _names_meters_side_by_side(grid: Grid, label: int, stamps: Stamps) -> bool:
    """Whether a column names meters whose rows interleave, unlike those of a meter and its replacement."""
    if not (NAMING_WORDS | _FUEL_WORDS) & set(words(grid.headers[label])):
        return False
    names = [grid.rows[row][label].casefold() for row in stamps.minutes.argsort() if grid.rows[row][label]]
    return sum(one != following for one, following in pairwise(names)) > len(set(names))


def _label_columns(grid: Grid, column: int, fewest: int) -> list[int]:
    """The columns that could name a meter, the likeliest first: text before numbers, and then by header."""
    times = time_columns(grid)

    def is_label(other: int) -> bool:
        sample = grid.samples[other]
        is_name = not grid.is_numeric(other) or all(cell.isdigit() for cell in sample)
        return is_name and bool(sample) and len(set(grid.cells(other))) <= len(grid.rows) / fewest

    labels = [
        other
        for other in range(len(grid.headers))
        if other != column and other not in times and is_label(other)
    ]
    return sorted(
        labels, key=lambda other: (grid.is_numeric(other), not NAMING_WORDS & set(words(grid.headers[other])))
    )


def _telling_columns(grid: Grid, labels: list[int], rows: list[int], times: list[int]) -> list[int]:
    """Few columns under which a time seldom repeats, or none if there are no such."""
    keys: Sequence[Hashable] = times
    telling: list[int] = []
    while len(set(keys)) < (1 - _MANY_REPEATS) * len(rows):
        tried = {
            label: list(zip(keys, (grid.rows[row][label] for row in rows), strict=True)) for label in labels
        }
        distinct = {label: len(set(longer)) for label, longer in tried.items()}
        most = max(distinct.values(), default=0)
        if most < len(set(keys)) + _MANY_REPEATS * len(rows):
            break
        telling.append(next(label for label in labels if distinct[label] >= 0.999 * most))
        keys = tried[telling[-1]]
    return sorted(telling) if len(set(keys)) > 0.9 * len(rows) else []


def _undated_columns(grid: Grid, labels: list[int]) -> list[int]:
    """Without times, a column that names meters must give each of them a year of hours at least."""
    return [
        label
        for label in labels
        if NAMING_WORDS & set(words(grid.headers[label]))
        and 1 < len(set(grid.cells(label))) <= len(grid.rows) / 8736
    ][:1]
