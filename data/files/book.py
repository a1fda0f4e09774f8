"""A file of any format, told by its content, as named sheets."""

import re
from copy import copy
from pathlib import Path

from campuszero.data.files import energyplus, nem12
from campuszero.data.files.archives import ZIP_MARK, unpack
from campuszero.data.files.channels import Flow
from campuszero.data.files.delimited import split_text
from campuszero.data.files.green_button import read_green_button
from campuszero.data.files.parquet import PARQUET_MARK, read_parquet
from campuszero.data.files.pvgis_json import is_pvgis_json, read_pvgis_json
from campuszero.data.files.sheets import Sheet, Tab, ready
from campuszero.data.files.text import decode, read_bytes
from campuszero.data.files.workbooks import XLS_MARK, open_workbook
from campuszero.errors import InputError

_TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".epw")
_MARKUP = re.compile(r"\s*<(?:\?xml|!--|!doctype|html|table|(?:\w+:)?(?:feed|entry)\b)", re.IGNORECASE)


class Book:
    """A file, opened once. Text has one nameless sheet, and each file in an archive is a sheet."""

    def __init__(
        self, path: Path, encoding: str | None, notes: list[str], content: bytes | None = None
    ) -> None:
        self.path = path
        self._notes = notes
        self._tabs = _open_all(unpack(content or read_bytes(path), path.name), path.name, encoding, notes)
        self._sheets: dict[str, Sheet] = {}
        self.sheet_names = list(self._tabs)
        self.visible_names = [name for name, tab in self._tabs.items() if tab.visible]

    def sheet(self, name: str) -> Sheet:
        if name not in self._sheets:
            self._sheets[name] = energyplus.without_design_days(self._tabs[name].read(), self._notes)
        return self._sheets[name]

    @property
    def flows(self) -> dict[str, Flow]:
        """The sheets that are made of a utility's channels."""
        return {name: tab.read for name, tab in self._tabs.items() if isinstance(tab.read, Flow)}

    def with_sheets(self, sheets: dict[str, Sheet | None]) -> "Book":
        """The book with some sheets replaced. One that is None is hidden."""
        book = copy(self)
        book._sheets = self._sheets | {name: sheet for name, sheet in sheets.items() if sheet}
        book.visible_names = [name for name in self.visible_names if sheets.get(name, True)]
        return book


def _open_all(files: dict[str, bytes], name: str, encoding: str | None, notes: list[str]) -> dict[str, Tab]:
    tabs: dict[str, Tab] = {}
    for member, content in files.items():
        place = f"{name}/{member}" if member else name
        if len(files) == 1:
            return _open(content, place, encoding, notes)
        try:
            tabs |= {
                f"{member}/{title}".strip("/"): tab
                for title, tab in _open(content, place, encoding, notes).items()
            }
        except InputError:
            if member.lower().endswith(_TABLE_ENDINGS):
                raise
            notes.append(f"{place} was left out: it cannot be read as a table.")
    return tabs


def _open(content: bytes, name: str, encoding: str | None, notes: list[str]) -> dict[str, Tab]:
    if content.startswith((ZIP_MARK, XLS_MARK)):
        return open_workbook(content, name)
    if content.startswith(PARQUET_MARK) and b"\0" in content:
        return {"": ready(read_parquet(content, name))}
    text = decode(content, name, encoding, notes)
    if _MARKUP.match(text):
        return read_green_button(text, name, notes)
    if is_pvgis_json(text):
        return {"": ready(read_pvgis_json(text, name))}
    if energyplus.is_eso(text):
        return {"": ready(energyplus.read_eso(text, name))}
    sheet = split_text(text, name)
    return nem12.read_nem12(sheet, notes) if nem12.is_nem12(sheet) else {"": ready(sheet)}
