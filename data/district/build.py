"""Makes meters.csv: `python -m campuszero.data.district.build`.

No meter stands behind it. It models a research university in the weather of the example campus, with the
same terms and working days. Its laboratories need cooling in winter, and heat in summer to dry their air.
Electricity is that of the buildings alone, since the plan runs the chillers.
"""

import numpy as np

from campuszero.data.district import METERS
from campuszero.data.example.build import HOURS, WEATHER, lagged, occupancy, scatter
from campuszero.data.options import Reading
from campuszero.data.settings import Remarks
from campuszero.data.weather.year import read_weather

FIRST_HOUR = np.datetime64("2018-01-01T00:00")  # A Monday, as `occupancy` has it.


def table() -> str:
    weather = read_weather(WEATHER, Reading(), Remarks())
    felt_celsius, busy = lagged(weather.air_celsius, hours=6), occupancy()
    heating_kw = 950 * np.maximum(16 - felt_celsius, 0) * (0.75 + 0.25 * busy)
    cooling_kw = 1100 * np.maximum(felt_celsius - 14, 0) * (0.7 + 0.3 * busy)
    demands_kw = {
        "electricity": (6000 + 3800 * busy) * scatter(3),
        "heat": (3000 + 1500 * busy + heating_kw) * scatter(4),
        "cooling": (2200 + 1000 * busy + cooling_kw) * scatter(5),
    }
    times = np.char.replace((FIRST_HOUR + HOURS.astype("timedelta64[h]")).astype(str), "T", " ")
    cells = [[f"{value:.0f}" for value in values] for values in demands_kw.values()]
    credit = "# Modelled demand of a campus that does not exist. Made by data/district/build.py."
    header = ",".join(["time", *(f"{carrier} (kWh)" for carrier in demands_kw)])
    return "\n".join([credit, header, *map(",".join, zip(times, *cells, strict=True))]) + "\n"


if __name__ == "__main__":
    METERS.write_text(table(), encoding="utf-8", newline="\n")
