"""What titles, comments, footers and columns of labels say of a column's unit and of the table's clock."""

import re
from collections.abc import Sequence
from itertools import pairwise

from campuszero.data.parsing.cells import is_missing
from campuszero.data.parsing.units import UNIT, find_unit, foreign_unit, parse_unit, unknown_unit
from campuszero.data.parsing.zones import ABBREVIATIONS, ZONE, parse_zone
from campuszero.data.tables.grid import Grid, words
from campuszero.errors import InputError

_UNIT_WORDS = {"unit", "units", "uom", "einheit", "masseinheit", "unite", "unidad", "unita", "birim"}
_UNIT_LABEL = r"(?:units?(?: of measure(?:ment)?)?|uom|(?:ma(?:ss|ß))?einheit|unit[eéaà]s?|unidad|birim)"
_ZONE_LABEL = r"(?:time[ _]?zone|tz|zeitzone|fuseau horaire)"
_ANY_UNIT = rf"(?P<said>{UNIT}|[^\s.,;)\]\"]+)"
# "Peak (MW): 3.9" gives one figure, and says nothing of the column. A year is no such figure.
_FIGURE = re.compile(
    r"(?i)\b(?:peak|max\w*|min\w*|total|sum|average|mean|annual|capacity|size|rated|nominal|limit|contract\w*)\b"
    r".*?[:)\] ] ?(?!(?:19|20)\d\d\b)\d[\d.,]*(?![\d.,]*[-/:])(?: |$)"
)
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_POSITION = re.compile(
    rf"(?i)\b(?:(?P<word>{'|'.join(_ORDINALS)})|(?P<ordinal>\d+)(?:st|nd|rd|th)) col(?:umn)?\b"
    r"|\bcol(?:umn)?\.? ?(?:(?P<number>\d+)|(?P<letter>(?-i:[A-Z])))\b"
)
_ENDINGS = re.compile(r"(?i)(?:\.(?:csv|tsv|txt|dat|xlsx?|ods|parquet|zip|gz|bz2|xz))+$")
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
    # A comment is split into cells at its commas, which were meant as commas.
    return (
        *((", " if row[:1] and row[0][:1] == "#" else " ").join(filter(None, row)) for row in rows),
        *pairs,
    )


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
        matches = (match for line in lines for match in re.finditer(f"(?i){pattern}", line))
        said = (_whole_unit(match) for match in matches if parse_unit(match["said"]))
        return {text.lower(): text for text in said}

    title, footer = (
        [line for line in lines if not _FIGURE.search(line)] for lines in (grid.title, grid.footer)
    )
    found: dict[str, str] = {}
    if header := grid.headers[column]:
        found = units_in(_about(header) + _ANY_UNIT, title + footer) or units_in(
            rf"^\W*{re.escape(header)}\s*[:=].*[(\[]{_ANY_UNIT}[)\]]\W*$", title + footer
        )
    if not found:
        on_column = (text for line in title + footer for at, text in _by_position(line) if at == column)
        named = ((text, find_unit(text, names_a_size=True)) for text in on_column)
        found = {unit.name: unknown_unit(text) or unit.name for text, unit in named if unit}
    title, footer = (_without_other_columns(lines, grid, column, _ANY_UNIT) for lines in (title, footer))
    labelled = rf"\b{_UNIT_LABEL}\b(?: (?:are|is))?\W+{_ANY_UNIT}"
    general = rf"(?:\b(?:in|en|{_UNIT_LABEL}(?: (?:are|is))?)\W+|[(\[]){_ANY_UNIT}"
    found = found or units_in(general, title) or units_in(general, footer)
    if not found:  # "Unit: m3" and "Unit: tons/MWh" are not understood, but the user must hear of them.
        said = (match["said"] for line in title + footer for match in re.finditer(f"(?i){labelled}", line))
        found = {text: text for text in said if foreign_unit(text) == text or find_unit(text)}
    return found.popitem()[1] if len(found) == 1 else ""


def _whole_unit(match: re.Match[str]) -> str:
    """The unit that was matched, with any part of it that follows, as in "kWh/m2" or "kWh x 1000"."""
    whole = unknown_unit(match.string[match.start("said") :]) or ""
    return whole if whole.startswith(match["said"]) else match["said"]


def _by_position(line: str) -> list[tuple[int, str]]:
    """What a line such as "Second column: load, W" says, with the index of each column that it names."""
    marks, said = list(_POSITION.finditer(line)), []
    for mark, following in zip(marks, [*marks[1:], None], strict=False):
        if mark["word"]:
            index = _ORDINALS.index(mark["word"].lower())
        else:
            index = (
                ord(mark["letter"]) - ord("A")
                if mark["letter"]
                else int(mark["ordinal"] or mark["number"]) - 1
            )
        said.append((index, line[mark.end() : following.start() if following else None]))
    return said


def names_of(grid: Grid) -> list[str]:
    """What the table is called: by labels that are the same in every row, by its sheet, and by its file."""
    labels = [
        sample[0]
        for column, sample in enumerate(grid.samples)
        if len(set(sample)) == 1 and len(sample[0]) > 1 and not grid.is_numeric(column)
    ]
    places = re.split(r", (?:sheet|meter) |(?<=\.[a-z]{3}) to ", grid.place)
    return list(dict.fromkeys([*labels, *(_ENDINGS.sub("", place.strip("'")) for place in reversed(places))]))


def comments_on(grid: Grid, column: int) -> list[str]:
    """The lines around the table, without what they say of other columns."""
    return _without_other_columns(grid.title + grid.footer, grid, column, _ANY_UNIT)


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
    else:
        lines = [
            " ".join(text for at, text in parts if at == column) if (parts := _by_position(line)) else line
            for line in lines
        ]
    for header in others if lines else ():
        legend = rf"^\W*{re.escape(header)}\s*[:=].*[)\]]\W*$"
        lines = [re.sub(f"(?i){legend}|{_about(header)}{said}", " ", line) for line in lines]
    return list(lines)
