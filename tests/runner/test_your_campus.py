"""The tutorial on one's own campus, and its recipes: their files and commands are read from the pages."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from campuszero import runner
from campuszero.data import district
from campuszero.runner.cli import main
from campuszero.runner.inputs import load_inputs
from tests.runner.harness import config_of

PAGE, RECIPES_PAGE = (
    (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    for page in ("tutorials/your_campus.md", "how-to/recipes.md")
)
FILES = dict(re.findall(r"```yaml\n# (\S+)\n(.*?)```", PAGE + RECIPES_PAGE, re.DOTALL))
COMMANDS = "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)).splitlines()
SMALL = ["tree.stages=1", "resolution=24h", "tracking=none"]
METERS = pd.read_csv(district.METERS, skiprows=1, names=["time", "electricity", "heat", "cooling"], header=0)
HEAT_MWH, COOLING_MWH = METERS.heat.sum() / 1000, METERS.cooling.sum() / 1000
PEAKS = "Steps of 2 h understate the peaks"
KWH_PER_THERM, KWH_PER_TON_HOUR = 29.3071, 3.51685


@pytest.fixture(autouse=True)
def campus(workplace, monkeypatch):
    """The reader's folder, with the district's demand in the exports that the page describes."""
    assert main(["--init", "campus"]) == 0
    monkeypatch.chdir("campus")
    for name, text in FILES.items():
        Path(name).write_text(text, encoding="utf-8")
    title, header = re.search(r"```text\n(Campus .*)\n(.*)", PAGE).groups()
    export = {
        "date": METERS.time.str.replace(r"(\d+)-(\d+)-(\d+).*", r"\3.\2.\1", regex=True),
        "time": METERS.time.str[-5:],
        "buildings": METERS.electricity,
        "chilled": METERS.cooling / KWH_PER_TON_HOUR,
    }
    rows = pd.DataFrame(export).to_csv(sep=";", decimal=",", header=False, index=False, float_format="%.2f")
    Path("export.csv").write_text(f"{title}\n{header}\n{rows}")
    METERS[["time"]].assign(gas=METERS.heat / 0.7 / KWH_PER_THERM).to_csv("gas.csv", index=False)


def planned(recipe, years, *overrides):
    """The yearly table, the units by technology and year, and the costs of a short plan."""
    settings = [f"experiment={recipe}", f"tree.years_per_stage={years}", "method=extensive", "report=false"]
    outcome = runner.run(["site=site.yaml", *SMALL, *settings, "site.emission_limit=null", *overrides])
    assert outcome.gap <= 0.01
    plan = pd.read_csv(outcome.folder / "plan.csv")
    units = plan.pivot_table(index="year", columns="technology", values="units")
    return pd.read_csv(outcome.folder / "annual.csv").set_index("year"), units, outcome.summary.costs


ONLY_THE_PLANT = "technologies.solar=null", "technologies.heat_pump=null"


def test_the_check_finds_the_demands_in_the_exports(capsys):
    assert main(shlex.split(COMMANDS[0])[1:]) == 0
    printed = capsys.readouterr()
    assert re.findall("Warning: (.{33})", printed.out + printed.err) == [PEAKS]
    for carrier in ("electricity", "heat", "cooling"):
        assert re.search(rf"{carrier} +demand +{METERS[carrier].sum() / 1000:,.0f} MWh", printed.out)


@pytest.mark.slow
@pytest.mark.parametrize("recipe", ["ppa.yaml", "retrofit.yaml", "borefield.yaml", "steam.yaml"])
def test_a_recipe_draws_no_warning_of_its_own(recipe):
    (warning,) = load_inputs(config_of("site=site.yaml", f"experiment={recipe}")).warnings
    assert warning.startswith(PEAKS)


@pytest.mark.slow
def test_the_commands_lead_to_a_report_a_simulation_and_a_sweep():
    for command in COMMANDS[1:]:
        assert main([*shlex.split(command)[1:], *SMALL, "tree.years_per_stage=15"]) == 0
    assert "CO2" in Path("base/report.html").read_text(encoding="utf-8").replace("₂", "2")
    assert 9_990 < pd.read_csv("base/annual.csv").tonnes.iloc[-1] <= 10_000.01  # It uses up the limit.
    assert len(list(Path("outputs").rglob("simulation.csv"))) == 1
    (summary,) = Path("multirun").rglob("summary.csv")
    assert len(pd.read_csv(summary)) == 3


def test_a_purchase_agreement_delivers_a_year_later_and_is_paid_by_the_year():
    annual, units, costs = planned("ppa.yaml", 2, *ONLY_THE_PLANT, "site.discount_factor=1")
    assert list(units.solar_contract) == [2, 0]
    assert -annual.electricity_purchased_mwh.diff()[2] == pytest.approx(2 * 8336, rel=1e-3)
    assert costs.installation == 0
    assert costs.om == pytest.approx(2 * 8336 * 60, rel=1e-3)


def test_a_retrofit_saves_its_share_of_the_gas():
    annual, units, _ = planned("retrofit.yaml", 1, *ONLY_THE_PLANT, "site.price.gas=0.2")
    assert units.retrofit[1] == pytest.approx(10)
    assert annual.heat_demand_mwh[1] == pytest.approx(0.8 * HEAT_MWH)
    assert annual.gas_purchased_mwh[1] == pytest.approx(0.8 * HEAT_MWH / 0.7, rel=1e-5)


def test_a_borefield_gives_back_no_more_heat_than_the_chillers_put_in():
    dear_gas = "site.price.gas=0.2", "site.budget=null"
    annual, units, _ = planned("borefield.yaml", 2, *ONLY_THE_PLANT, *dear_gas)
    assert units.borefield.sum() > 1
    from_the_ground = 0.75 * (HEAT_MWH - 0.7 * annual.gas_purchased_mwh)
    assert from_the_ground[2] > 1.1 * from_the_ground[1]  # The first winter finds the store empty.
    assert from_the_ground[2] < 1.16 * COOLING_MWH
    assert np.allclose(annual.ground_spilled_mwh, 0)


def test_hot_water_is_ordered_in_time_for_the_heat_pumps_that_a_limit_needs():
    sooner = "technologies.hot_water.lead_time=1", "site.emission_limit={2:35000}"
    annual, units, _ = planned("steam.yaml", 2, "technologies.solar=null", *sooner)
    assert list(units.hot_water) == [1, 0]
    assert units.heat_pump[1] == 0 < units.heat_pump[2]
    assert annual.gas_purchased_mwh[1] == pytest.approx((HEAT_MWH + 1.2 * 8760) / 0.82, rel=1e-5)
