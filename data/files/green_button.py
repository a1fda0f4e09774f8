"""Green Button XML: an Atom feed whose entries hold blocks of readings, their type, and their meter.

Links tie the entries together: a block's address starts with its meter reading's, which starts with its
usage point's, and the meter reading is related to a reading type. Without links, the order does.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring

from data.errors import InputError
from data.files.channels import IMPORT, Reading, as_tabs
from data.files.sheets import Stored, Tab
from data.spelling.cells import clean

_UNITS = {"31": "J", "38": "W", "42": "m3", "72": "Wh", "119": "ft3", "128": "gallons", "132": "Btu"}
_UNITS |= {"133": "Btu/h", "169": "therm"}
_REACTIVE = {"61": "VA", "63": "var", "71": "VAh", "73": "varh"}
_FLOWS = {"": IMPORT, "0": IMPORT, "1": IMPORT, "4": "net", "19": "export"}
_KINDS = ("UsagePoint", "MeterReading", "ReadingType", "IntervalBlock")


class _Resource(NamedTuple):
    element: Element
    position: int
    title: str
    address: str
    related: list[str]


def read_green_button(text: str, name: str, notes: list[str]) -> dict[str, Tab]:
    if "IntervalReading" not in text or "<!ENTITY" in text:
        raise InputError(
            f"{name} is XML or HTML, and no Green Button file with interval readings. Save its table as CSV "
            "or xlsx."
        )
    try:
        feed = fromstring(text.strip())
        for element in feed.iter():
            element.tag = element.tag.rpartition("}")[2]
        return as_tabs(_readings(feed, name), name, notes)
    except InputError:
        raise
    except (ParseError, ValueError, ArithmeticError, OSError) as error:
        raise InputError(
            f"{name} is not a readable Green Button file ({error}). Download it again."
        ) from None


def _readings(feed: Element, name: str) -> Iterator[Reading]:
    found = _resources(feed)
    zone = timezone(timedelta(seconds=int(_field(feed, ".//LocalTimeParameters/tzOffset") or 0)))
    names: dict[Element, str] = {}
    for point in found["UsagePoint"]:
        title = point.title or "meter"
        names[point.element] = f"{title} {len(names) + 1}" if title in names.values() else title
    first_kinds: dict[tuple[str, str], str] = {}
    count = 0
    for block in found["IntervalBlock"]:
        series, owner = _owner(block, found["MeterReading"]), _owner(block, found["UsagePoint"])
        linked = [kind for kind in found["ReadingType"] if series and kind.address in series.related]
        if not (kind := linked[0] if linked else _before(block, found["ReadingType"])):
            raise InputError(f"{name} has no ReadingType, which gives the unit. Download it again.")
        code, direction = _field(kind.element, "uom"), _field(kind.element, "flowDirection")
        flow = "reactive" if code in _REACTIVE else _FLOWS.get(direction, f"flow {direction}")
        unit = (_UNITS | _REACTIVE).get(code, f"uom {code}")
        power = int(_field(kind.element, "powerOfTenMultiplier") or 0)
        meter = names[owner.element] if owner else "meter"
        for reading in block.element.iter("IntervalReading"):
            count += 1
            if (
                seconds := int(_field(reading, "timePeriod/duration") or 0)
            ) > 3600:  # A day's or a bill's sum.
                continue
            measure = f"{unit} for {seconds // 60} min"  # A meter may give the same energy in several forms.
            label = (
                meter if first_kinds.setdefault((flow, meter), measure) == measure else f"{meter} ({measure})"
            )
            start = datetime.fromtimestamp(int(_field(reading, "timePeriod/start")), zone)
            value = _field(reading, "value")
            cell = Stored(float(Decimal(value).scaleb(power))) if value else ""
            yield Reading(flow, label, start, cell, unit, count)


def _resources(feed: Element) -> dict[str, list[_Resource]]:
    found: dict[str, list[_Resource]] = {kind: [] for kind in _KINDS}
    position = 0
    for entry in list(feed.iter("entry")) or [feed]:
        links = [
            (link.get("rel"), link.get("href", "").strip().rstrip("/")) for link in entry.findall("link")
        ]
        address = next((href for wanted in ("self", "up") for rel, href in links if rel == wanted), "")
        related = [href for rel, href in links if rel == "related"]
        for element in entry.iter():
            if element.tag in found:
                position += 1
                found[element.tag].append(
                    _Resource(element, position, _field(entry, "title"), address, related)
                )
    return found


def _owner(block: _Resource, candidates: list[_Resource]) -> _Resource | None:
    for candidate in candidates:
        if any(
            f"{block.address}/".startswith(f"{href}/")
            for href in (candidate.address, *candidate.related)
            if href
        ):
            return candidate
    return _before(block, candidates)


def _before(block: _Resource, candidates: list[_Resource]) -> _Resource | None:
    """The last candidate before a block, or else the first after it."""
    earlier = [candidate for candidate in candidates if candidate.position < block.position]
    return earlier[-1] if earlier else next(iter(candidates), None)


def _field(element: Element, path: str) -> str:
    return clean(element.findtext(path) or "")
