"""Files laid out like public ones, and Stanford's own. They are not shipped, so these skip without them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose

from campuszero.data.options import Sources
from campuszero.data.profiles import load_profiles

SHARED = Path(__file__).parents[3] / "shared"
LISTING = SHARED / "inputs" / "README.md"
pytestmark = pytest.mark.skipif(not LISTING.is_file(), reason="the sample files are not shipped")

SAMPLES = re.findall(
    r"## (\w+)\n[^#]*?- Keys: `(.*?)`[^#]*?- Right: (\w+): ([\d,.]+) MWh in (\d+) h.*?centred on ([\d.]+) h",
    LISTING.read_text(encoding="utf-8") if LISTING.is_file() else "",
)
# The keys that a sample's message names, where the file alone cannot show the truth.
CURES = {
    "solar_at_night_undated": {"shift_hours": -8},
    "week_of_zeros": {"dropout_below": 1000, "gaps": "like_days"},
    "urbanopt_joules": {"unit": "J"},
    "normalised_shape": {"scale": 21_214_772},
    "other_year_weekdays": {"shift_hours": 48},
    "long_format_meters": {"meter": "*"},
}
# Values that are filled, derived or interpolated come only so near.
TOLERANCES = {"week_of_zeros": 1e-3, "epw_no_beam": 6e-3, "pvgis_tmy_csv": 3e-4, "pvgis_epw_utc_rows": 3e-4}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "keys", "name", "mwh", "hours", "centre"), SAMPLES, ids=[one[0] for one in SAMPLES]
)
def test_a_sample_gives_its_right_energy_at_its_right_hours(folder, keys, name, mwh, hours, centre):
    site = {"data_dir": SHARED / "inputs" / folder, "series": {name: dict(CURES.get(folder, {}))}}
    for override in keys.split():
        path, value = override.split("=")
        _, *groups, key = path.split(".")
        group = site
        for part in groups:
            group = group.setdefault(part, {})
        group[key] = yaml.safe_load(value)
    values = load_profiles(Sources(**site), {name: "generation" if name == "solar" else "demand"}).series[
        name
    ]
    assert len(values) == int(hours)
    assert values.sum() / 1000 == pytest.approx(float(mwh.replace(",", "")), rel=TOLERANCES.get(folder, 1e-6))
    day = values.reshape(-1, 24).sum(axis=0) @ np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24)
    assert np.angle(day) * 12 / np.pi % 24 == pytest.approx(float(centre), abs=0.02)


def test_stanfords_published_file_gives_its_demands():
    folder = SHARED / "cases" / "stanford"
    series = {
        "electricity": {"column": "Campus_KWH"},
        "heat": {"column": "HW_loads", "unit": "MMBtu"},
        "cooling": {"column": "CW_loads", "unit": "ton-hours"},
    }
    reading = {"file_timezone": "UTC", "timezone": "America/Los_Angeles", "hours": 8760}
    sources = Sources(profiles=folder / "jlInput_x0.csv", series=series, reading=reading)
    profiles, expected = (
        load_profiles(sources, dict.fromkeys(series, "demand")),
        pd.read_csv(folder / "profiles.csv"),
    )
    for name in series:
        assert_allclose(profiles.series[name], expected[name], atol=0.11)
    assert not profiles.warnings
