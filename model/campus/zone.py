"""The parts of a campus that have demands or a supply of their own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator

from campuszero.model.campus.schedule import Schedule
from campuszero.model.common import CENTRE
from campuszero.model.keys import NULL_REMOVES, ByYear, Carrier, Key, Number, ShareOrSeries, Title

MOST_ZONES = 64


def _takes_two_numbers(place: Any) -> Any:
    if place is not None and (not isinstance(place, list | tuple) or len(place) != 2):
        raise ValueError("takes two numbers, as in [300, -120]")
    return place


@dataclass(frozen=True)
class Zone:
    """It has its own balance of a carrier if it has a demand of it, lists it as `local`, or ends a link of
    it. It reaches every other carrier at the centre, without loss.
    """

    name: str
    demand: Annotated[
        Annotated[Mapping[Carrier, ShareOrSeries], NULL_REMOVES],
        Key(
            "The name of a series, which is a demand besides the centre's. Or a number: that share of the "
            "carrier's own series, which leaves the centre.",
            by_carrier=True,
        ),
    ] = field(default_factory=dict)
    local: Annotated[
        tuple[Carrier, ...], Key("Further carriers that stay in the zone, as in `[ground]`.")
    ] = ()
    area: Annotated[
        Schedule,
        Key(
            "The room for its technologies, by year. `site.area` still covers all.",
            "m²",
            accepts=ByYear,
            null=math.inf,
        ),
    ] = math.inf
    coordinates: Annotated[
        tuple[Number, Number] | None,
        BeforeValidator(_takes_two_numbers),
        Key("Where the report draws it, as `[east, north]` in any one unit. Give it for all zones or none."),
    ] = field(default=None, compare=False)
    label: Annotated[Title | None, Key("What the report calls it.")] = field(default=None, compare=False)


def area_key(zone: str | None) -> str:
    """Of a zone, or of the whole site."""
    return "site.area" if zone is None else f"site.zones.{zone}.area"


class Balance(NamedTuple):
    """A place at which the supply of a carrier must meet its use."""

    carrier: str
    zone: str = CENTRE

    def qualified(self, name: str) -> str:
        """Such as `heat.north`. At the centre the name stays as it is."""
        return name if self.zone == CENTRE else f"{name}.{self.zone}"

    @property
    def name(self) -> str:
        return self.qualified(self.carrier)

    @staticmethod
    def named(name: str) -> "Balance":
        """No carrier has a dot in its name."""
        return Balance(*name.split(".", 1))


def in_words(balance: str) -> str:
    """From a balance's name to words such as "heat in north"."""
    return balance.replace(".", " in ", 1)
