"""Atomic writes, versioned JSON, and CSV in which text stays text."""

import csv
import io
import json
import math
import os
import re
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from campuszero.data.files.text import read_text
from campuszero.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
"""Of the whole folder. Adding an optional field or a column does not raise it."""

_FORMULA = re.compile(r"['\s]*[=+\-@]|'*[\t\r]")
"""Text that a spreadsheet would evaluate, or that looks like such text already guarded."""


class Stored(BaseModel):
    """A part of a JSON file. Fields that a later release added are ignored."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


StoredT = TypeVar("StoredT", bound=Stored)


def finite(value: float | None) -> float | None:
    """Strict JSON has no infinity: a bound or limit that is missing is null."""
    return float(value) if value is not None and math.isfinite(value) else None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, which then takes the place of `path`: readers see all of it or none."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: Path, content: Stored, *, indent: int | None = None) -> None:
    text = json.dumps(content.model_dump(), indent=indent, allow_nan=False)
    with replacing(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def read_json(path: Path, kind: type[StoredT]) -> StoredT:
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path.parent} has no {path.name}. Give the folder of a finished run.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read ({error}). Restore it, or repeat the run.") from None

    version = content.get("format_version") if isinstance(content, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and this campuszero reads formats up to {FORMAT_VERSION}. "
            "Upgrade campuszero to open it."
        )
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"])) or "top level"
        raise InputError(
            f"{path} is not as campuszero wrote it ({key}: {first['msg']}). Restore it, or repeat the run."
        ) from None


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)


def as_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Floats keep every digit. None, infinity and NaN are left empty. Text is guarded: see `guard`."""
    writer = csv.writer(text := io.StringIO(newline=""))
    writer.writerow(map(guard, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    write_bytes(path, as_csv(header, rows))


def as_frame(content: bytes) -> "pd.DataFrame":
    """The table that `as_csv` made, with every digit. A name such as `NA` or `007` stays text."""
    import pandas as pd

    texts = dict.fromkeys(("technology", "branch", "path", "phase", "capacity_unit"), str)
    exact = (
        {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
    )
    frame = pd.read_csv(io.BytesIO(content), dtype=texts, keep_default_na=False, na_values=[""], **exact)
    cleaned = {name: frame[name].fillna("").map(_unguard) for name in texts if name in frame}
    return frame.assign(**cleaned).rename(columns=_unguard)


def read_csv(path: Path) -> list[dict[str, str]]:
    """The rows that `write_csv` wrote, by column, also after a spreadsheet changed the delimiter."""
    text = read_text(path)
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    header, *rows = [row for row in csv.reader(io.StringIO(text), delimiter=delimiter) if row] or [[]]
    return [dict(zip(map(_unguard, header), map(_unguard, row), strict=False)) for row in rows]


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def _unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell


def _cell(value: object) -> object:
    if isinstance(value, float):
        return finite(value)
    return value if value is None or isinstance(value, int) or _is_number(value) else guard(str(value))


def _is_number(value: object) -> bool:
    """Text such as `-0.01` is a number to a spreadsheet, and harmless."""
    return re.fullmatch(r"-?\d+(\.\d*)?([eE][+-]?\d+)?", str(value)) is not None
