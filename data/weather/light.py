"""Sunlight against the sun: when it comes, and its three parts, of which a file may lack some.

Global = diffuse + beam × cos(zenith).
"""

from typing import TYPE_CHECKING

import numpy as np

from campuszero.data.parsing.dates import DAY
from campuszero.data.settings import Remarks

if TYPE_CHECKING:
    import pandas as pd

_CLEAREST_AIR = 0.85  # The beam that passes one air mass. It bounds a beam that is derived under a low sun.
_SUNNY_DAY_WH = 300  # Per m². A day with so much direct light on the ground had a beam.


def sun_at(
    minutes: np.ndarray, is_leap: bool, latitude: float, longitude: float, altitude_m: float
) -> "pd.DataFrame":
    """The sun's position so many minutes after New Year in UTC."""
    import pandas as pd
    from pvlib import solarposition

    times = pd.Timestamp(2024 if is_leap else 2023, 1, 1, tz="UTC") + pd.to_timedelta(minutes, unit="min")
    return solarposition.get_solarposition(times, latitude, longitude, altitude_m)


def lateness_hours(light: np.ndarray, step: int, first_minute_utc: float, longitude: float) -> float:
    """How much later than the sun's noon the light is centred, if the first value is for that minute.

    It takes the brightest days of each month, so that clouds that come each afternoon do not count.
    """
    days = np.nan_to_num(light).reshape(-1, DAY // step)
    clear = np.array([np.quantile(month, 0.95, axis=0) for month in np.array_split(days, 12)])
    shape = (clear / np.maximum(clear.sum(axis=1, keepdims=True), 1)).sum(axis=0)
    solar_minutes = first_minute_utc + 4 * longitude + step * np.arange(DAY // step)
    return float(np.angle(shape @ np.exp(2j * np.pi * (solar_minutes / DAY - 0.5))) * 24 / (2 * np.pi))


def at_night(light: np.ndarray, zenith: np.ndarray, where: str, remarks: Remarks) -> np.ndarray:
    """No light where the sun is down and a value is missing, nor where a sensor reads a little under 0."""
    dark, negative = np.isnan(light) & (zenith > 90), light < 0
    if np.isnan(light).all():
        return light
    if dark.any():
        remarks.notes.append(f"{where}: {dark.sum():,} missing values were set to 0, since the sun is down.")
    if negative.any():
        remarks.notes.append(
            f"{where}: {negative.sum():,} negative values, down to {np.nanmin(light):g}, were set to 0."
        )
    return np.where(dark | negative, 0, light)


def completed(
    ghi: np.ndarray,
    dni: np.ndarray,
    dhi: np.ndarray,
    zenith: np.ndarray,
    step: int,
    place: str,
    remarks: Remarks,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The three parts. A missing one follows from the others, and two from global light by DIRINT."""
    import pandas as pd
    from pvlib import atmosphere, irradiance

    def daily(values: np.ndarray) -> np.ndarray:
        """Wh/m² in the day of each step."""
        return np.repeat(np.nansum(values.reshape(-1, DAY // step), axis=1) * step / 60, DAY // step)

    def note(part: str, derived: np.ndarray, how: str) -> None:
        if hours := (derived & (zenith < 90)).sum() * step / 60:
            remarks.notes.append(f"{place} lacks {part} in {hours:,.0f} hours of daylight, and it was {how}.")

    cosine = np.maximum(np.cos(np.radians(zenith)), 0)
    # A part that is 0 all day, while the others show light, was not recorded.
    ghi = np.where((daily(ghi) == 0) & (daily(dhi) + daily(dni * cosine) > _SUNNY_DAY_WH), np.nan, ghi)
    dhi = np.where((daily(dhi) == 0) & (daily(ghi) > _SUNNY_DAY_WH), np.nan, dhi)
    if not np.nan_to_num(dni).any():
        dni = np.full(len(dni), np.nan)
        if np.nansum(dhi) > 0.98 * np.nansum(ghi):  # A copy of the global light.
            dhi = dni
    dni = np.where((daily(dni) == 0) & (daily(ghi - np.nan_to_num(dhi)) > _SUNNY_DAY_WH), np.nan, dni)
    lacks_ghi, lacks_dni, lacks_dhi = np.isnan([ghi, dni, dhi])

    note("global irradiance", lacks_ghi & ~lacks_dni & ~lacks_dhi, "added up from beam and diffuse")
    note("diffuse irradiance", ~lacks_ghi & ~lacks_dni & lacks_dhi, "derived from global and beam")
    note("the direct beam", ~lacks_ghi & lacks_dni & ~lacks_dhi, "derived from global and diffuse irradiance")
    note(
        "beam and diffuse irradiance",
        ~lacks_ghi & lacks_dni & lacks_dhi,
        "modelled from global by pvlib's DIRINT",
    )
    day_of_year = np.arange(len(ghi)) * step // DAY + 1
    ghi = np.where(lacks_ghi, dhi + dni * cosine, ghi)
    if (lacks_both := lacks_dni & lacks_dhi).any():
        times = pd.date_range("2024-01-01", periods=len(ghi), freq=f"{step}min")
        modelled = irradiance.dirint(
            pd.Series(ghi, times), pd.Series(zenith, times), times, use_delta_kt_prime=step == 60
        )
        dni, lacks_dni = np.where(lacks_both, modelled.fillna(0) + 0 * ghi, dni), lacks_dni & ~lacks_both
    dhi = np.where(lacks_dhi, np.maximum(ghi - dni * cosine, 0), dhi)
    air_mass = np.nan_to_num(atmosphere.get_relative_airmass(zenith), nan=np.inf)
    brightest = irradiance.get_extra_radiation(day_of_year) * _CLEAREST_AIR ** (
        air_mass**0.678
    )  # Meinel's law.
    beam = np.minimum(np.maximum(ghi - dhi, 0) / np.maximum(cosine, 0.01), brightest)
    return ghi, np.where(lacks_dni, beam, dni), dhi
