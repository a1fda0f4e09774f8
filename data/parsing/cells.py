"""What the text of one cell holds: nothing, a number, or a moment in time."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from campuszero.data.parsing.units import parse_unit

_MISSING = {"", "-", "--", "---", "–", "—", ".", "?", "\\n", "na", "n/a", "n.a.", "<na>", "nan", "nat"}
_MISSING |= {"nil", "n/e"}
_MISSING |= {"null", "none", "missing", "no data", "#n/a", "#nv", "#value!", "#div/0!", "#ref!", "#num!"}

_PLAIN = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII)
_DECORATED = re.compile(
    r"(?P<open>\()?(?P<sign>[-+]?) ?(?:US\$|[$€£]|USD|EUR|GBP)? ?(?P<inner_sign>-?)"
    r"(?P<digits>[.,]?\d(?:[\d.,]|[ '’_](?=\d{3}(?!\d)))*(?:[eE][-+]?\d+)?)"
    r"(?P<last_sign>-?) ?(?P<suffix>[^\d()]*)(?(open)\))",
    re.ASCII,
)
SPELLINGS = {
    mark: re.compile(
        rf"(?![^{group}]*[{group}][^eE]*[eE])"  # A number with an exponent has no thousands.
        rf"-?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{2,3}})*[{group}]\d{{3}})(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_CURRENCIES = ("$", "€", "£", "USD", "EUR", "GBP")
_MONTH = r"(?<![a-z])(?:jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*"
_MOMENT = re.compile(
    rf"\d:\d\d|\d[-/.] ?\d\d?[-/.] ?\d|^\d\d?/\d\d?$|\d{{8}}[T ]\d\d|\d ?[ap]\.?m\b|\d年"
    rf"|{_MONTH}\W+\d+\D+\d|\d\W*{_MONTH}",
    re.IGNORECASE,
)
_WORDS_OF_DATES = re.compile(
    rf"{_MONTH}|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|[a-z]+/[a-z_]+", re.IGNORECASE
)


class Numeral(NamedTuple):
    """A number's sign and digits, with its points and commas, and the `%` or unit that followed."""

    digits: str
    suffix: str = ""


def clean(text: str) -> str:
    """A cell without padding, odd spaces, or the marks that make a spreadsheet keep it as text."""
    if not text.isascii():
        text = re.sub("[\u200b-\u200f\u2060\xad]", "", unicodedata.normalize("NFKC", text)).replace(
            "\u2212", "-"
        )
    text = " ".join(text.split())
    if text[:1] in ("=", "'", '"'):
        return text.lstrip("=").strip("'\" ")
    return text


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


@lru_cache(maxsize=16384)
def numeral(cell: str) -> Numeral | None:
    """The number that a cell spells, before its decimal mark is known."""
    if _PLAIN.fullmatch(cell):
        return Numeral(cell)
    match = _DECORATED.fullmatch(cell)
    if not match:
        return None
    suffix = "" if match["suffix"] in _CURRENCIES else match["suffix"]
    if suffix not in ("", "%") and parse_unit(suffix) is None:
        return None
    negative = match["open"] or "-" in match["sign"] + match["inner_sign"] + match["last_sign"]
    return Numeral(("-" if negative else "") + re.sub("[ '’_]", "", match["digits"]), suffix)


def spelled_with(digits: str) -> str:
    """The decimal marks with which a numeral's digits are a number: ".", ",", both or neither."""
    return "".join(mark for mark, spelling in SPELLINGS.items() if spelling.fullmatch(digits))


@lru_cache(maxsize=4096)
def is_moment(cell: str) -> bool:
    """Whether a cell looks like a date or a time of day, and not like a title that mentions one."""
    if re.fullmatch(r"\d{1,3}(?:\.\d{3})+(?:,\d+)?", cell) or not _MOMENT.search(cell):
        return False
    return not re.search(r"(?i)[^\W\d_]{5}|time|date|hour|zeit", _WORDS_OF_DATES.sub("", cell))


def as_year(cell: str) -> str | None:
    """The year that a cell is, also where a number format has made it 2,009, 2009.00 or 2.009E+03."""
    if scientific := re.fullmatch(r"(\d)[.,](\d+)[eE]\+?0*3", cell):
        decimals = scientific[2].ljust(3, "0")
        cell = scientific[1] + decimals[:3] + decimals[3:].rstrip("0")
    match = re.fullmatch(r"(1[,. ']?9\d\d|2[,. ']?0\d\d)(?:[.,]0+)?", cell)
    return re.sub(r"\D", "", match[1]) if match else None


def is_value(cell: str) -> bool:
    return numeral(cell) is not None or is_moment(cell)
