"""Green Button XML: an Atom feed whose entries hold blocks of readings, their type, and their meter.

Links tie the entries together: a block's address starts with its meter reading's, which starts with its
usage point's, and the meter reading is related to a reading type. Without links, the order does.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring

from campuszero.data.files.channels import IMPORT, NET, Channel, Export, Reading
from campuszero.data.files.sheets import Stored, Tab
from campuszero.data.parsing.cells import clean
from campuszero.errors import InputError

_UNITS = {"31": "J", "38": "W", "42": "m3", "72": "Wh", "119": "ft3", "128": "gallons", "132": "Btu"}
_UNITS |= {"133": "Btu/h", "169": "therm"}
_REACTIVE = {"61": "VA", "63": "var", "71": "VAh", "73": "varh"}
_FLOWS = {"": IMPORT, "0": IMPORT, "1": IMPORT, "4": NET, "19": "export"}
_SERVICES = {"0": "electricity", "1": "gas", "2": "water", "4": "heat"}  # By a usage point's kind.
_COMMODITIES = {"1": "electricity", "2": "electricity", "7": "gas", "8": "propane", "9": "water"}
_COMMODITIES |= {"10": "heat", "11": "waste water", "12": "heat", "13": "cooling"}
_HOUR, _DAY = 3600, 86400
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
        return Export(name, _channels(feed, name)).tabs(notes)
    except InputError:
        raise
    except (ParseError, ValueError, ArithmeticError, OSError) as error:
        raise InputError(
            f"{name} is not a readable Green Button file ({error}). Download it again."
        ) from None


def _channels(feed: Element, name: str) -> list[Channel]:
    found = _resources(feed)
    zone = timezone(timedelta(seconds=int(_field(feed, ".//LocalTimeParameters/tzOffset") or 0)))
    points: dict[Element, str] = {}
    for point in found["UsagePoint"]:
        title = point.title or "meter"
        points[point.element] = f"{title} {len(points) + 1}" if title in points.values() else title

    groups: dict[tuple[str, str, str, str, int], list[Reading]] = {}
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
        fuel = _COMMODITIES.get(_field(kind.element, "commodity")) or _service(owner)
        channel = points[owner.element] if owner else "meter", fuel or "gas" * (unit == "therm"), flow, unit
        for start, seconds, value in _intervals(block.element, kind.element, name):
            count += 1
            cell = Stored(float(Decimal(value).scaleb(power))) if value else ""
            length = seconds if seconds <= _HOUR else _coarse(seconds)
            reading = Reading(datetime.fromtimestamp(start, zone), cell, unit, count)
            groups.setdefault((*channel, length), []).append(reading)

    channels: list[Channel] = []
    for (meter, fuel, flow, unit, seconds), readings in groups.items():
        # A meter may give the same energy in several forms.
        is_repeat = any((other.name, other.flow) == (meter, flow) and other.is_hourly for other in channels)
        label = f"{meter} ({unit} for {seconds // 60} min)" if is_repeat else meter
        channels.append(Channel(label, meter, fuel, flow, unit, seconds, len(readings), readings.__iter__))
    read = {channel.point for channel in channels}
    return channels + [
        Channel(meter, meter, _service(point), IMPORT, "", 0, 0, tuple)
        for point in found["UsagePoint"]
        if (meter := points[point.element]) not in read
    ]


def _service(point: _Resource | None) -> str:
    code = _field(point.element, "ServiceCategory/kind") if point else ""
    return _SERVICES.get(code, f"service {code}" if code else "")


def _coarse(seconds: int) -> int:
    """One length for days of 23 to 25 hours, and one for all billing periods."""
    return seconds if seconds < 23 * _HOUR else _DAY if seconds <= 25 * _HOUR else 30 * _DAY


def _intervals(block: Element, kind: Element, name: str) -> Iterator[tuple[int, int, str]]:
    """The start, seconds and value of each reading. One without a `timePeriod` follows the one before it."""
    start, usual = _field(block, "interval/start"), int(_field(kind, "intervalLength") or 0)
    for reading in block.iter("IntervalReading"):
        seconds = int(_field(reading, "timePeriod/duration") or 0) or usual
        start = _field(reading, "timePeriod/start") or start
        if not start:
            raise InputError(
                f"{name} has readings whose time is given by no timePeriod, nor by an intervalLength and the "
                "start of their block. Download it again."
            )
        yield int(start), seconds, _field(reading, "value")
        start = str(int(start) + seconds) if seconds else ""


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
