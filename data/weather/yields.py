"""What one unit of each technology gives in a year of weather: kWh in each hour, or a COP."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from campuszero.data.options import Cop, Solar, Trough, Wind
from campuszero.data.weather.light import sun_at
from campuszero.data.weather.steps import hourly_means
from campuszero.data.weather.year import WeatherYear

if TYPE_CHECKING:
    import pandas as pd

_KELVIN = 273.15
_INVERTER_EFFICIENCY = 0.96
_POWER_COEFFICIENT = 0.45 * 0.9  # The rotor's share of the wind's power, times the drivetrain's efficiency.
_TURBULENCE = 0.1  # Standard deviation of the speed within an hour, over its mean.


def solar(weather: WeatherYear, plant: Solar) -> np.ndarray:
    """AC energy by the PVWatts chain: Perez sky, reflection at the glass, cell temperature, inverter."""
    from pvlib import atmosphere, iam, inverter, irradiance, pvsystem, temperature

    sun = _sun(weather)
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    tilt = min(abs(weather.latitude), 40) if plant.tilt_degrees is None else plant.tilt_degrees
    facing = (180 if weather.latitude >= 0 else 0) if plant.azimuth_degrees is None else plant.azimuth_degrees
    with np.errstate(divide="ignore", invalid="ignore"):  # Perez divides by the diffuse light of the night.
        plane = irradiance.get_total_irradiance(
            tilt,
            facing,
            zenith,
            azimuth,
            dni=np.where(zenith < 90, weather.direct_normal, 0),
            ghi=weather.global_horizontal,
            dhi=weather.diffuse_horizontal,
            dni_extra=irradiance.get_extra_radiation(np.arange(len(sun)) // 24 + 1),
            airmass=atmosphere.get_relative_airmass(zenith),
            albedo=0.2,
            model="perez",
        )
    direct, diffuse = np.nan_to_num(plane["poa_direct"]), np.nan_to_num(plane["poa_diffuse"])
    absorbed = direct * iam.physical(irradiance.aoi(tilt, facing, zenith, azimuth)) + diffuse
    open_rack = temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
    cell_celsius = temperature.sapm_cell(
        direct + diffuse, weather.air_celsius, weather.wind_speed, **open_rack
    )
    dc_kw = pvsystem.pvwatts_dc(absorbed, cell_celsius, plant.capacity_kw, plant.temperature_coefficient)
    inverter_dc_kw = plant.capacity_kw / plant.dc_ac_ratio / _INVERTER_EFFICIENCY
    ac_kw = inverter.pvwatts(dc_kw * (1 - plant.losses), inverter_dc_kw, _INVERTER_EFFICIENCY)
    return hourly_means(ac_kw, 60, weather.late_minutes)


def wind(weather: WeatherYear, turbine: Wind) -> np.ndarray:
    """min(rated, ½ ρ A Cp v³) between cut-in and cut-out, averaged over the gusts within each hour."""
    from pvlib import atmosphere

    measured_m = turbine.measured_height_m or weather.wind_height_m or 10
    mean_speed = weather.wind_speed * (turbine.hub_height_m / measured_m) ** turbine.shear_exponent
    pressure_pa = atmosphere.alt2pres(weather.altitude_m + turbine.hub_height_m)
    density = pressure_pa / (287.05 * (weather.air_celsius + _KELVIN))  # Dry air, as an ideal gas.
    swept_m2 = np.pi * turbine.rotor_diameter_m**2 / 4

    deviations, weights = np.polynomial.hermite_e.hermegauss(9)
    speed = mean_speed * (1 + _TURBULENCE * deviations[:, None])
    power_kw = np.minimum(
        0.5 * density * swept_m2 * _POWER_COEFFICIENT * speed**3 / 1000, turbine.capacity_kw
    )
    running = (speed >= turbine.cut_in_speed) & (speed < turbine.cut_out_speed)
    return np.average(power_kw * running, axis=0, weights=weights) * (1 - turbine.losses)


def trough(weather: WeatherYear, field: Trough) -> np.ndarray:
    """Aperture × (η₀ × beam × cos θ × modifier × unshaded share − heat loss), where that is positive."""
    from pvlib import iam, shading, tracking

    sun = _sun(weather)
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    tracker = tracking.singleaxis(zenith, azimuth, max_angle=90, backtrack=False)
    incidence = np.nan_to_num(np.asarray(tracker["aoi"]), nan=90)
    shaded = shading.shaded_fraction1d(
        zenith, azimuth, 0, np.asarray(tracker["tracker_theta"]), collector_width=1, pitch=3
    )
    beam = weather.direct_normal * np.cos(np.radians(incidence)) * iam.ashrae(incidence, b=0.1)
    absorbed_w_per_m2 = field.optical_efficiency * beam * (1 - np.nan_to_num(shaded, nan=1))
    rated_w_per_m2 = field.optical_efficiency * 1000 - field.heat_loss_w_per_m2
    share_of_rated = np.maximum(absorbed_w_per_m2 - field.heat_loss_w_per_m2, 0) / rated_w_per_m2
    return hourly_means(field.capacity_kw * share_of_rated * (1 - field.losses), 60, weather.late_minutes)


def cop(weather: WeatherYear, pump: Cop) -> np.ndarray:
    """A share of Carnot's T_supply / (T_supply − T_air), between 1 and the maximum."""
    lift = np.maximum(pump.supply_celsius - weather.air_celsius, 1)
    return np.clip(pump.carnot_share * (pump.supply_celsius + _KELVIN) / lift, 1, pump.maximum)


def _sun(weather: WeatherYear) -> "pd.DataFrame":
    """The sun's position at the moment of each hour that the weather is for."""
    minutes = (
        30 + weather.late_minutes + 60 * (np.arange(len(weather.air_celsius)) - weather.utc_offset_hours)
    )
    return sun_at(minutes, len(minutes) > 8760, weather.latitude, weather.longitude, weather.altitude_m)


# By the name of the series, which is also the key of its assumptions under `site.weather`.
MODELS: Mapping[str, Callable[[WeatherYear, Any], np.ndarray]] = {
    "solar": solar,
    "wind": wind,
    "trough": trough,
    "cop": cop,
}
