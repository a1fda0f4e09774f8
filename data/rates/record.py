"""One record of the Utility Rate Database, from a JSON file."""

import json
import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from campuszero.data.files.text import read_text
from campuszero.data.rates.spellings import api_fields, plain_value
from campuszero.data.settings import name_some
from campuszero.errors import InputError

_KW_PER_HP = 0.7457
_NO_END = 1e30
"""A `max` from here on stands for none. SAM writes 1e38."""
POWER_UNITS = {"kw": 1.0, "kva": 1.0, "hp": _KW_PER_HP}
"""kW in one of each. A kVA is taken at a power factor of 1."""
DAILY = " daily"
"""After a unit: the rate, or the end of the tier, is for each day of the month."""
_DEMAND_UNITS = [unit + daily for unit in POWER_UNITS for daily in ("", DAILY)]
_ENERGY_UNITS = ["kwh", "kwh" + DAILY, *(f"kwh/{unit}" for unit in _DEMAND_UNITS)]


def _one_of(*units: str) -> BeforeValidator:
    def known(unit: Any) -> str:
        if (plain := " ".join(str(unit).lower().split())) not in units:
            raise ValueError(f"is {unit!r}, and must be one of {', '.join(units)}")
        return plain

    return BeforeValidator(known)


def _listed(count: int, what: str) -> BeforeValidator:
    def counted(values: Any) -> Any:
        if not isinstance(values, list) or len(values) != count:
            found = f"has {len(values)}" if isinstance(values, list) else "is no list"
            raise ValueError(f"needs {count} entries, one for each {what}, and {found}")
        return values

    return BeforeValidator(counted)


class _Fields(BaseModel):
    """Names count in any case, as the database's versions differ in that. An empty field is none."""

    model_config = ConfigDict(frozen=True, extra="allow", allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _plain(cls, given: Any) -> Any:
        return api_fields(given) if isinstance(given, dict) else given


class Tier(_Fields):
    rate: float = 0
    adj: float = 0
    sell: float | None = None
    max: Annotated[float, Field(ge=0)] | None = None
    """Where it ends. The last tier has no end, whatever this says."""

    @property
    def price(self) -> float:
        return self.rate + self.adj

    @property
    def end(self) -> float:
        return math.inf if self.max is None or self.max >= _NO_END else self.max


class EnergyTier(Tier):
    unit: Annotated[str, _one_of(*_ENERGY_UNITS)] = "kwh"
    """Of `max`."""

    @property
    def power_unit(self) -> str:
        """That of the peak, if `max` is in proportion to it."""
        return self.unit.removesuffix(DAILY).partition("/")[2]


def outer_tiers(tiers: Sequence[EnergyTier]) -> list[int]:
    """The positions of the tiers in kWh per kW that only enclose the tiers in kWh after them.

    That is how SAM reads a period that begins with a tier per kW. But a last tier has no end, so its unit
    means nothing, and it alone does not take the place of a tier that has a rate.
    """
    return [
        position
        for position, (tier, later) in enumerate(pairwise(tiers))
        if tier.power_unit
        and not later.power_unit
        and ("rate" not in tier.model_fields_set or (tiers[0].power_unit and position + 2 < len(tiers)))
    ]


_MONTHS = _listed(12, "month")
_Period = Annotated[int, Field(ge=0)]
_Percentage = Annotated[float, Field(ge=0, le=100)]
Schedule = Annotated[list[Annotated[list[_Period], _listed(24, "hour")]], _MONTHS]
"""By month and hour: a position in a structure, which is by period and tier."""


class Record(_Fields):
    """The fields that are modelled, under the database's names. All others are in `model_extra`."""

    utility: str = ""
    name: str = ""

    energyratestructure: list[list[EnergyTier]]
    energyweekdayschedule: Schedule
    energyweekendschedule: Schedule
    fueladjustmentsmonthly: Annotated[list[float], _MONTHS] = [0.0] * 12

    demandratestructure: list[list[Tier]] = []
    demandweekdayschedule: Schedule = []
    demandweekendschedule: Schedule = []
    flatdemandstructure: list[list[Tier]] = []
    flatdemandmonths: Annotated[list[_Period], _MONTHS] = []
    demandrateunit: Annotated[str, _one_of(*_DEMAND_UNITS)] = "kw"
    flatdemandunit: Annotated[str, _one_of(*_DEMAND_UNITS)] = "kw"

    lookbackpercent: _Percentage = 0
    lookbackrange: Annotated[int, Field(ge=0)] = 0
    lookbackmonths: Annotated[list[bool], _MONTHS] = []
    demandratchetpercentage: Annotated[list[_Percentage], _MONTHS] = []

    fixedchargefirstmeter: float | None = None
    fixedchargeunits: Annotated[str, _one_of("$/day", "$/month", "$/year")] = "$/month"
    fixedmonthlycharge: float = 0
    """What older records have in the place of those two."""

    @property
    def title(self) -> str:
        return ", ".join(filter(None, [self.utility, self.name]))

    @property
    def has_flat_demand_charge(self) -> bool:
        in_use = (self.flatdemandstructure[own] for own in self.flatdemandmonths if self.flatdemandstructure)
        return any(tier.price > 0 for tiers in in_use for tier in tiers)

    @property
    def sell_rates(self) -> list[list[float]]:
        """By period and tier."""
        return [
            [tier.sell or 0.0 for at, tier in enumerate(tiers) if at not in outer_tiers(tiers)]
            for tiers in self.energyratestructure
        ]

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        for structure, schedules in (
            ("energyratestructure", ("energyweekdayschedule", "energyweekendschedule")),
            ("demandratestructure", ("demandweekdayschedule", "demandweekendschedule")),
            ("flatdemandstructure", ("flatdemandmonths",)),
        ):
            for schedule in schedules:
                _require_periods(structure, getattr(self, structure), schedule, getattr(self, schedule))
        return self


def _require_periods(name: str, structure: list[list[Tier]], schedule_name: str, schedule: list) -> None:
    used = {period for month in schedule for period in (month if isinstance(month, list) else [month])}
    if not structure and used <= {0}:
        return
    if not schedule:
        raise ValueError(f"{schedule_name} is missing, which says when each period of {name} holds")
    for period in sorted(used):
        if period >= len(structure):
            raise ValueError(
                f"{schedule_name} names period {period}, but {name} has {len(structure)}, which count from 0"
            )
        if not (tiers := structure[period]):
            raise ValueError(
                f'{name}[{period}] is in use and has no tier; for no charge, write [{{"rate": 0}}]'
            )
        energy = [tier for tier in tiers if isinstance(tier, EnergyTier)]
        outer = outer_tiers(energy)
        for position, (tier, later) in enumerate(pairwise(tiers)):
            closes_outer = outer and outer[0] < position and energy[position + 1].power_unit
            if tier.max is None and position not in outer and not closes_outer:
                raise ValueError(f"{name}[{period}][{position}] needs a max, since another tier follows it")
            alike = not energy or energy[position].unit == energy[position + 1].unit
            if alike and later is not tiers[-1] and later.end < tier.end:
                raise ValueError(
                    f"{name}[{period}][{position + 1}].max is below that of the tier before it; each max "
                    "counts from 0"
                )


def read_record(path: Path, notes: list[str]) -> Record:
    """The file holds a record, or the answer of the database's API with one, perhaps as a JSON string."""
    text, where = read_text(path, notes=notes), str(path)
    try:
        content = json.loads(text, strict=False, object_hook=plain_value)
        while isinstance(content, str) and content.lstrip().startswith(("{", "[", '"')):
            where = f"{path}: its JSON string"
            content = json.loads(content, strict=False, object_hook=plain_value)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{where}, line {error.lineno}, column {error.colno}, is not valid JSON: {error.msg}. A tariff "
            "is a record of the Utility Rate Database, as its API gives it with format=json and detail=full."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is no record of the Utility Rate Database.") from None
    try:
        return Record.model_validate(_unwrapped(content, path))
    except ValidationError as error:
        raise InputError(f"{path}: {_explained(error.errors()[0])}.") from None


def _unwrapped(content: Any, path: Path) -> dict[str, Any]:
    if isinstance(content, dict) and "error" in content:
        raise InputError(f"{path} holds an error of the API, and no tariff: {str(content['error'])[:200]}")
    records = content.get("items", [content]) if isinstance(content, dict) else content
    if not (isinstance(records, list) and records and all(isinstance(one, dict) for one in records)):
        raise InputError(f"{path} holds no record of the Utility Rate Database.")
    if len(records) > 1:
        titles = ((one.get("name", one.get("rateName")), one.get("label", one.get("_id"))) for one in records)
        names = name_some([f"{name or ''} ({label or ''})" for name, label in titles], most=4)
        raise InputError(
            f"{path} holds {len(records):,} records: {names}. Keep one, or ask the API for one with "
            "getpage=LABEL."
        )
    return records[0]


def _explained(detail: ErrorDetails) -> str:
    field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in detail["loc"]).lstrip(
        "."
    )
    if detail["type"] == "missing":
        return f"{field} is missing. The API gives a record's rates only with detail=full"
    if detail["type"] == "value_error":
        return f"{field} {detail['ctx']['error']}".lstrip()
    if detail["type"] == "model_type":
        return f'{field} must be a tier, such as {{"rate": 0.1}}, not {str(detail["input"])[:60]}'
    demand = detail["msg"].split(",")[0].replace("Input should", "must").replace("a valid ", "a ")
    return f"{field} {demand}, not {repr(detail['input'])[:60]}"
