"""The files of the district campus, as a real one would have them: meters, a tariff and a weather year."""

from importlib.util import find_spec
from pathlib import Path

METERS = Path(__file__).with_name("meters.csv")
TARIFF = Path(__file__).with_name("tariff.json")


def files() -> dict[str, Path]:
    """By the name that each has in conf/site/district.yaml, and in a copy of the campus."""
    pvlib = find_spec("pvlib")  # Importing it would take a second.
    assert pvlib and pvlib.origin
    weather = Path(pvlib.origin).parent / "data" / "723170TYA.CSV"
    return {METERS.name: METERS, TARIFF.name: TARIFF, "weather.csv": weather}
