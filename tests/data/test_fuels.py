"""Green Button and NEM12 files with several fuels, flows and meters."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from campuszero.data.options import Sources
from campuszero.data.profiles import load_profiles
from campuszero.errors import InputError

NEW_YEAR = 1672531200
ELECTRICITY, GAS, DRAWN, EXPORTED = 0, 1, 1, 19


def meter(title, fuel, wh, *, flow=DRAWN, seconds=3600, periods=True):
    """A steady year. Without `periods`, the readings follow one another from the block's start."""

    def reading(start):
        period = f"<timePeriod><duration>{seconds}</duration><start>{start}</start></timePeriod>"
        return f"<IntervalReading>{period * periods}<value>{wh}</value></IntervalReading>"

    readings = "".join(map(reading, range(NEW_YEAR, NEW_YEAR + 8760 * 3600, seconds)))
    kind = f"<flowDirection>{flow}</flowDirection><intervalLength>{seconds}</intervalLength><uom>72</uom>"
    return (
        f"<entry><title>{title}</title><UsagePoint><ServiceCategory><kind>{fuel}</kind></ServiceCategory>"
        f"</UsagePoint></entry><entry><ReadingType>{kind}</ReadingType></entry><entry><IntervalBlock>"
        f"<interval><start>{NEW_YEAR}</start></interval>{readings}</IntervalBlock></entry>"
    )


@pytest.fixture
def load_feed(tmp_path):
    def load_feed(name, *meters, **keys):
        (tmp_path / "feed.xml").write_text(f"<feed>{''.join(meters)}</feed>")
        return load_profiles(
            Sources(series={name: {"file": tmp_path / "feed.xml", **keys}}), {name: "demand"}
        )

    return load_feed


def test_each_series_reads_its_own_fuel(load_feed):
    meters = meter("Main", ELECTRICITY, 5000), meter("Boilers", GAS, 8000)
    assert_allclose(load_feed("electricity", *meters).series["electricity"], 5)
    heat = load_feed("heat", *meters)
    assert_allclose(heat.series["heat"], 8)
    assert "gas was read as heat" in " ".join(heat.warnings)
    with pytest.raises(InputError, match=r"no hourly import meter for cooling.*cooling.meter"):
        load_feed("cooling", *meters)
    assert_allclose(load_feed("cooling", *meters, meter="Main").series["cooling"], 5)


def test_daily_gas_is_not_replaced_by_hourly_electricity(load_feed):
    with pytest.raises(InputError, match=r"'Boilers' \(gas, daily readings\)"):
        load_feed("heat", meter("Main", ELECTRICITY, 5000), meter("Boilers", GAS, 8000, seconds=86400))


def test_a_meter_that_is_left_out_is_named(load_feed):
    found = load_feed(
        "electricity", meter("Main", ELECTRICITY, 5000), meter("Barn", ELECTRICITY, 9, seconds=86400)
    )
    assert_allclose(found.series["electricity"], 5)
    assert "leaves out 'Barn'" in " ".join(found.warnings)


def test_exports_are_a_demand_only_on_request(load_feed):
    exports = meter("Roof", ELECTRICITY, 5000, flow=EXPORTED)
    with pytest.raises(InputError, match=r"not the demand for electricity.*sheet=export"):
        load_feed("electricity", exports)
    assert_allclose(load_feed("electricity", exports, sheet="export").series["electricity"], 5)


def test_readings_without_periods_follow_the_interval_length(load_feed):
    found = load_feed("electricity", meter("Main", ELECTRICITY, 500, seconds=1800, periods=False))
    assert_allclose(found.series["electricity"], 1)


def test_unused_nem12_channels_do_not_count_towards_the_limit_on_rows(write, load):
    def channel(suffix, value):
        days = (f"300,{day:%Y%m%d},{f'{value},' * 288}A,,,," for day in pd.date_range("2021", "2022-02"))
        return [f"200,8001234567,E1,1,{suffix},N1,M1,kWh,5,", *days]

    rows = np.concatenate(
        [channel(suffix, 1 + (suffix != "E1")) for suffix in ["B1", "B2", "Q1", "Q2", "K1", "E1"]]
    )
    found = load(write("100,NEM12,202501010000,MDP,RETAIL", rows, footer="900\n"))
    assert_allclose(found.series["electricity"], 12)
    assert "fullest years was used, from 2021-02-02" in found.warnings[0]
