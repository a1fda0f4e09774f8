"""What titles, comments, footers and columns of labels say of a column's unit and of the table's clock."""

import re
from collections.abc import Sequence
from itertools import pairwise

from data.errors import InputError
from data.spelling.cells import is_missing
from data.spelling.units import UNIT, foreign_unit, parse_unit
from data.spelling.zones import ABBREVIATIONS, ZONE, parse_zone
from data.tables.grid import Grid, words

_UNIT_WORDS = {"unit", "units", "uom", "einheit", "masseinheit", "unite", "unidad", "unita", "birim"}
_UNIT_LABEL = r"(?:units?(?: of measure(?:ment)?)?|uom|(?:ma(?:ss|ß))?einheit|unit[eéaà]s?|unidad|birim)"
_ZONE_LABEL = r"(?:time[ _]?zone|tz|zeitzone|fuseau horaire)"
_ANY_UNIT = rf"(?P<said>{UNIT}|[^\s.,;)\]\"]+)"
# "Peak (MW): 3.9" gives one figure, and says nothing of the column. A year is no such figure.
_FIGURE = re.compile(
    r"(?i)\b(?:peak|max\w*|min\w*|total|sum|average|mean|annual|capacity|size|rated|nominal|limit|contract\w*)\b"
    r".*?[:)\] ] ?(?!(?:19|20)\d\d\b)\d[\d.,]*(?![\d.,]*[-/:])(?: |$)"
)
_TIME_OF_EXPORT = re.compile(
    rf"(?:\d:\d\d(?:\.\d+)?|(?i:created|generated|exported|printed)\D*[-/.\d]+) ?(?:[AP]M )?\(?{ZONE}"
)
_ON_TIME = re.compile(
    rf"(?i:time|stamp|zone|hour|date|clock|zeit|heure|hora|offset)|(?:\bin |\(){ZONE}|^\W*{ZONE}\W*$"
)
_NOT_THE_ZONE = re.compile(rf"(?i:\b(?:not|from)\b\W+(?:in )?){ZONE}")


def as_lines(rows: Sequence[list[str]]) -> tuple[str, ...]:
    """Rows as text. A label over its value also gives "label: value", for a unit or a zone."""
    pairs = [
        f"{label}: {value}"
        for labels, values in pairwise(rows)
        for label, value in zip(labels, values, strict=False)
        if len(labels) > 1 and re.fullmatch(rf"(?i)\W*(?:{_UNIT_LABEL}|{_ZONE_LABEL})\W*", label)
    ]
    return (*(" ".join(filter(None, row)) for row in rows), *pairs)


def stated_unit(grid: Grid, column: int) -> str:
    """The unit in a column of units, else in a line on this column, else in one such as "Values in MWh"."""
    for other, header in enumerate(grid.headers):
        if _UNIT_WORDS & set(words(header)) and not grid.is_numeric(other):
            units = {cell.lower(): cell for cell in grid.cells(other) if not is_missing(cell)}
            if len(units) > 1:
                raise InputError(f"{grid.describe(other)} mixes {', '.join(units)}. Keep one unit.")
            if units:
                return units.popitem()[1]

    def units_in(pattern: str, lines: Sequence[str]) -> dict[str, str]:
        said = (match["said"] for line in lines for match in re.finditer(f"(?i){pattern}", line))
        return {text.lower(): text for text in said if parse_unit(text)}

    title, footer = (
        [line for line in lines if not _FIGURE.search(line)] for lines in (grid.title, grid.footer)
    )
    found: dict[str, str] = {}
    if header := grid.headers[column]:
        found = units_in(_about(header) + _ANY_UNIT, title + footer) or units_in(
            rf"^\W*{re.escape(header)}\s*[:=].*[(\[]{_ANY_UNIT}[)\]]\W*$", title + footer
        )
    title, footer = (_without_other_columns(lines, grid, column, _ANY_UNIT) for lines in (title, footer))
    labelled = rf"\b{_UNIT_LABEL}\b(?: (?:are|is))?\W+{_ANY_UNIT}"
    general = rf"(?:\b(?:in|en|{_UNIT_LABEL}(?: (?:are|is))?)\W+|[(\[]){_ANY_UNIT}"
    found = found or units_in(general, title) or units_in(general, footer)
    if not found:  # "Unit: m3" is no unit of energy, but the user must hear of it.
        said = (match["said"] for line in title + footer for match in re.finditer(f"(?i){labelled}", line))
        found = {text: text for text in said if foreign_unit(text) == text}
    return found.popitem()[1] if len(found) == 1 else ""


def stated_zone(grid: Grid, columns: Sequence[int]) -> str | None:
    """The zone that the header of a column of times names, or a line on that column, or one on all times."""
    headers = [grid.headers[column] for column in columns if grid.headers[column]]
    lines = [_TIME_OF_EXPORT.sub("", line) for line in grid.title + grid.footer]
    spaced = [re.sub(r"(?<=[a-z])(?=UTC|GMT)", " ", header) for header in headers]
    found = _zones_in(f"(?P<said>{ZONE})", spaced)
    for header in headers:
        found = found or _zones_in(f"(?i:{_about(header)})(?P<said>{ZONE})", lines)
    for other, header in enumerate(grid.headers):
        if re.fullmatch(f"(?i){_ZONE_LABEL}", header):
            found = found or _zones_in(f"(?P<said>{ZONE})", grid.samples[other])
    if found or any("local" in words(header) for header in headers):
        return found[0] if found else None
    if any("PVGIS" in line for line in lines) and headers == ["time"]:  # Its hours do not say so.
        return "UTC"
    lines = [_NOT_THE_ZONE.sub(" ", line) for line in lines if _ON_TIME.search(line)]
    lines = [re.sub(r"(?i)(utc|gmt)\W?offset[^\d+-]*(?=[-+\d])\+?", _signed, line) for line in lines]
    for column in columns[:1] or [-1]:
        lines = _without_other_columns(lines, grid, column, ZONE)
    found = _zones_in(f"(?P<said>{ZONE})", lines)
    named = [zone for zone in found if "/" in zone]  # As in "America/Chicago (UTC-6)".
    return (named or found)[0] if len(named or found) == 1 else None


def _signed(offset: re.Match[str]) -> str:
    """The "UTC offset: " before a number, as the start of UTC+1 or UTC-5."""
    return "UTC" if offset.string[offset.end() :].startswith("-") else "UTC+"


def _zones_in(pattern: str, lines: Sequence[str]) -> list[str]:
    said = (match["said"] for line in lines for match in re.finditer(pattern, line))
    known = (text for text in said if text in ABBREVIATIONS or parse_zone(text))
    return list(dict.fromkeys(text if "/" in text else text.upper() for text in known))


def _about(header: str) -> str:
    """The start of a statement on one column: "heat in", "heat:" or "heat ("."""
    return rf"(?<!\w){re.escape(header)}(?:\"?\s*[:=(\[]\W*|(?: is| are)? in )"


def _without_other_columns(lines: Sequence[str], grid: Grid, column: int, said: str) -> list[str]:
    others = [header for other, header in enumerate(grid.headers) if other != column and header]
    if said == ZONE:  # "Time in UTC" also holds for the dates beside the times.
        others = [header for header in others if header.lower() not in ("time", "date", "hour")]
    for header in others if lines else ():
        legend = rf"^\W*{re.escape(header)}\s*[:=].*[)\]]\W*$"
        lines = [re.sub(f"(?i){legend}|{_about(header)}{said}", " ", line) for line in lines]
    return list(lines)
