"""A table as read from a file, and finding a column in it."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property

from campuszero.data.parsing.cells import is_missing, is_moment, numeral
from campuszero.data.parsing.units import without_units

# Words that may stand beside a series' name in a header without changing what the column is.
_FILLERS = {"campus", "consumption", "demand", "energy", "generation", "hourly", "load", "output"}
_FILLERS |= {"production", "power", "profile", "total", "usage", "use", "per", "unit", "in"}


@dataclass(frozen=True, eq=False)
class Grid:
    """A table: a header for each column, and the rows of data with their numbers in the file."""

    place: str  # The file and sheet, for messages.
    title: tuple[str, ...]  # The lines above the header.
    headers: tuple[str, ...]
    rows: list[list[str]]
    row_numbers: list[int]
    last_row_number: int  # Of the file, with any empty rows that follow the data.
    delimiter: str | None
    set_aside: tuple[int, ...] = ()  # Rows under the header that are totals or remarks.
    footer: tuple[str, ...] = ()  # The lines of those that are remarks.
    warnings: tuple[str, ...] = ()  # Those of its sheet.

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    @cached_property
    def samples(self) -> list[list[str]]:
        """For each column, a few hundred of its cells that are not missing, from all over the table."""
        rows = spread_sample(self.rows, 200)
        return [[cell for cell in cells if not is_missing(cell)] for cells in zip(*rows, strict=True)]

    def is_numeric(self, column: int) -> bool:
        sample = self.samples[column]
        return sum(numeral(cell) is not None and not is_moment(cell) for cell in sample) > len(sample) / 2

    def describe(self, column: int) -> str:
        return f"{self.place}, column {repr(self.headers[column]) if self.headers[column] else column + 1}"

    def listing(self) -> str:
        return ", ".join(repr(header) if header else str(i + 1) for i, header in enumerate(self.headers[:30]))

    def find(self, name: str, also: Collection[str] = ()) -> list[int]:
        """The columns that fit a name best: as written, by its words, or with a word such as "demand"."""
        wanted = words(name)
        extra = _FILLERS | set(also)
        plain = [words(re.sub(r"\(.*?\)|\[.*?\]", " ", without_units(header))) for header in self.headers]
        for fits in (
            [header == name for header in self.headers],
            ["".join(words(header)) == "".join(wanted) for header in self.headers],
            ["".join(found) == "".join(wanted) for found in plain],
            [set(wanted) <= set(found) <= set(wanted) | extra for found in plain],
        ):
            if wanted and any(fits):
                return [column for column, fit in enumerate(fits) if fit]
        return []

    def part(self, indices: Sequence[int], place: str) -> "Grid":
        """The table with only some of its rows."""
        numbers = [self.row_numbers[index] for index in indices]
        rows = [self.rows[index] for index in indices]
        return replace(
            self, place=place, rows=rows, row_numbers=numbers, last_row_number=numbers[-1], set_aside=()
        )


def spread_sample(rows: Sequence[list[str]], about: int) -> Sequence[list[str]]:
    """Rows from all over a table. The stride is odd, so that it does not meet the same hour of each day."""
    return rows[:: len(rows) // about | 1]


def words(text: str) -> list[str]:
    """The words of a header, without case, accents or punctuation."""
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)).casefold()
    return re.findall(r"[^\W_]+", "".join(letter for letter in text if not unicodedata.combining(letter)))


def fits_pattern(pattern: str, name: str) -> bool:
    """Whether a name fits a pattern in which `*` stands for any text, in any case."""
    return fnmatchcase(name.casefold(), re.sub(r"[?[]", r"[\g<0>]", pattern.casefold()))
