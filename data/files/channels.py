"""The channels of a utility's export as sheets, one for each direction in which energy flows."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from campuszero.data.files.sheets import MAX_ROWS, Sheet, Tab
from campuszero.errors import InputError

IMPORT, NET = "import", "net"
HEADERS = ("meter", "start", "value", "unit", "fuel", "flow")


class Reading(NamedTuple):
    start: datetime  # With its offset from UTC.
    value: str
    unit: str
    number: int  # The line of the file, or the count of the reading, for messages.


class Channel(NamedTuple):
    """One quantity that a meter records. Its readings are made only if a series uses it."""

    name: str
    point: str  # The connection, which may have several channels.
    fuel: str  # "electricity", "gas"…, or empty if the file does not say.
    flow: str  # `IMPORT`, `NET`, "export", "reactive"…
    unit: str
    seconds: int  # Of an interval.
    size: int  # The number of readings.
    readings: Callable[[], Iterable[Reading]]

    @property
    def is_hourly(self) -> bool:
        """Whether it has readings, hourly or finer."""
        return self.size > 0 and self.seconds <= 3600

    def describe(self) -> str:
        hours = self.seconds / 3600
        spacing = f"a reading every {hours:g} hours" if hours < 24 else "daily readings"
        spacing = spacing if hours <= 24 else "readings over a day apart"
        detail = self.flow if self.is_hourly else spacing if self.size else "no readings"
        return f"{self.name!r} ({', '.join(filter(None, (self.fuel, detail)))})"


class Export(NamedTuple):
    """A file of channels."""

    place: str
    channels: Sequence[Channel]
    delimiter: str | None = None

    def tabs(self, notes: list[str]) -> dict[str, Tab]:
        """What the campus draws is visible, and the other flows are left for the key `sheet`."""
        flows = list(dict.fromkeys(channel.flow for channel in self.channels if channel.is_hourly))
        if not flows:
            others = f", only {listing(self.channels)}" * bool(self.channels)
            raise InputError(
                f"{self.place} has no hourly readings{others}. Ask the utility for hourly or finer data."
            )
        drawn = next((flow for flow in (IMPORT, NET) if flow in flows), None)
        if drawn and len(flows) > 1:
            notes.append(
                f"{self.place} has the sheets {', '.join(flows)}. A series reads {drawn}, unless its key "
                "sheet names another."
            )
        return {flow: Tab(Flow(self, flow), drawn in (flow, None)) for flow in flows}

    def sheet(self, channels: Sequence[Channel]) -> Sheet:
        """Some channels of one flow, with a row for each reading."""
        if (size := sum(channel.size for channel in channels)) >= MAX_ROWS:
            raise InputError(
                f"{self.place} has {size:,} readings in {listing(channels)}, over the limit of {MAX_ROWS:,} "
                "rows. Choose fewer with the series' key meter, add them as parts of sum_of, or ask for one "
                "year."
            )
        rows, numbers = [list(HEADERS)], [0]
        for channel in channels:
            for start, value, unit, number in channel.readings():
                rows.append(
                    [channel.name, start.isoformat(" ", "minutes"), value, unit, channel.fuel, channel.flow]
                )
                numbers.append(number)
        return Sheet(f"{self.place}, {channels[0].flow}", rows, self.delimiter, numbers)


@dataclass(frozen=True)
class Flow:
    """The channels of an export that flow one way. Calling it gives the sheet of them all."""

    export: Export
    name: str

    @property
    def channels(self) -> list[Channel]:
        return [
            channel for channel in self.export.channels if channel.is_hourly and channel.flow == self.name
        ]

    def __call__(self) -> Sheet:
        return self.export.sheet(self.channels)


def listing(channels: Sequence[Channel], most: int = 12) -> str:
    rest = len(channels) - most
    return ", ".join(channel.describe() for channel in channels[:most]) + f" and {rest:,} more" * (rest > 0)
