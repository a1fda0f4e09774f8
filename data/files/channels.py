"""The readings of a utility's export as sheets, one for each direction in which energy flows."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from data.errors import InputError
from data.files.sheets import MAX_ROWS, Sheet, Tab, ready, too_large

IMPORT = "import"


class Reading(NamedTuple):
    flow: str  # `IMPORT`, "export", "reactive"…
    meter: str
    start: datetime  # With its offset from UTC.
    value: str
    unit: str
    number: int  # The line of the file, or the count of the reading, for messages.


def as_tabs(
    readings: Iterable[Reading], name: str, notes: list[str], delimiter: str | None = None
) -> dict[str, Tab]:
    """What the campus draws is visible, and the other flows are left for the key `sheet`."""
    flows: dict[str, list[Reading]] = {}
    for count, reading in enumerate(readings):
        if count >= MAX_ROWS:
            raise too_large(name)
        flows.setdefault(reading.flow, []).append(reading)
    if not flows:
        raise InputError(f"{name} has no interval readings. Ask the utility for hourly or finer data.")
    if IMPORT in flows and len(flows) > 1:
        notes.append(
            f"{name} has the sheets {', '.join(flows)}. A series reads {IMPORT}, unless its key sheet names "
            "another."
        )
    tabs = {}
    for flow, own in flows.items():
        rows = [["meter", "start", "value", "unit"]]
        rows += ([one.meter, one.start.isoformat(" ", "minutes"), one.value, one.unit] for one in own)
        sheet = Sheet(f"{name}, {flow}", rows, delimiter, [0, *(one.number for one in own)])
        tabs[flow] = ready(sheet, visible=flow == IMPORT or IMPORT not in flows)
    return tabs
