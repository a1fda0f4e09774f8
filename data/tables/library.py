"""The files of one run, each opened once."""

from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from campuszero.data.files.book import Book
from campuszero.data.tables.grid import Grid, fits_pattern, words
from campuszero.data.tables.layout import find_table
from campuszero.errors import InputError


class Library:
    """Keeps the files that were opened, and the table found in each of their sheets."""

    def __init__(self, notes: list[str], in_memory: Mapping[Path, bytes] | None = None) -> None:
        """`in_memory` has the content of files that need not be read."""
        self._notes, self._in_memory = notes, in_memory or {}
        self._books: dict[tuple[Path, str | None], Book] = {}
        self._grids: dict[tuple[Book, str, bool], Grid | None] = {}

    def book(self, path: Path, encoding: str | None, key: str) -> Book:
        if (path, encoding) not in self._books:
            try:
                self._books[path, encoding] = Book(path, encoding, self._notes, self._in_memory.get(path))
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
        return self._books[path, encoding]

    def grids(self, book: Book, sheet: str | None, key: str, year_headers: bool = False) -> list[Grid]:
        """The table of the named sheets, or else of each visible sheet that has one."""
        names = book.visible_names
        if sheet is not None and names != [""]:
            names = sheets_named(sheet, book.sheet_names) or [
                name for name in book.visible_names if "*" in sheet and fits_pattern(sheet, name)
            ]
            if not names:
                raise InputError(
                    f"{book.path.name} has no sheet {sheet!r}. "
                    f"Set {key}.sheet to one of {', '.join(map(repr, book.sheet_names))}."
                )
        for name in names:
            if (book, name, year_headers) not in self._grids:
                self._grids[book, name, year_headers] = find_table(book.sheet(name), year_headers)
        grids = [grid for name in names if (grid := self._grids[book, name, year_headers])]
        if not grids:
            raise InputError(
                f"{book.path.name} has no table of numbers{f' in sheet {sheet!r}' if sheet else ''}. "
                "It needs a header row with rows of values under it; formulas need their results saved."
            )
        return grids


def sheets_named(wanted: str, names: list[str]) -> list[str]:
    """The sheets of a name as written, or else by its words. A file in an archive needs no ending."""
    if wanted in names or "*" in wanted:
        return [wanted] if wanted in names else []
    return [name for name in names if words(name) == words(wanted)] or [
        name
        for name in names
        if words(wanted) in map(words, (PurePosixPath(name).name, PurePosixPath(name).stem))
    ]
