"""Both back ends against hand calculations and SciPy, through the one interface."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np
import pytest
from scipy import optimize, sparse

from campuszero.algorithms import solvers
from campuszero.algorithms.solvers.interface import infeasible_or_raise
from campuszero.errors import SolverError
from campuszero.model.programs.linear_program import LinearProgram
from tests.algorithms.solvers.programs import INF, diet, floats, market_split, rows


@pytest.mark.parametrize("changing", [False, True])
def test_values_and_duals(load, changing):
    solution = load(diet(), changing=changing).solve()
    assert solution.status == "optimal"
    assert solution.objective == solution.bound == pytest.approx(10.5)
    assert solution.values == pytest.approx([3, 1.5])
    assert solution.row_duals == pytest.approx([3, -1, 0])


@pytest.mark.parametrize("changing", [False, True])
@pytest.mark.parametrize("warm", [False, True])
def test_the_ray_is_signed_like_the_duals_and_proves_infeasibility(load, warm, changing):
    program = diet()
    solver = load(program, changing=changing)
    if warm:
        solver.solve()
    solver.set_bounds(np.array([1]), floats(0), floats(1))
    solution = solver.solve()
    assert (solution.status, solution.bound) == ("infeasible", INF)
    ray = solver.dual_ray()
    assert ray[0] > 0 > ray[1]
    assert ray[2] == 0
    most = np.maximum(program.matrix.T @ ray, 0) @ floats(10, 1)
    assert ray[:2] @ floats(4.5, 3) > most


def test_a_row_can_change_between_all_kinds(load):
    solver, first = load(diet()), np.array([0])
    for lower, upper, cost, dual in [
        (2, 5, 4, 2),
        (5, 5, 12, 3),
        (-INF, 1, 0, 0),
        (1, 2, 2, 2),
        (6, INF, 15, 3),
    ]:
        solver.set_row_bounds(first, floats(lower), floats(upper))
        solution = solver.solve()
        assert (solution.objective, solution.row_duals[0]) == pytest.approx((cost, dual))
        assert len(solution.values) == 2


@pytest.mark.parametrize("seed", range(5))
def test_warm_changes_match_a_fresh_solve(load, seed):
    rng, width = np.random.default_rng(seed), 8
    cost, upper = rng.uniform(1, 2, width), np.full(width, 5.0)

    def random_rows(count):
        added = rng.uniform(0.1, 1, (count, width))
        middle = added.sum(axis=1)
        return added, middle - rng.uniform(0.5, 1, count), middle + rng.choice([0.5, INF], count)

    matrix, low, high = random_rows(6)
    solver = load(LinearProgram(cost, sparse.csr_array(matrix), low, high, np.zeros(width), upper))
    for _ in range(6):
        added, added_low, added_high = random_rows(2)
        solver.add_rows(sparse.csr_array(added), added_low, added_high)
        gone = rng.choice(8, 2, replace=False)
        solver.delete_rows(gone)
        matrix = np.delete(np.r_[matrix, added], gone, axis=0)
        low, high = np.delete(np.r_[low, added_low], gone), np.delete(np.r_[high, added_high], gone)

        row, column = rng.integers(6, size=1), rng.integers(width, size=1)
        cost[column], upper[column] = rng.uniform(1, 2, 2)
        matrix[row, column] += 0.05
        solver.set_costs(column, cost[column])
        solver.set_bounds(column, floats(0), upper[column])
        solver.set_coefficients(row, column, matrix[row, column])

        expected = optimize.milp(cost, constraints=(matrix, low, high), bounds=(0, upper))
        solution = solver.solve()
        assert solution.objective == pytest.approx(expected.fun)
        assert solution.values == pytest.approx(expected.x, abs=1e-6)


def test_empty_changes_change_nothing(load):
    solver, nothing = load(diet()), np.empty(0, dtype=np.intp)
    solver.add_rows(sparse.csr_array((0, 2)), floats(), floats())
    solver.delete_rows(nothing)
    solver.set_bounds(nothing, floats(), floats())
    solver.set_row_bounds(nothing, floats(), floats())
    solver.set_integer(nothing, True)
    assert solver.solve().objective == pytest.approx(10.5)


def test_integrality_comes_and_goes(load):
    solver = load(replace(diet(), integer=np.array([True, True])))
    solver.set_start(floats(0, 5))
    solution = solver.solve()
    assert (solution.objective, solution.bound) == pytest.approx((12, 12))
    solver.set_integer(np.arange(2), False)
    assert solver.solve().row_duals == pytest.approx([3, -1, 0])
    solver.set_integer(np.array([1]), True)
    assert solver.solve().values == pytest.approx([2.5, 2])


def test_a_time_limit_returns_the_best_point_and_a_true_bound(load):
    program = market_split()
    solver = load(program)
    start = np.r_[np.zeros(50), program.row_lower, np.zeros(5)]
    solver.set_start(start)
    solution = solver.solve(time_limit=0.2)
    assert solution.status == "stopped"
    assert solution.bound <= solution.objective <= program.cost @ start
    assert program.matrix @ solution.values == pytest.approx(program.row_lower)


def test_a_stopped_lp_claims_no_bound_and_can_be_finished(load):
    matrix = np.random.default_rng(0).random((60, 60))
    ones, free = np.ones(60), np.full(60, INF)
    expected = optimize.milp(ones, constraints=(matrix, ones, free)).fun
    for stop in {"time_limit": 0.0}, {"watch": lambda bound, objective: True}:
        solver = load(LinearProgram(ones, sparse.csr_array(matrix), ones, free, np.zeros(60), free))
        solution = solver.solve(**stop)
        assert (solution.status, solution.bound) == ("stopped", -INF)
        assert solver.solve().objective == pytest.approx(expected)


def test_a_cutoff_under_the_optimum_gives_a_true_bound_and_does_not_linger(load):
    matrix = np.random.default_rng(0).random((60, 60))
    ones, free = np.ones(60), np.full(60, INF)
    solver = load(
        LinearProgram(ones, sparse.csr_array(matrix), ones / 2, free, np.zeros(60), free), changing=True
    )
    solver.solve()
    sides = np.linspace(0.5, 2, 60)
    solver.set_row_bounds(np.arange(60), sides, free)
    expected = optimize.milp(ones, constraints=(matrix, sides, free)).fun
    solution = solver.solve(cutoff=0.9 * expected)
    assert (solution.status, solution.bound) == ("stopped", 0.9 * expected)
    assert solver.solve(cutoff=1.1 * expected).objective == pytest.approx(expected)
    solver.set_row_bounds(np.arange(60), 2 * sides, free)
    assert solver.solve().objective == pytest.approx(2 * expected)


def test_when_highs_gives_no_answer_only_an_infeasible_program_is_proven_so(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    solver = solvers.load("highs", replace(diet(), upper=floats(10, 1)))
    monkeypatch.setattr(solver, "_solution", lambda: None)
    assert solver.solve().status == "infeasible"
    assert solver.dual_ray() == pytest.approx([1, -1, 0])
    solver.set_bounds(np.array([1]), floats(0), floats(2))
    with pytest.raises(SolverError, match="no usable answer"):
        solver.solve()


def test_the_watch_sees_the_bounds_and_stops_the_solve(load):
    seen = []

    def watch(bound, objective):
        seen.append((bound, objective))
        return objective < INF

    solution = load(market_split()).solve(watch=watch)
    assert solution.status == "stopped"
    assert solution.objective <= seen[-1][1] + 1e-6 < 1e6
    assert all(bound <= objective for bound, objective in seen)


def test_a_loose_gap_gives_the_dual_bound(load):
    program = market_split()
    lower = program.lower.copy()
    lower[-1] = 1000
    solution = load(replace(program, lower=lower)).solve(gap=0.9)
    assert solution.status == "optimal"
    assert 0.1 * solution.objective <= solution.bound < solution.objective


def selling(integer, demand=1):
    """Minimise −x with x ≥ y, where y + z ≥ `demand`, y ≥ z and y ≤ 1: feasible up to a demand of 2."""
    return LinearProgram(
        floats(-1, 0, 0),
        rows([1, -1, 0], [0, 1, 1], [0, 1, -1]),
        floats(0, demand, 0),
        floats(INF, INF, INF),
        floats(0, 0, 0),
        floats(INF, 1, INF),
        np.full(3, integer),
    )


@pytest.mark.parametrize("integer", [False, True])
def test_an_unbounded_program_is_not_called_infeasible(load, integer):
    solver = load(selling(integer))
    with pytest.raises(solvers.UnboundedError, match="no lower limit"):
        solver.solve()
    solver.set_bounds(np.array([0]), floats(0), floats(7))
    solution = solver.solve()
    assert (solution.objective, solution.bound) == pytest.approx((-7, -7))


@pytest.mark.parametrize("integer", [False, True])
def test_an_infeasible_program_with_an_endless_direction_is_infeasible(load, integer):
    program = selling(integer, demand=3)
    solver = load(program)
    assert solver.solve().status == "infeasible"
    if not integer:
        ray = solver.dual_ray()
        assert ray / ray[1] == pytest.approx([0, 1, 1])
        assert ray[1] > 0


@pytest.mark.parametrize("integer", [False, True])
def test_an_answer_of_unbounded_or_infeasible_is_looked_into(load, integer):
    solver, costs = load(selling(integer, demand=3)), floats(-1, 0, 0)
    solution, ray = infeasible_or_raise(solver, costs, INF, None, integer=integer)
    assert (solution.status, ray is None) == ("infeasible", integer)
    solver.set_row_bounds(np.array([1]), floats(1), floats(INF))
    with pytest.raises(solvers.UnboundedError):
        infeasible_or_raise(solver, costs, INF, None, integer=integer)


def test_the_caller_may_use_highspy_with_other_threads_before_and_after():
    def callers_solve(threads):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run()

    for threads in 2, 3:
        assert callers_solve(threads) == highspy.HighsStatus.kOk
        assert solvers.load("highs", diet()).solve().objective == pytest.approx(10.5)


def test_a_size_limited_gurobi_licence_is_explained():
    ones = np.ones(2500)
    program = LinearProgram(ones, sparse.eye_array(2500, format="csr"), ones, ones, 0 * ones, ones)
    try:
        solvers.load("gurobi", program).solve()
    except SolverError as error:
        message = str(error)
    else:
        pytest.skip("this Gurobi licence has no size limit")
    assert "size-limited" in message
    assert "solver=highs" in message
    assert "\n" not in message


def test_a_missing_gurobi_licence_is_explained(tmp_path):
    licence = tmp_path / "gurobi.lic"
    licence.write_text("not a licence\n")
    script = (
        "from campuszero.algorithms import extensive, method; from tests.instances import random_instance;"
        "extensive.solve(random_instance(0), method.Settings(solver='gurobi'), method.Monitor())"
    )
    run = subprocess.run(
        [sys.executable, "-c", script],
        env={**os.environ, "GRB_LICENSE_FILE": str(licence)},
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
    )
    last_line = run.stderr.splitlines()[-1]
    assert "SolverError: Gurobi found no valid licence" in last_line
    assert last_line.endswith("Use solver=highs, which needs no licence.")


def test_gurobi_opens_an_environment_for_each_thread_and_not_for_each_program(monkeypatch):
    import gurobipy

    opened, real = [], gurobipy.Env
    monkeypatch.setattr(gurobipy, "Env", lambda **options: opened.append(1) or real(**options))
    program = LinearProgram(
        np.ones(1), sparse.csr_array([[1.0]]), np.ones(1), np.full(1, 9.0), np.zeros(1), np.full(1, 9.0)
    )
    for _ in range(5):
        with ThreadPoolExecutor(2) as threads:
            assert {*threads.map(lambda _: solvers.load("gurobi", program).solve().objective, range(10))} == {
                1
            }
    assert len(opened) <= 2
