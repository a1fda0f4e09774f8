"""Outages: stretches of hours that every node and year must get through with the plant then in service."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, Tag

from campuszero.errors import ModelError
from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.technology import Conversion, Technology
from campuszero.model.keys import (
    BY_SHAPE,
    MANY,
    NULL_REMOVES,
    NUMBER_OR_WORD,
    ONE,
    Carrier,
    Count,
    Key,
    Name,
    NonNegative,
    Positive,
    Share,
    Whole,
    Year,
)

LONGEST_OUTAGE = 8 * 7 * 24
"""Hours."""
MOST_WINDOWS = 100

_NEW_YEAR = datetime(2018, 1, 1)
"""Of a year of 365 days."""
MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_DATE = re.compile(r"(\d{1,2}) +([a-z]{3,})\.?(?: +(\d{1,2}):00)?", re.IGNORECASE)


def date_of(hour: int) -> str:
    """Of an hour of the year, counted from 0, as in "15 Jan 06:00"."""
    time = _NEW_YEAR + timedelta(hours=int(hour))
    return f"{time.day} {MONTH_NAMES[time.month - 1][:3]} {time:%H}:00"


def hour_of(date: str) -> int:
    day, month, hour = found.groups("0") if (found := _DATE.fullmatch(date.strip())) else ("0", "?", "0")
    number = next((n for n, name in enumerate(MONTH_NAMES, 1) if name.lower().startswith(month.lower())), 0)
    try:
        return (_NEW_YEAR.replace(month=number, day=int(day), hour=int(hour)) - _NEW_YEAR) // timedelta(
            hours=1
        )
    except ValueError:
        raise ValueError(
            f"is {date!r}, which is no whole hour in a year of 365 days. Write it as in '15 Jan 06:00'"
        ) from None


def _dates_as_hours(starts: tuple[int | str, ...]) -> tuple[int | str, ...]:
    """No carrier's name begins with a digit."""
    if not starts:
        raise ValueError("is empty. Give an hour, a date or a carrier, as in start: 15 Jan 06:00")
    return tuple(
        hour_of(one) if isinstance(one, str) and one.strip()[:1].isdigit() else one for one in starts
    )


_AS_LIST = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])
_Start = Annotated[Annotated[Whole, Tag(ONE)] | Annotated[Name, Tag(MANY)], NUMBER_OR_WORD]
_Spare = Annotated[
    Annotated[NonNegative, Tag(ONE)] | Annotated[Literal["largest"], Tag(MANY)], NUMBER_OR_WORD
]
_Stored = Annotated[Annotated[Share, Tag(ONE)] | Annotated[Mapping[Name, Share], Tag(MANY)], BY_SHAPE]
_STORED = 0.5


@dataclass(frozen=True)
class Outage:
    name: str
    start: Annotated[
        tuple[_Start, ...],
        _AS_LIST,
        AfterValidator(_dates_as_hours),
        Key(
            "An hour of the year, counted from 0; a date such as `15 Jan 06:00`; or a carrier, for the "
            "window about the highest hour of its demand. A list makes a window for each.",
            short_form=int | str,
        ),
    ]
    hours: Annotated[Count, Field(le=LONGEST_OUTAGE), Key("Its length, up to 8 weeks.", "h")]
    out: Annotated[
        tuple[Name, ...],
        _AS_LIST,
        Key(
            "Carriers that cannot be bought or sold, and technologies that are absent, with their standing "
            "use. A name covers its copies.",
            short_form=str,
        ),
    ] = ()
    serve: Annotated[
        Annotated[Mapping[Carrier, Share], NULL_REMOVES],
        Key("What must be met of the demand, in every zone. For other carriers it is 1.", "share"),
    ] = field(default_factory=dict)
    spare_mw: Annotated[
        Annotated[Mapping[Carrier, _Spare], NULL_REMOVES],
        Key(
            "A further demand at the centre, which stands for a failed unit. `largest` is the greatest "
            "output of one conversion unit that exists in that year, or is whole and could serve by then.",
            "MW",
        ),
    ] = field(default_factory=dict)
    stored: Annotated[
        _Stored,
        Key(
            "What a store holds of its capacity at the start: one number, or by the store's name. Stores may "
            "end empty.",
            "share",
        ),
    ] = _STORED
    first_year: Annotated[Year, Key("The first year that must get through it.")] = 1
    lost_load_price: Annotated[
        Annotated[Mapping[Carrier, Positive], NULL_REMOVES],
        Key("A carrier that has one may go unserved, at this price.", "$/kWh"),
    ] = field(default_factory=dict)
    frequency: Annotated[
        Positive, Key("Each year pays for the mean lost load of the windows so many times.", "a year")
    ] = 1.0

    def stored_in(self, store: str) -> float:
        """The name of a store covers those of that name in all zones."""
        if not isinstance(self.stored, Mapping):
            return self.stored
        return self.stored.get(store, self.stored.get(store.partition(".")[0], _STORED))


@dataclass(frozen=True, eq=False)
class Window:
    """An outage from one of its starts, in steps of an hour."""

    outage: Outage
    start: int
    profiles: Profiles
    """Those hours of year 1."""

    @property
    def label(self) -> str:
        return self.outage.name + f" from {date_of(self.start)}" * (len(self.outage.start) > 1)

    @property
    def times_a_year(self) -> float:
        return self.outage.frequency / len(self.outage.start)

    def spare_mw(self, carrier: str, technologies: Iterable[Technology], year: int) -> float:
        if (megawatts := self.outage.spare_mw.get(carrier, 0.0)) != "largest":
            return megawatts
        outputs = (
            unit.capacity_mw * float(self.profiles.by_step(unit.outputs[carrier]).max())
            for unit in technologies
            if isinstance(unit, Conversion) and carrier in unit.outputs and _is_a_unit(unit, year)
        )
        return max(outputs, default=0.0)


def _is_a_unit(technology: Technology, year: int) -> bool:
    if technology.in_place(year):
        return True
    is_whole = technology.integer and technology.buildable and technology.max_units >= 1
    return is_whole and technology.first_year + technology.lead_time <= year


def windows_of(outages: Sequence[Outage], hourly: Profiles) -> tuple[Window, ...]:
    """They wrap around the year's end."""
    windows = []
    for outage in outages:
        key, starts = (
            f"outages.{outage.name}.start",
            [_first_hour(outage, one, hourly) for one in outage.start],
        )
        if max(starts) >= hourly.steps:
            raise ModelError(
                f"{key} has the hour {max(starts):,}, and the year's last is {hourly.steps - 1:,}, counted "
                "from 0. Give an earlier one."
            )
        if twice := [start for start in starts if starts.count(start) > 1]:
            raise ModelError(f"{key} begins two windows on {date_of(twice[0])}. Remove one.")
        hours = np.arange(outage.hours)
        windows += [Window(outage, start, hourly.at((start + hours) % hourly.steps)) for start in starts]
    return tuple(windows)


def _first_hour(outage: Outage, start: int | str, hourly: Profiles) -> int:
    if isinstance(start, int):
        return start
    return int(hourly.by_carrier[start].argmax() - outage.hours // 2) % hourly.steps
