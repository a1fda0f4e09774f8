"""`site=district`, and the copy of it that `--init` writes."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from campuszero import runner
from campuszero.data import district
from campuszero.data.district import build
from campuszero.runner.cli import main
from campuszero.runner.inputs import load_inputs
from tests.runner.harness import config_of, rows_of

pytestmark = pytest.mark.usefixtures("workplace")


@pytest.fixture(scope="module")
def packaged():
    return load_inputs(config_of("site=district", "resolution=24h"))


def test_the_script_reproduces_the_meters():
    made, shipped = (
        np.array([line.split(",") for line in text.splitlines()[2:]])
        for text in (build.table(), district.METERS.read_text())
    )
    assert_array_equal(made[:, 0], shipped[:, 0])
    # One kWh, for the few values that another maths library rounds the other way.
    assert abs(made[:, 1:].astype(int) - shipped[:, 1:].astype(int)).max() <= 1
    assert (made != shipped).sum() <= 5


def test_one_word_selects_the_campus_which_says_that_it_is_modelled(packaged):
    names = {technology.name for technology in packaged.instance.technologies}
    assert {"chp", "hot_water", "borefield"} <= names and "trough" not in names
    assert all("modelled" in origin for origin in packaged.read.origins.values())
    assert packaged.facts.modelled_campus == "district" and "is modelled" in packaged.notes[0]
    assert [warning[:13] for warning in packaged.warnings] == ["Steps of 24 h"] * 2
    assert packaged.hourly.tariff["electricity"].charges[0].rate[[0, 6]].tolist() == [10e3, 16e3]


def test_series_that_are_left_over_from_it_are_named():
    Path("steam.csv").write_text("heat\n" + "".join(f"{5000 + hour % 7}\n" for hour in range(8760)))
    warnings = load_inputs(config_of("site=district", "site.series.heat.file=steam.csv")).warnings
    assert "These series are the district campus's, not yours: electricity, cooling, solar, cop." in warnings


def test_a_copy_is_the_same_campus_from_anywhere_and_once_moved(packaged, monkeypatch):
    assert main(["--init", "plans/first"]) == 0
    moved = Path("plans/first").rename("kampüs (2)")
    original, copy = config_of("site=district"), config_of(f"site={moved}/site.yaml")
    assert (copy.technologies, copy.advancement) == (original.technologies, original.advancement)
    assert copy.site.build() == original.site.build()

    monkeypatch.chdir(moved)
    plant = Path("technologies.yaml")
    plant.write_text(plant.read_text("utf-8").replace("cost: 24e6", "cost: 31e6"), "utf-8")
    config = config_of("site=site.yaml", "resolution=24h")
    assert config.technologies["hot_water"].cost == 31e6
    inputs = load_inputs(config)
    assert inputs.warnings == packaged.warnings
    for name, values in packaged.read.series.items():
        assert_array_equal(inputs.read.series[name], values)


@pytest.mark.parametrize("name", ["site.yaml", "weather.csv"])
def test_nothing_is_written_where_one_file_exists(name, capsys):
    Path("mine").mkdir()
    Path("mine", name).write_text("mine")
    assert main(["--init", "mine"]) == 2
    assert f"mine already has {name}" in capsys.readouterr().err
    assert [(file.name, file.read_text()) for file in Path("mine").iterdir()] == [(name, "mine")]


def test_a_file_in_the_folders_place_and_overrides_are_refused(capsys):
    Path("taken").write_text("mine")
    assert main(["--init", "taken"]) == 2
    assert "Cannot write taken" in capsys.readouterr().err
    assert main(["--init", "new", "site=example"]) == 2
    assert not Path("new").exists()


@pytest.mark.slow
def test_the_plan_converts_the_network_and_keeps_its_limits():
    outcome = runner.run("site=district resolution=24h tracking=none")
    assert outcome.gap <= 0.01
    ordered = {row["technology"] for row in rows_of(outcome.folder / "plan.csv") if float(row["units"])}
    assert {"solar", "hot_water", "recovery_chiller", "borefield"} <= ordered
    last = [float(row["tonnes"]) for row in rows_of(outcome.folder / "annual.csv") if row["year"] == "15"]
    assert max(last) == pytest.approx(8000, abs=0.1)
