"""The exported file, as HiGHS and Gurobi read it."""

from dataclasses import replace

import gurobipy
import highspy
import pytest

from campuszero.algorithms import extensive
from campuszero.algorithms.export import write_model
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.model.size import size_of
from tests.algorithms.test_constraints import LAND, PANELS, campus, constrained
from tests.networks import random_network, seeds, uncertain_network, with_projects

SUFFIXES = pytest.mark.parametrize("suffix", [".mps", ".lp"])


def solved_file(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    return highs


@SUFFIXES
@pytest.mark.parametrize("seed", seeds(3, 30))
def test_the_file_has_the_optimum_in_dollars(seed, suffix, tmp_path):
    instance = uncertain_network(seed, steps=6) if seed % 2 else with_projects(random_network(seed), seed)
    instance, path = constrained(instance, seed), tmp_path / f"model{suffix}"
    columns, rows = write_model(instance, path, relaxed=seed % 3 > 0)
    exact, highs = (
        extensive.solve(instance, Settings(gap=0, relax=seed % 3 > 0), Monitor()),
        solved_file(path),
    )
    model = highs.getLp()
    assert (len({*model.col_names_}), len({*model.row_names_})) == (columns, rows)
    assert all("(" in name or name == "cost_threshold" for name in (*model.col_names_, *model.row_names_))
    if exact.plan is None:
        assert highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
    else:
        assert highs.getObjectiveValue() == pytest.approx(exact.upper_bound, rel=2e-6)


@SUFFIXES
def test_the_names_mean_what_they_say(suffix, tmp_path):
    write_model(campus(LAND), path := tmp_path / f"model{suffix}", relaxed=False)
    highs = solved_file(path)
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    duals = dict(zip(highs.getLp().row_names_, highs.getSolution().row_dual, strict=True))
    names = "order(panels,n1,y1)", "purchase(gas,n1,y2,q1)", "running(engine,n1,y2,q1)"
    assert [values[name] for name in names] == pytest.approx([4, 12, 6])
    assert duals["balance(gas,n1,y2,q1)"] == pytest.approx(3)
    assert sum(duals[f"constraint(land.at_most,n1,y{year})"] for year in (1, 2)) == pytest.approx(5 - 12)


@SUFFIXES
def test_any_names_stay_apart_and_gurobi_reads_them(suffix, tmp_path):
    instance = campus(panels=replace(PANELS, name="güneş [roof]: 1+1"))
    twin = replace(PANELS, name="göneş [roof]: 1-1", cost=4, existing=1, om_cost=1)
    nodes = [
        replace(n, cost={**n.cost, twin.name: 1}, efficiency={**n.efficiency, twin.name: 1})
        for n in instance.tree.nodes
    ]
    instance = replace(
        instance, technologies=(*instance.technologies, twin), tree=replace(instance.tree, nodes=tuple(nodes))
    )
    columns, _ = write_model(instance, path := tmp_path / f"model{suffix}", relaxed=False)
    assert solved_file(path).getObjectiveValue() == pytest.approx(2 + 9 * 5)
    model = gurobipy.read(str(path), gurobipy.Env(params={"OutputFlag": 0}))
    model.optimize()
    assert len({v.VarName for v in model.getVars() if "(" in v.VarName}) == columns
    assert model.ObjVal == pytest.approx(2 + 9 * 5)


@pytest.mark.parametrize("seed", range(1, 4))
def test_the_reported_size_is_that_of_the_file_less_its_sums_of_capacity(seed, tmp_path):
    instance = random_network(seed)
    instance = replace(instance, site=replace(instance.site, no_spill=()))
    size, sums = size_of(instance, relaxed=False), len(instance.capacity.constant)
    columns, rows = write_model(instance, tmp_path / "model.mps", relaxed=False)
    assert size.variables == columns - sums - ("existing_om" in (tmp_path / "model.mps").read_text())
    assert size.constraints == pytest.approx(rows - sums, abs=len(instance.node_years))  # rows without terms
