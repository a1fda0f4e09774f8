"""Free trees, constraints and the export, from the command line to the files."""

from pathlib import Path

import highspy
import pytest

import campuszero as cz
from campuszero.errors import ConfigError, InputError
from campuszero.runner.cli import main
from tests.runner.harness import UNTRACKED, config_of, rows_of, tiny_run

pytestmark = pytest.mark.usefixtures("workplace")

EVENT = [
    *(
        "tree.stages=3",
        "tree.years_per_stage=[1,2,1]",
        "advancement.solar.stages=[3]",
        "advancement.battery.stages=[]",
    ),
    "advancement.wind={stages:[2],branches:{medium:{probability:0.6,cost:0.5},refused:{probability:0.4,available:false}}}",
]
OWN_RULES = [
    *("tree.stages=2", "tree.years_per_stage=2"),
    "constraints.land={of:in_service,sum:{solar_6mw:6,solar_12mw:12},at_most:{1:30,4:null}}",
    "constraints.pace={of:orders,sum:{wind:1},at_most:3}",
]
NODES = [
    "tree.nodes.now={}",
    "tree.nodes.cheap={parent:now,probability:0.3,cost:{solar:0.5}}",
    "tree.nodes.dear={parent:now,probability:0.7,price:{electricity:2},available:{wind:false}}",
]


def paper_campus(cases_dir):
    folder = cases_dir / "paper"
    files = f"site={folder}/site.yaml", f"technologies={folder}/technologies.yaml", f"site.data_dir={folder}"
    return [*files, "site.budget=100e6", "method.gap=1e-5"]


@pytest.mark.parametrize("method", ["year_benders", pytest.param("algorithm1", marks=pytest.mark.slow)])
@pytest.mark.parametrize(("overrides", "optimum"), [(EVENT, 280_546_462), (OWN_RULES, 279_851_623)])
def test_the_bounds_bracket_what_a_literal_form_found(cases_dir, method, overrides, optimum):
    outcome = tiny_run(*paper_campus(cases_dir), *overrides, f"method={method}")
    assert outcome.status == "optimal"
    assert outcome.summary.raw_lower_bound <= optimum * (1 + 2e-6) and outcome.upper_bound >= optimum * (
        1 - 2e-6
    )


@pytest.mark.slow
def test_highs_finds_that_optimum_in_the_exported_file(cases_dir):
    tiny_run(*paper_campus(cases_dir), *OWN_RULES, "export=model.mps")
    highs = highspy.Highs()
    highs.readModel("model.mps")
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(279_851_623, rel=2e-6)


def test_export_writes_its_file_and_nothing_else(capsys):
    assert main([*UNTRACKED, "tree.years_per_stage=1", "export=Model.LP"]) == 0
    assert [path.name for path in Path().iterdir()] == ["Model.LP"]
    assert "order(wind,n1,y1)" in Path("Model.LP").read_text() and "in dollars" in capsys.readouterr().out


def test_a_tree_by_hand_with_constraints_goes_through_the_whole_run(capsys):
    rules = [
        "constraints.pace={of:orders,sum:{wind:1},at_most:2}",
        "constraints.take={of:purchases,sum:{heat:2},at_least:{2:20000,3:null}}",
    ]
    settings = [*NODES, "tree.stages=3", "tree.years_per_stage=[1,2]", *rules]
    outcome = tiny_run(*settings, "report=true", "simulation=monte_carlo", "simulation.replications=2")
    annual = rows_of(outcome.folder / "annual.csv")
    assert [(row["branch"], row["year"]) for row in annual] == [
        ("", "1"),
        ("cheap", "2"),
        ("cheap", "3"),
        ("dear", "2"),
        ("dear", "3"),
    ]
    assert [float(row["constraint_pace"]) for row in annual[3:]] == [0, 0]
    for row in annual:
        assert float(row["constraint_take"]) == pytest.approx(2 * float(row["heat_purchased_mwh"]))
        assert row["year"] != "2" or float(row["constraint_take"]) >= 19_999
    simulated = outcome.summary.simulation
    assert set(simulated.chance_of_breaking) == {"take"} and simulated.miss["take"] < 200
    assert "breaks constraints.take" in capsys.readouterr().out
    page = (outcome.folder / "report.html").read_text(encoding="utf-8")
    for words in (
        "2 stages of 1 and 2 years",
        "wind cannot be ordered",
        "MWh bought: 2 × heat",
        "Node 3: dear",
    ):
        assert words in page

    plan = cz.read(outcome.folder)
    assert plan.study.tree["unavailable"].tolist() == ["", "", "wind"] and len(plan.dispatch(node=3, year=3))
    again = tiny_run(*settings, f"plan={outcome.folder}")
    assert again.upper_bound == outcome.upper_bound
    assert not any("differ" in warning for warning in again.summary.warnings)
    with pytest.raises(InputError, match="years_per_stage"):
        tiny_run(*settings, "tree.years_per_stage=[2,1]", f"plan={outcome.folder}")


def test_the_cure_for_a_tight_constraint_cures():
    tight = "constraints.land={of:in_service,sum:{solar_6mw:6,solar_12mw:12,wind:6},at_most:{2:10}}"
    outcome = tiny_run(tight)
    (eased,) = outcome.summary.diagnosis.constraint_easing.values()
    assert outcome.status == "infeasible"
    assert (
        f"(constraints.land.at_most={{2:{10 + eased:.10g}}})" in outcome.summary.diagnosis.model_dump_json()
    )
    assert tiny_run(tight, f"constraints.land.at_most={{2:{10 + eased}}}").status == "optimal"


@pytest.mark.parametrize(
    ("overrides", "lengths"),
    [
        (["tree=small"], (5, 5)),
        (["tree=paper"], (5, 5, 5)),
        (["tree=deep", "tree.stages=4"], (3, 3, 3, 3)),
        (["tree={stages:2,years_per_stage:4}"], (4, 4)),
        (["tree.years_per_stage=[2,3,4,1]"], (2, 3, 4, 1)),
        (NODES, (5, 5)),
    ],
)
def test_the_ways_to_give_a_tree(overrides, lengths):
    assert config_of(*overrides).tree.stage_lengths == lengths


@pytest.mark.parametrize("hours", [3, 6])
@pytest.mark.slow
def test_steps_of_three_and_six_hours(hours):
    outcome = tiny_run(f"resolution={hours}h", "simulation=monte_carlo", "simulation.replications=1")
    assert outcome.status == "optimal" and outcome.instance.profiles.steps * hours in (8736, 8760)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (
            [*NODES, "tree.nodes.dear.probability=0.6"],
            "tree.nodes.now add up to 0.9.*tree.nodes.dear.probability",
        ),
        (NODES[1:], "tree.nodes.cheap.parent is 'now', which is no node"),
        ([*NODES, "tree.nodes.other={}"], "needs one root, and has now and other"),
        ([*NODES, "tree.nodes.now.cost.solar=2"], "tree.nodes.now is the root"),
        ([*NODES, "tree.nodes.later.parent=cheap"], "tree.nodes.dear has no child"),
        ([*NODES, "tree.nodes.a.parent=b", "tree.nodes.b.parent=a"], "tree.nodes.a.parent leads round"),
        ([*NODES, "tree.nodes.cheap.cost.solr=1"], "tree.nodes.cheap.cost names 'solr'.*Did you mean solar"),
        ([*NODES, "tree.nodes.cheap.demand.gas=2"], "tree.nodes.cheap.demand names 'gas'"),
        (
            [*NODES, "tree.years_per_stage=[1,1,1]"],
            "tree.nodes has 2 stages, and tree.years_per_stage lists 3",
        ),
        (["tree.years_per_stage=[]"], "tree.years_per_stage is empty"),
        (["tree.years_per_stage=[2,0]"], "tree.years_per_stage.1 must be"),
        (["tree.years_per_stage=[60,60]"], "120 years, and the limit is 100"),
        (["advancement.solar.stages=[1]"], "advancement.solar.stages.0 must be 2 or more"),
        (
            ["constraints.a={of:orders,sum:{wnd:1},at_most:1}"],
            "constraints.a.sum names 'wnd'.*Did you mean wind",
        ),
        (["constraints.a={of:running,sum:{wind:1},at_most:1}"], "'wind', which is no conversion"),
        (
            ["constraints.a={of:purchases,sum:{gas:1},at_most:1}"],
            "'gas', which is no carrier that can be bought",
        ),
        (["constraints.a={of:land,sum:{wind:1}}"], "constraints.a.of must be"),
        (["constraints.a={of:orders,sum:{wind:0}}"], "constraints.a needs a weight"),
        (["constraints.a={of:orders,sum:{wind:1},at_most:1,at_least:{3:2}}"], "at most 1 in year 3"),
        (["export=model.txt"], "export must end in .mps or .lp"),
    ],
)
def test_bad_settings_name_their_key(overrides, words):
    with pytest.raises(ConfigError, match=words):
        config_of(*overrides)
