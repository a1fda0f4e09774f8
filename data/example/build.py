"""Makes campus.csv: `python -m campuszero.data.example.build`.

The weather is real: the TMY3 typical year of Greensboro, North Carolina (station 723170), from the
National Solar Radiation Data Base of the US National Renewable Energy Laboratory, as pvlib ships it.
Generation is modelled from it with the defaults of `site.weather`. Demand is modelled too, and no meter
stands behind it: a university with terms, working days, summer cooling and winter heating.
"""

import numpy as np
from scipy.signal import lfilter

from campuszero.data import district
from campuszero.data.example import PROFILES
from campuszero.data.options import Reading, Weather
from campuszero.data.settings import Remarks
from campuszero.data.weather.year import read_weather
from campuszero.data.weather.yields import MODELS

WEATHER = district.files()["weather.csv"]
HOURS = np.arange(8760)
TERMS = ((8, 64), (71, 128), (232, 324), (329, 348))  # First and last day of the year; day 0 is a Monday.


def occupancy() -> np.ndarray:
    """How full the campus is in each hour, from 0 at night to 1 at midday in term."""
    day, hour = np.divmod(HOURS, 24)
    through_the_day = np.interp(hour, [5, 7, 9, 12, 15, 18, 21, 23], [0, 0.3, 0.85, 1, 0.95, 0.6, 0.3, 0.1])
    in_term = np.any([(first <= day) & (day <= last) for first, last in TERMS], axis=0)
    return through_the_day * np.where(day % 7 < 5, 1, 0.35) * np.where(in_term, 1, 0.6)


def lagged(values: np.ndarray, hours: float) -> np.ndarray:
    """A first-order lag, such as a building's mass puts on the outdoor temperature."""
    kept = np.exp(-1 / hours)
    return lfilter([1 - kept], [1, -kept], values - values[0]) + values[0]


def scatter(seed: int) -> np.ndarray:
    """A factor around 1 that drifts by about 3% over a few hours. RandomState's stream never changes."""
    drift = lagged(np.random.RandomState(seed).standard_normal(len(HOURS)), hours=3)
    return 1 + 0.03 * (drift - drift.mean()) / drift.std()


def table() -> str:
    weather = read_weather(WEATHER, Reading(), Remarks())
    felt_celsius, busy = lagged(weather.air_celsius, hours=6), occupancy()
    cooling_kw = 95 * np.maximum(felt_celsius - 18, 0) * (0.7 + 0.3 * busy)
    heating_kw = 700 * np.maximum(16 - felt_celsius, 0) * (0.75 + 0.25 * busy)
    columns = {
        "electricity (kWh)": ((2100 + 1700 * busy + cooling_kw) * scatter(1), 0),
        "heat (kWh)": ((1100 + 900 * busy + heating_kw) * scatter(2), 0),
    }
    for name, model in MODELS.items():
        values = model(weather, getattr(Weather(), name))
        columns |= {name: (values, 2)} if name == "cop" else {f"{name} (kWh)": (values, 0)}
    cells = [[f"{value:.{decimals}f}" for value in values] for values, decimals in columns.values()]
    credit = "# Modelled campus; weather from NREL's TMY3 for Greensboro NC. Made by data/example/build.py."
    return "\n".join([credit, ",".join(columns), *map(",".join, zip(*cells, strict=True))]) + "\n"


if __name__ == "__main__":
    PROFILES.write_text(table(), encoding="utf-8", newline="\n")
