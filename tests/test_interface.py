"""The Python interface, against the command's own files."""

import io
import logging
import os
import pickle
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal
from threadpoolctl import threadpool_info

import campuszero as cz
from campuszero.runner.cli import main
from campuszero.runner.config.compose import quietly_resolved
from campuszero.runner.config.words import as_overrides
from tests.runner.report.test_report import FORMAT_1

SMALL = {"resolution": "24h", "tree.stages": 2, "tree.years_per_stage": 2, "site.budget": 100e6}
SMALL |= {"method.relax": True, "site.emission_factor.electricity": 0.4, "report": False}
NOISE = {"replications": 3, "noise": "pink", "seed": 7}


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def study():
    return cz.load(SMALL)


@pytest.fixture(scope="module")
def plan(study):
    return cz.plan(study)


@pytest.fixture(scope="module")
def by_command(tmp_path_factory):
    folder = tmp_path_factory.mktemp("command")
    own = {"simulation": {"name": "monte_carlo", **NOISE}, "hydra.run.dir": folder}
    assert main([*as_overrides(SMALL | own), "tracking=none", "reuse=false"]) == 0
    return folder


def stored(folder, name):
    return pd.read_csv(folder / name).fillna({"branch": "", "path": ""})


def test_a_plan_has_the_commands_numbers_and_columns(plan, by_command):
    for own in plan, cz.read(by_command):
        assert_frame_equal(own.orders, stored(by_command, "plan.csv"), check_exact=True)
        assert_frame_equal(own.annual, stored(by_command, "annual.csv"), check_exact=True)
        assert own.convergence.lower_bound.equals(stored(by_command, "convergence.csv").lower_bound)
        whole = pd.read_parquet(by_command / "dispatch.parquet").query("node == 3 and year == 4")
        assert_frame_equal(own.dispatch(node=3, year=4), whole.reset_index(drop=True), check_exact=True)
        assert own.costs.sum() == pytest.approx(own.upper_bound) and own.lower_bound <= own.upper_bound


def test_a_simulation_has_the_commands_numbers(plan, by_command):
    folder = cz.read(by_command)
    for test in cz.simulate(plan, **NOISE), cz.simulate(folder), folder.simulation:
        assert_frame_equal(test.replications, stored(by_command, "simulation.csv"), check_exact=True)
        assert test.summary.loc["purchase_cost", "mean"] == pytest.approx(
            folder.summary.simulation.purchase_cost
        )


def test_it_prints_nothing_writes_nothing_and_leaves_the_process_as_it_was(capfd):
    def state():
        loggers = logging.getLogger(), logging.getLogger("campuszero")
        logs = [(logger.level, list(logger.handlers)) for logger in loggers]
        return (
            dict(os.environ),
            signal.getsignal(signal.SIGINT),
            logs,
            [matplotlib.rcParams[key] for key in ("font.size", "axes.grid")],
        )

    before = state()
    own = cz.plan(cz.load(SMALL | {"resolution": "12h"}))
    own.plot.timeline(), cz.simulate(own, replications=2).plot.simulation(), own._repr_html_()
    assert own.warnings and state() == before
    assert tuple(capfd.readouterr()) == ("", "") and not list(Path().iterdir())


@pytest.mark.slow
def test_a_hydra_application_keeps_its_own_state_and_no_mlflow_is_loaded():
    Path("app.py").write_text(
        "import sys, hydra, campuszero as cz\n"
        "@hydra.main(version_base='1.2')\n"
        "def app(config):\n"
        f"    assert cz.plan(cz.load({SMALL})).status == 'optimal' and 'mlflow' not in sys.modules\n"
        "    assert hydra.compose(return_hydra_config=True).hydra.job.name == 'app'\n"
        "    assert str(hydra.version.getbase()) == '1.2'\n"
        "app()\n"
    )
    done = subprocess.run(
        [sys.executable, "app.py", "hydra/job_logging=disabled"], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.mark.slow
def test_threads_give_what_a_loop_gives():
    def answer(share):
        own = cz.plan(cz.load(SMALL | {"site.final_purchase_share": share}))
        own.plot.spending()
        return own.upper_bound, cz.simulate(own, replications=2).summary.loc["purchase_cost", "mean"]

    shares = [0.0, 0.02, 0.04, 0.06]
    in_turn, libraries = list(map(answer, shares)), threadpool_info()
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(answer, shares)) == in_turn
    assert len(set(in_turn)) == 4 and threadpool_info() == libraries


def test_progress_goes_to_standard_error(study, capfd):
    cz.plan(study, progress=True)
    out, error = capfd.readouterr()
    assert not out and "Planning by year_benders" in error


def test_a_dict_a_list_and_a_string_are_the_same_settings():
    forms = (
        {
            "site": {"budget": {1: np.float64(1e7), 6: None}, "carriers": ("electricity",)},
            "~technologies.wind": None,
        },
        ["site.budget={1:1e7,6:null}", "site.carriers=[electricity]", "~technologies.wind"],
        "site.budget={1:1e7,6:null} site.carriers=[electricity] ~technologies.wind",
    )
    first, *others = (cz.load(form).settings for form in forms)
    assert others == [first, first] and first["site"]["budget"] == {"1": 1e7, "6": None}


@settings(max_examples=25)
@given(st.text(st.characters(categories=["L", "N", "P", "S", "Zs"], exclude_characters="$?"), min_size=1))
@pytest.mark.slow
def test_any_text_reaches_the_settings_unchanged(text):
    assert quietly_resolved(as_overrides({"cache_dir": text}), {})[0]["cache_dir"] == text


def test_a_study_never_changes(study):
    series, other = study.series, study.replace({"site.budget": 5e6, "method": "extensive"})
    series.iloc[:] = 0
    assert study.series.to_numpy().any() and study.settings["site"]["budget"] == 100e6
    assert (other.settings["site"]["budget"], other.settings["method"]["relax"]) == (5e6, True)
    assert study.tree.groupby("stage").probability.sum().tolist() == pytest.approx([1, 1])
    assert study.tree.set_index("branch").loc["fs", "solar_6mw_cost"] == pytest.approx(0.551 ** (2 / 5))


def test_files_are_found_after_the_working_folder_has_changed(study, monkeypatch):
    study.series.to_csv("meters.csv", index=False)
    Path("site.yaml").write_text("profiles: meters.csv")
    own = cz.load({"site": "site.yaml", **SMALL})
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    folder = cz.plan(own.replace({"site.reading.hours": 8736})).save("run")
    assert len(cz.read(folder).study.series) == 8736


def test_a_dataframe_is_converted_and_repaired_as_a_file_is():
    times = pd.date_range("2023-01-01", periods=4 * 8760, freq="15min", tz="America/Chicago")
    frame = pd.DataFrame({"Heat (MW)": 2.0, "heet": 1.0}, index=times)
    frame.iloc[400:408] = np.nan
    own = cz.load(series=frame)
    assert own.series.heat.tolist() == [2000] * 8760
    assert any("filled" in note for note in own.notes)
    assert any("'heet'" in text for text in own.warnings) and any(
        "not yours" in text for text in own.warnings
    )


def test_a_dataframe_takes_the_place_of_a_file_and_of_the_keys_that_describe_it():
    frame = pd.DataFrame({"heat": np.arange(8760) + 1000.5})
    own = cz.load({"site.series.heat": {"file": "gone.csv", "unit": "therm"}}, series=frame)
    assert own.series.heat.tolist() == frame.heat.tolist()
    scaled = cz.load({"site.series.heat.scale": 2}, series=frame)
    assert scaled.series.heat.tolist() == (2 * frame.heat).tolist()


def test_a_saved_plan_keeps_its_dataframe(study):
    own = study.replace(series=study.series[["heat"]] / 2)
    again = cz.read(cz.plan(own).save("run"))
    assert_frame_equal(again.study.series, own.series)
    assert not any("differs" in text for text in cz.simulate(again, replications=1).warnings)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (pd.DataFrame({"heat": [1.0] * 100}), "series="),
        (pd.DataFrame({"heat": [-5.0, *[1e3] * 8759]}), "negative"),
        (pd.DataFrame({"heat": ["broken", *[1e3] * 8759]}), "broken"),
        (pd.DataFrame({"steam": [1e3] * 8760}), "the series in use are electricity, heat"),
        (pd.DataFrame([[1.0, 2.0]] * 8760, columns=["heat", "heat"]), "two columns named 'heat'"),
        (pd.DataFrame(), "series="),
        (pd.DataFrame({"heat": np.ones(700_000)}), "limit"),
        ({"heat": [1.0]}, "takes a pandas DataFrame"),
    ],
)
def test_a_bad_dataframe_is_refused(series, message):
    with pytest.raises(cz.InputError, match=message):
        cz.load(series=series)


@pytest.mark.parametrize(
    ("given_settings", "error", "message"),
    [
        ({"site.budgte": 1}, cz.ConfigError, "Did you mean site.budget"),
        ({"site.budget": object()}, cz.ConfigError, "cannot be a object"),
        ({"technologies.güneş.cost": 1}, cz.ConfigError, "YAML file"),
        (25e6, cz.ConfigError, "Give a dict"),
        ("experiment=budget site=example", cz.ConfigError, "a sweep"),
        ({"site.profiles": Path("gone.csv")}, cz.InputError, "gone.csv"),
        ({"technologies.wind.requires": "cable"}, cz.ModelError, "not a technology in use"),
    ],
)
def test_bad_settings_raise_the_packages_own_errors(given_settings, error, message):
    with pytest.raises(error, match=message) as caught:
        cz.load(given_settings)
    assert isinstance(caught.value, cz.CampusZeroError) and isinstance(caught.value, ValueError)


def test_keys_that_only_the_command_heeds_are_named():
    assert "campuszero.run: tracking, cache_dir" in cz.load("tracking.uri=own.db cache_dir=kept").notes[-1]
    assert not any("campuszero.run" in note for note in cz.load("tracking=none reuse=false").notes)


def test_what_a_run_lacks_says_why(study, plan):
    none = cz.plan(study.replace({"site.budget": 1e5}))
    assert (none.status, none.upper_bound) == ("infeasible", None) and "budget" in none._repr_html_()
    for ask in (
        lambda: none.orders,
        lambda: none.costs,
        lambda: none.dispatch(1, 1),
        lambda: cz.simulate(none),
    ):
        with pytest.raises(cz.NoResultError, match="budget"):
            ask()
    assert cz.read(none.save("none")).status == "infeasible"
    with pytest.raises(cz.NoResultError, match="Node 1 has the years 1 to 2"):
        plan.dispatch(node=1, year=3)
    with pytest.raises(cz.NoResultError, match="no figure simulation"):
        plan.plot.simulation()
    with pytest.raises(cz.ConfigError, match=r"Did you mean simulation\.replications"):
        cz.simulate(plan, replicatons=3)


def test_every_figure_of_the_report_can_be_drawn(study):
    test = cz.simulate(cz.plan(study.replace({"report": True})), replications=2)
    drawn = {path.stem for path in (test.save("run") / "figures").iterdir()}
    offered = {name for name in vars(cz.Figures) if name[0] != "_"}
    assert drawn == set(test.plot) == offered - {"network", "debt_service", "survival", "survival_map"}
    figure = test.plot.emissions()
    figure.savefig(io.BytesIO())
    assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")


def test_a_saved_folder_serves_the_command_and_is_never_overwritten(plan):
    plan.save("run")
    assert main([*as_overrides(SMALL), "plan=run", "tracking=none", "hydra.run.dir=again"]) == 0
    assert cz.read("again").upper_bound == plan.upper_bound
    assert main(["--report", "run"]) == 0
    with pytest.raises(cz.ConfigError, match="already holds results"):
        plan.save("run")


def test_an_edited_plan_loses_its_bounds_and_one_that_was_only_saved_again_keeps_them(plan):
    orders = plan.orders
    orders[::-1].to_csv(plan.save("sorted") / "plan.csv", sep=";", decimal=",", index=False)
    assert cz.read("sorted").upper_bound == plan.upper_bound
    assert cz.read("sorted").orders.units.tolist() == pytest.approx(orders.units.tolist())

    orders.loc[orders.technology == "battery", "units"] = 0
    orders.to_csv(plan.save("edited") / "plan.csv", index=False)
    edited = cz.read("edited")
    assert (edited.status, edited.upper_bound) == (None, None)
    assert edited.orders.units.tolist() == orders.units.tolist()


def test_a_plan_can_be_operated_on_another_campus(study, plan):
    dearer = study.replace(
        {f"site.price.{name}": 2 * own for name, own in study.settings["site"]["price"].items()}
    )
    usual, other = (cz.simulate(plan, study=own, replications=2) for own in (None, dearer))
    assert other.summary["mean"].purchase_cost == pytest.approx(2 * usual.summary["mean"].purchase_cost)
    assert any("campus differs" in text for text in other.warnings)
    with pytest.raises(cz.InputError, match=r"tree\.stages=2"):
        cz.simulate(plan, study=study.replace({"tree.stages": 1}))


def test_a_folder_of_the_first_release_opens():
    old = cz.read(shutil.copytree(FORMAT_1, "old"))
    assert old.costs.sum() == pytest.approx(old.upper_bound) and old.costs["existing_om"] == 0
    assert old.orders.units.sum() > 0 and isinstance(old.plot.timeline(), Figure)
    assert cz.read(old.save("new")).orders.equals(old.orders)


def test_the_settings_of_a_folder_can_be_changed(by_command):
    own = cz.read(by_command).study.replace({"method": "extensive", "site.budget": 2e8}).settings
    assert (own["method"]["name"], own["method"]["relax"], own["site"]["budget"]) == ("extensive", True, 2e8)
    assert (own["tree"]["stages"], own["simulation"]["seed"]) == (2, 7)


def test_users_text_stays_text_in_a_notebook_and_in_the_tables():
    entry = "{kind: project, cost: 1, lifetime: 9, committed: {1: 1}}"
    Path("own.yaml").write_text(f"technologies: {{'<img src=x>': {entry}, '=1+1': {entry}, NA: {entry}}}")
    own = cz.load({**SMALL, "experiment": "own.yaml"})
    made = cz.plan(own)
    assert {"<img src=x>", "=1+1", "NA"} <= set(made.orders.technology)
    assert made._results.orders_are_as_written
    for html in own._repr_html_(), made._repr_html_():
        assert "&lt;img" in html and "<img" not in html


def test_studies_and_plans_can_be_sent_to_other_processes(study, plan):
    assert cz.plan(pickle.loads(pickle.dumps(study))).upper_bound == plan.upper_bound
    assert pickle.loads(pickle.dumps(plan)).dispatch(1, 2).equals(plan.dispatch(1, 2))
