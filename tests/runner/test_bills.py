"""Monthly bills and daily prices, through the command and the Python interface."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import campuszero as cz
from campuszero.runner.cli import main

SITE = "site: {carriers: [electricity], final_purchase_share: null, budget: null, price: {electricity: spot}}"
PLANT = "technologies: {idle: {kind: storage, carrier: electricity, capacity_mwh: 1, cost: 1, lifetime: 1}}"
SETTINGS = ["site=site.yaml", "technologies=plant.yaml", "tree.stages=1", "resolution=24h"]
MMBTU = [900, 800, 700, 500, 300, 200, 200, 200, 300, 500, 700, 900]
KWH_PER_MMBTU = 293.07107
HOURS = pd.date_range("2023-01-01", periods=8760, freq="h")


@pytest.fixture(autouse=True)
def campus(workplace):
    Path("site.yaml").write_text(SITE)
    Path("plant.yaml").write_text(PLANT)
    prices = {"Day": HOURS[::24].date, "$/MMBtu": 3 + np.arange(365) % 5 / 2}
    pd.DataFrame(prices).to_csv("daily.csv", index=False)


def test_the_check_gives_the_bills_total_and_the_mean_price(capsys):
    pd.DataFrame({"date": HOURS.to_period("M").unique(), "MMBtu": MMBTU}).to_csv("bills.csv", index=False)
    files = ["site.series.electricity.file=bills.csv", "site.series.spot.file=daily.csv"]
    assert main([*SETTINGS, *files, "tracking=none", "check=true"]) == 0
    printed = " ".join("".join(capsys.readouterr()).split())
    assert re.search(r"electricity demand 1,817 MWh a year .*? \(modelled from monthly totals", printed)
    assert "mean 0.01365 $/kWh" in printed and "site.series.electricity.shape" in printed


@pytest.mark.parametrize("is_joined", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_frame_of_months_follows_a_shape_in_a_file_or_beside_it(is_joined):
    office = pd.Series(100.0 + 50 * (HOURS.hour // 8 == 1) + HOURS.hour, HOURS, name="office")
    frame = pd.DataFrame({"electricity (MMBtu)": MMBTU}, HOURS.to_period("M").unique())
    settings = [*SETTINGS, "site.series.spot.file=daily.csv", "site.series.electricity.shape=office"]
    if is_joined:
        frame = office.to_frame().join(frame.to_timestamp())
    else:
        office.to_csv("office.csv")
        settings.append("site.series.office.file=office.csv")
    study = cz.load(settings, series=frame)
    share = office / office.groupby(HOURS.month).transform("sum")
    expected = share * np.array(MMBTU)[HOURS.month - 1] * KWH_PER_MMBTU
    assert study.series["electricity"].to_numpy() == pytest.approx(expected.to_numpy())
    assert not [warning for warning in study.warnings if "shape" in warning or "ot used" in warning]
