"""Unpacking zip, gzip, bzip2 and xz files, within the limit that holds for a file that is not packed."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from campuszero.data.files.text import MAX_FILE_BYTES, MAX_LINES
from campuszero.data.files.workbook_limits import MAX_PARTS, MAX_UNPACKED_BYTES, count_parts, unpacked_size
from campuszero.data.files.workbooks import is_workbook
from campuszero.errors import InputError

ZIP_MARK = b"PK\x03\x04"
_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_DEEPEST = 3  # Archives within archives.
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError, ValueError)


def unpack(content: bytes, name: str) -> dict[str, bytes]:
    """The files in an archive, by their paths in it. Any other file is its own content, under no name."""
    room, parts = MAX_FILE_BYTES, 0

    def files(path: str, packed: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        nonlocal room, parts
        if packed.startswith(ZIP_MARK) and (parts := parts + count_parts(packed)) > MAX_PARTS:
            raise InputError(f"{name} is over the limit of {MAX_PARTS:,} files or parts. Keep those in use.")
        members = _members(packed) if depth < _DEEPEST else None
        if members is None:
            yield path, packed
        for member, open_member in members or ():
            with open_member() as stream:
                unpacked = stream.read(room + 1)
            if (room := room - len(unpacked)) < 0:
                raise InputError(
                    f"{name} unpacks to more than the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB. "
                    "Keep only the files, the columns and the year in use."
                )
            yield from files(f"{path}/{member}".strip("/"), unpacked, depth + 1)

    try:
        found = dict(files("", content, 0))
        if len(found) > 1:
            _check_together(list(found.values()), name)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{name} is not a readable xlsx workbook or archive ({error}). Download or save it again, "
            "without a password."
        ) from None
    if not found:
        raise InputError(f"{name} is an archive without files.")
    return found


def _check_together(files: list[bytes], name: str) -> None:
    """The files of an archive are all opened, so they share the limits of one."""
    zipped = [zipfile.ZipFile(io.BytesIO(file)) for file in files if file.startswith(ZIP_MARK)]
    if sum(map(unpacked_size, zipped)) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"The workbooks in {name} unpack to more than the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB. "
            "Keep only those in use."
        )
    if sum(max(file.count(b"\n"), file.count(b"\r")) for file in files) > MAX_LINES:
        raise InputError(
            f"The files in {name} are over the limit of {MAX_LINES:,} lines, blank ones included. Keep only "
            "the files and the year in use."
        )


def _members(content: bytes) -> list[tuple[str, Callable[[], Any]]] | None:
    """The name of each file that is packed here and a way to open it, or None if this is no archive."""
    for mark, open_stream in _STREAMS.items():
        if content.startswith(mark):
            return [("", partial(open_stream, io.BytesIO(content)))]
    if not content.startswith(ZIP_MARK) or is_workbook(archive := zipfile.ZipFile(io.BytesIO(content))):
        return None
    return [
        (member.filename, partial(archive.open, member))
        for member in archive.infolist()
        if not (member.is_dir() or is_clutter(PurePosixPath(member.filename).name))
    ]


def is_clutter(file_name: str) -> bool:
    """Whether a file is one that an operating system or a spreadsheet leaves beside the user's."""
    return file_name.startswith((".", "~$")) or file_name.lower() in ("thumbs.db", "desktop.ini")
