"""No cut or inequality removes a feasible plan, and each removes the plan that it was made for."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from campuszero.algorithms import solvers
from campuszero.algorithms.extensive import extensive_form
from campuszero.algorithms.path_benders.inequalities import kadane, most_violated
from campuszero.algorithms.path_benders.subproblems import path_scopes, tree_scope
from campuszero.model.common import HEAT
from campuszero.model.operation.assembly import capacity_rows, joined_operations
from tests.algorithms.path_benders.cases import ENGINES, subproblems
from tests.instances import both, random_instance
from tests.networks import random_network, seeds

NO_ESTIMATES = np.empty(0)


def intervals(steps):
    return [slice(*ends) for ends in itertools.combinations(range(steps + 1), 2)]


def random_capacities(instance, seed, count):
    rng = np.random.default_rng(seed)
    for scale in np.geomspace(0.2, 10, count):
        units = rng.exponential(scale, instance.plan_shape) * (rng.random(instance.plan_shape) > 0.3)
        yield instance.capacity.at(units)


def worst_violation(instance, cuts):
    """The most that any feasible plan violates any of the cuts by, from the extensive form."""
    operations = joined_operations(instance, instance.node_years, np.zeros(len(instance.node_years)))
    program = extensive_form(instance, operations, relaxed=True)
    solver, plan_size = solvers.load("highs", program), instance.capacity.matrix.shape[1]
    violations = []
    for cut in cuts:
        cost = np.bincount(plan_size + cut.rows, cut.coefficients, len(program.cost))
        solver.set_costs(np.arange(len(cost)), cost)
        violations.append(cut.constant - solver.solve().objective)
    return max(violations)


@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(0, 9)), min_size=1, max_size=20))
def test_kadane_equals_brute_force(pairs):
    values, entry = np.array(pairs, dtype=float).T

    def total(steps):
        return entry[steps.start] + values[steps].sum()

    found = kadane(values, entry)
    assert found.start < found.stop
    assert total(found) == min(map(total, intervals(len(values))))


@pytest.mark.parametrize(("stages", "years"), [(2, 2), (2, 1), (1, 1)])
@pytest.mark.parametrize("seed", range(3))
def test_separation_finds_the_most_violated_of_all_intervals(seed, stages, years):
    instance = random_instance(seed, steps=7, stages=stages, years=years, demand_growth=0.05)
    leaf = instance.tree.leaves[-1]
    node_year = instance.path_node_years(leaf)[-1]
    period = instance.period(node_year)
    for capacity, carrier in itertools.product(random_capacities(instance, seed, 8), range(2)):
        fleet = period.fleet(capacity[instance.capacity_slices[node_year.index]])
        before = 0.0
        if node_year.previous is not None:
            before = period.fleet(capacity[instance.capacity_slices[node_year.previous]]).storage[carrier]
        usable = period.stores.discharge_efficiency[carrier] * period.stores.kept[carrier]
        supply = period.generation(fleet)[carrier] + (carrier == HEAT) * 4 * fleet.running.sum()
        lack, steps = max(
            (
                (period.demand[carrier] - supply)[q].sum()
                - usable * (fleet.storage[carrier] if q.start else before),
                q.stop - q.start,
            )
            for q in intervals(7)
        )
        found = most_violated(instance, leaf, carrier, capacity).violation(capacity, NO_ESTIMATES)
        assert found == pytest.approx(100 * lack / steps / instance.first_year.demand.max(), abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_no_inequality_removes_a_feasible_plan(seed):
    instance = random_instance(seed, steps=8)
    capacities = random_capacities(instance, seed, 8)
    cuts = [
        most_violated(instance, leaf, carrier, capacity)
        for capacity, leaf, carrier in itertools.product(capacities, instance.tree.leaves, range(2))
    ]
    assert worst_violation(instance, cuts) <= 1e-7


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("share", [0.0, 0.1])
@pytest.mark.parametrize("per_path", [True, False])
@pytest.mark.parametrize("seed", range(2))
def test_cuts_are_valid_everywhere_and_tight_where_they_were_made(seed, per_path, share, engine):
    instance = random_instance(seed, steps=8, tariff=True, final_purchase_share=both(share))
    scope = path_scopes(instance)[-1] if per_path else tree_scope(instance, np.ones(1))
    (problem,), _ = subproblems(instance, [scope], engine)
    operations = joined_operations(instance, scope.node_years, scope.weights)

    feasibility_cuts, optimality_cuts, costs = [], [], []
    for capacity in random_capacities(instance, seed, 14):
        screened, outcome = problem.screen(capacity), problem.program.solve(capacity)
        assert (screened is None) == (outcome.dispatch is not None)
        if screened is None:
            cost = (
                solvers.load("highs", operations.at(capacity[capacity_rows(instance, scope.node_years)]))
                .solve()
                .objective
            )
            assert outcome.cut.violation(capacity, 0 * scope.shares) == pytest.approx(cost, abs=1e-5)
            optimality_cuts.append(outcome.cut)
            costs.append((capacity, cost))
        else:
            feasibility_cuts += [screened.cut, outcome.cut]
            assert min(cut.violation(capacity, NO_ESTIMATES) for cut in feasibility_cuts[-2:]) > 1e-5

    assert len(costs) > 1
    for cut, (capacity, cost) in itertools.product(optimality_cuts, costs):
        assert cut.violation(capacity, cost * scope.shares) <= 1e-8
    assert worst_violation(instance, feasibility_cuts) <= 1e-7


@pytest.mark.parametrize("seed", seeds(4, 30))
def test_the_kernel_agrees_with_the_solver_on_the_tree_of_any_campus(seed):
    """Each finds the same plans feasible, at the same cost, and the kernel's cuts hold at all of them."""
    instance, rng = random_network(seed, steps=6), np.random.default_rng(seed)
    scope = tree_scope(instance, np.ones(1))
    kernel, solver = (subproblems(instance, [scope], engine)[0][0].program for engine in ("kernel", "highs"))
    sizes = 0.1, 1, 3, 10
    capacities = [instance.capacity.at(rng.exponential(size, instance.plan_shape)) for size in sizes]
    ours, exact = ([program.solve(capacity) for capacity in capacities] for program in (kernel, solver))
    assert [one.cost for one in ours] == pytest.approx([one.cost for one in exact], rel=1e-5, abs=1e-4)
    for capacity, outcome in zip(capacities, exact, strict=True):
        for cut in (one.cut for one in ours if outcome.dispatch is not None):
            assert cut.violation(capacity, np.array([outcome.cost])) <= 1e-5 * abs(outcome.cost) + 1e-4
