"""The config keys that say where the hourly series come from and how to read them.

The config schema embeds these models, so this module imports nothing heavy.
"""

import codecs
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from campuszero.data.parsing.units import parse_unit
from campuszero.data.parsing.zones import parse_zone

Kind = Literal["demand", "generation", "cop", "ratio", "price"]
"""A COP must be above 0, and another ratio need not. A price is any amount for one kWh, of CO2 too."""
FLAT, OWN_MODEL = "flat", "weather"
"""Values of the key `shape` that name no series."""


def _known_encoding(name: str) -> str:
    try:
        "".encode(codecs.lookup(name).name)
    except LookupError:
        raise ValueError(f"{name!r} is not an encoding; try utf-8, cp1252 or cp1254") from None
    return name


def _known_timezone(name: str) -> str:
    if parse_zone(name) is None:
        raise ValueError(f"{name!r} is not a time zone; write it like Europe/Berlin, UTC or UTC-5")
    return name


def _known_unit(name: str) -> str:
    if parse_unit(name) is None:
        raise ValueError(
            f"{name!r} is not a known unit; use kW, kWh, MW, MWh, therm, MMBtu, GJ or ton-hours, "
            "or for a price USD/kWh, USD/MWh or ct/kWh"
        )
    return name


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def _names_columns(value: Any) -> Any:
    each = value if isinstance(value, list | tuple) else [value]
    if value is not None and not (each and all(isinstance(one, str | int | float) for one in each)):
        raise ValueError("must be a header, a position, or a list of them")
    return value


def _names_files(value: Any) -> Any:
    each = value if isinstance(value, list | tuple) else [value]
    if not (each and all(isinstance(one, str | Path) for one in each)):
        raise ValueError("must be a file's name, or a list of them")
    return value


Texts = Annotated[tuple[str, ...], BeforeValidator(_as_list), Field(min_length=1)]
Columns = Annotated[int | str | tuple[int | str, ...] | None, BeforeValidator(_names_columns)]


class Options(BaseModel):
    """A frozen group of config keys that refuses unknown ones."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class Format(Options):
    """How a table is written. Each key is needed only where the file itself leaves doubt."""

    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = Field(
        default=None, description="Code page of a text file that is neither UTF-8 nor UTF-16, such as cp1254."
    )
    decimal: Literal[".", ",", "point", "comma"] | None = Field(
        default=None, description="The decimal mark, where 1.234 or 1,234 could be read in two ways."
    )
    day_first: bool | None = Field(default=None, description="Whether 01/02/2024 is 1 February.")
    unit: Annotated[str, AfterValidator(_known_unit)] | None = Field(
        default=None, description="Unit of the values: kW, kWh, MW, MWh, therm, MMBtu, GJ, USD/kWh, USD/MWh…"
    )
    timezone: Annotated[str, AfterValidator(_known_timezone)] | None = Field(
        default=None,
        description="The campus's time zone, such as America/Chicago, for UTC times and clock changes.",
    )
    file_timezone: Annotated[str, AfterValidator(_known_timezone)] | None = Field(
        default=None,
        description="The clock of times that state no offset: UTC, UTC-5, or a zone with its summer time.",
    )
    stamps: Literal["start", "end"] | None = Field(
        default=None, description="Whether a timestamp marks the start or the end of its interval."
    )
    year_from: date | None = Field(
        default=None,
        description="First day of the year to use from a table whose timestamps cover more than a year.",
    )
    first_day: date | None = Field(
        default=None, description="Date of the first row of a table without timestamps; 1 January if not set."
    )
    missing: Texts | None = Field(
        default=None, description="Cells that stand for no value, such as Bad or -999."
    )
    doubled: Literal["first", "last", "mean", "sum"] | None = Field(
        default=None, description="What counts where a table has different values for one time."
    )
    gaps: Literal["like_days", "zero"] | None = Field(
        default=None,
        description="Fill long gaps from the same weekday of the nearest weeks, or every gap with 0.",
    )


class Reading(Format):
    """`site.reading`: settings for every table. Its unit holds for columns whose header names none."""

    hours: int | None = Field(
        default=None,
        ge=8736,
        le=8784,
        multiple_of=24,
        description="Keep the first so many hours of each series. If not set, 29 February is left out.",
    )
    longest_gap_hours: float = Field(
        default=12, ge=0, le=744, description="The longest run of missing values that is filled, in hours."
    )


class Table(Format):
    """A table, and the repairs that its values need."""

    file: Path | None = Field(default=None, description="The table's file; site.profiles if not set.")
    sheet: str | None = Field(default=None, description="The sheet of a workbook, or the file in an archive.")
    time_column: Columns = Field(
        default=None, description="The column of timestamps, or those of the date and the time of day."
    )
    skip_hours: int | None = Field(default=None, ge=0, description="Hours to leave out at the table's start.")
    dropout_below: float | None = Field(
        default=None,
        description="A value under this, in the file's unit, is a meter dropout and counts as missing.",
    )
    dropout_above: float | None = Field(
        default=None, description="A value over this, in the file's unit, is a spike and counts as missing."
    )
    dead_hours: float | None = Field(
        default=None, gt=1, description="A value that stays the same for so many hours counts as missing."
    )
    shift_hours: int | None = Field(
        default=None, ge=-8784, le=8784, description="Moves the series so many hours later, around the year."
    )
    running_total: bool | None = Field(
        default=None, description="The values are a meter's register, whose differences are the energy."
    )
    clip_negative: bool | None = Field(
        default=None, description="Set negative values to 0 instead of refusing them."
    )
    scale: float | None = Field(
        default=None,
        gt=0,
        description="Multiplies every value, such as a boiler's efficiency for metered gas.",
    )


class Column(Table):
    """Columns of tables. All that a list or a `*` in `file`, `sheet`, `column` or `meter` fits are added."""

    column: Columns = Field(default=None, description="The column's header, or its position from 1.")
    meter: Texts | None = Field(
        default=None, description="The meters to add, in a table that has a row for each meter and time."
    )


class Shaped(Column):
    """Columns that may hold totals by the day, month or billing period, which a shape makes hourly."""

    shape: str | None = Field(
        default=None,
        min_length=1,
        description="What the hours of daily or monthly totals follow: another series, heating_degree_days, "
        "cooling_degree_days, weather for the series' own model, or flat.",
    )
    base_celsius: float | None = Field(
        default=None, ge=-20, le=40, description="The base temperature of degree days, °C; 18 if not set."
    )
    base_load_share: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="The share of the year that does not follow degree days; fitted if not set.",
    )


class Part(Shaped):
    """A part of a sum."""

    subtract: bool = Field(default=False, description="Take this part from the others.")


class Series(Shaped):
    """`site.series.NAME`: the source of one series, in place of site.profiles and the weather."""

    mean_of: tuple[Shaped, ...] = Field(
        default=(),
        description="Columns to average hour by hour. Each takes the keys it does not set from here.",
    )
    sum_of: tuple[Part, ...] = Field(
        default=(),
        description="Columns to add hour by hour, or with `subtract: true` to take away. Each takes the keys "
        "it does not set from here.",
    )

    @model_validator(mode="after")
    def _is_mean_or_sum(self) -> Self:
        if self.mean_of and self.sum_of:
            raise ValueError("has both mean_of and sum_of; keep one")
        if self.sum_of and all(part.subtract for part in self.sum_of):
            raise ValueError("subtracts every part of sum_of; list the meter to take them from, too")
        return self


class YearTable(Column):
    """`site.years.NAME`: a table of the recorded years of a series, or else weather files."""

    file: Annotated[Path | tuple[Path, ...], BeforeValidator(_names_files)] = Field(  # type: ignore[assignment]
        description="A table with timestamps or a column for each year. For `weather`, any weather files."
    )
    shift_hours: float | None = Field(  # type: ignore[assignment]
        default=None, ge=-8784, le=8784, description="Moves each year so many hours later."
    )


class Solar(Options):
    """One unit of fixed photovoltaic panels."""

    capacity_kw: float = Field(default=6000, gt=0, description="Rated DC power of one unit, kW.")
    tilt_degrees: float | None = Field(
        default=None,
        ge=0,
        le=90,
        description="Tilt from the horizontal; the latitude, at most 40, if not set.",
    )
    azimuth_degrees: float | None = Field(
        default=None, ge=0, le=360, description="Direction faced, 180 being south; the equator if not set."
    )
    losses: float = Field(
        default=0.14, ge=0, lt=1, description="Share lost to soiling, shade, wiring and outages."
    )
    dc_ac_ratio: float = Field(default=1.2, gt=0, description="Rated DC power over the inverter's AC power.")
    temperature_coefficient: float = Field(
        default=-0.0037, ge=-0.01, le=0, description="Relative change of power for each °C of the cells."
    )


class Wind(Options):
    """One wind turbine."""

    capacity_kw: float = Field(default=6000, gt=0, description="Rated power, kW.")
    hub_height_m: float = Field(default=120, ge=10, description="Height of the hub, m.")
    measured_height_m: float | None = Field(
        default=None, gt=0, description="Height of the file's wind speed, m; 10 unless the file says."
    )
    rotor_diameter_m: float = Field(default=170, gt=0, description="Diameter of the rotor, m.")
    shear_exponent: float = Field(
        default=0.2,
        ge=0,
        le=0.6,
        description="Exponent of the power law that lifts the measured speed to the hub.",
    )
    cut_in_speed: float = Field(default=3, ge=0, description="Speed at which the turbine starts, m/s.")
    cut_out_speed: float = Field(default=25, gt=0, description="Speed at which the turbine stops, m/s.")
    losses: float = Field(default=0.15, ge=0, lt=1, description="Share lost to wakes, wiring and outages.")

    @model_validator(mode="after")
    def _starts_before_it_stops(self) -> Self:
        if self.cut_in_speed >= self.cut_out_speed:
            raise ValueError("cut_in_speed must be below cut_out_speed")
        return self


class Trough(Options):
    """One field of parabolic troughs that track the sun about a north-south axis."""

    capacity_kw: float = Field(
        default=4020, gt=0, description="Heat from a beam of 1,000 W/m² at right angles, kW."
    )
    optical_efficiency: float = Field(
        default=0.75, ge=0.3, le=1, description="Share of that beam that is absorbed."
    )
    heat_loss_w_per_m2: float = Field(
        default=40, ge=0, le=250, description="Heat lost by receivers and pipes, W per m² of aperture."
    )
    losses: float = Field(
        default=0.15, ge=0, lt=1, description="Share lost to soiling, warming up and outages."
    )


class Cop(Options):
    """An air-source heat pump's coefficient of performance."""

    supply_celsius: float = Field(
        default=55, ge=25, le=150, description="Temperature of the water delivered, °C."
    )
    carnot_share: float = Field(default=0.45, gt=0, le=1, description="The COP as a share of the ideal one.")
    maximum: float = Field(default=6, ge=1, description="The highest COP, reached in warm weather.")


class Weather(Options):
    """`site.weather`: makes the series solar, wind, trough and cop where no table has them."""

    file: Path | None = Field(
        default=None, description="An EPW, TMY3, NSRDB, PVGIS, NASA POWER or SolarAnywhere file."
    )
    shift_hours: float = Field(
        default=0,
        ge=-24,
        le=24,
        description="Moves the weather so many hours later, if its file states a wrong zone.",
    )
    solar: Solar = Solar()
    wind: Wind = Wind()
    trough: Trough = Trough()
    cop: Cop = Cop()


class Sources(Options):
    """The keys of `site` that say where its hourly series come from."""

    profiles: Path | None = Field(
        default=None,
        description="A table with a column for each series: electricity, heat, solar, wind, trough, cop…",
    )
    data_dir: Path | None = Field(
        default=None,
        description="The folder that relative file names start from; the working folder if not set.",
    )
    series: dict[str, Series] = Field(default={}, description="Sources of single series, by name.")
    reading: Reading = Reading()
    weather: Weather = Weather()
    years: dict[str, YearTable] = Field(default={}, description="Recorded years, by series or as `weather`.")

    def locate(self, file: Path) -> Path:
        """Where a file named in the config lies."""
        return (self.data_dir or Path()).expanduser() / file.expanduser()
