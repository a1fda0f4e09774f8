"""Opening a user's file, and decoding its text as editors and spreadsheets save it."""

import codecs
import re
from itertools import islice
from pathlib import Path

from campuszero.errors import InputError

MAX_FILE_BYTES = 100_000_000
MAX_LINES = 10_000_000
MAX_BLANK_LINES = 2_000_000
"""A spreadsheet may save all of its 1,048,576 rows, however few of them are filled."""
MAX_LINE_LENGTH = 1_000_000
MAX_ELEMENTS = 4_000_000
"""In XML or JSON, which may be all on one line."""

_BLANK_LINE = re.compile(r'\n(?:[^\S\n]|[,;|"])*+(?=\n)')
_XML_OR_JSON = re.compile(r"\s*+([<{\[])")

# UTF-32 stands first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path) -> bytes:
    """The content of a file that exists and is within the size limit."""
    try:
        if not path.is_file():
            problem = "is a folder or a device, not a file" if path.exists() else "does not exist"
            raise InputError(f"{path.absolute()} {problem}.")
        size = path.stat().st_size
        if size > MAX_FILE_BYTES:
            raise InputError(
                f"{path} has {size / 1e6:,.0f} MB, and the limit is {MAX_FILE_BYTES / 1e6:,.0f} MB. "
                "Keep only the columns and the year in use."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def read_text(path: Path, *, notes: list[str] | None = None) -> str:
    """The text of a user's file, with `\\n` line ends. A guessed code page is reported in `notes`."""
    return decode(read_bytes(path), str(path), None, notes)


def decode(content: bytes, name: str, encoding: str | None, notes: list[str] | None) -> str:
    """Decode by the byte-order mark, else as UTF-16 or UTF-8 where it is that, else by `encoding`.

    Without `encoding` the last resort is Windows-1252. Digits and plain letters are the same in all
    the usual code pages, so a wrong guess can garble a name and never a number.
    """
    chosen = _evident_encoding(content) or encoding
    if chosen is None:
        text = content.decode("cp1252", errors="replace")
        if notes is not None:
            notes.append(f"{name} is not UTF-8, and was read as Windows-1252.")
    else:
        try:
            text = content.decode(chosen)
        except UnicodeError as error:
            raise InputError(f"{name} is not valid {chosen} ({error}). Save it again as UTF-8.") from None
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save it as UTF-8 text, or a table as CSV or xlsx.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    _check_lines(text, name)
    start = _XML_OR_JSON.match(text)
    if start is None:
        check_line_length(text, name)
    elif (count_elements(text) if start[1] == "<" else sum(map(text.count, ",[{"))) > MAX_ELEMENTS:
        raise InputError(f"{name} is over the limit of {MAX_ELEMENTS:,} elements. Keep only the year in use.")
    return text


def count_elements(xml: str | bytes) -> int:
    """The tags that open an element, without parsing."""
    return xml.count("<") - xml.count("</") if isinstance(xml, str) else xml.count(b"<") - xml.count(b"</")


def _check_lines(text: str, name: str) -> None:
    lines = text.count("\n")
    if lines > MAX_BLANK_LINES and any(islice(_BLANK_LINE.finditer(text), MAX_BLANK_LINES, None)):
        raise InputError(f"{name} is over the limit of {MAX_BLANK_LINES:,} blank lines. Remove them.")
    if lines > MAX_LINES:
        raise InputError(f"{name} is over the limit of {MAX_LINES:,} lines. Keep only the year in use.")


def check_line_length(text: str, name: str) -> None:
    start = 0
    while len(text) - start > MAX_LINE_LENGTH:
        end = text.rfind("\n", start, start + MAX_LINE_LENGTH + 1)
        if end < 0:
            line = text.count("\n", 0, start) + 1
            raise InputError(
                f"{name}, line {line:,}, is over the limit of {MAX_LINE_LENGTH:,} characters. Give each time "
                "a line of its own."
            )
        start = end + 1


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for high_bytes, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if high_bytes.count(0) > len(high_bytes) / 2 and head.count(0) < 0.6 * len(head):
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"
