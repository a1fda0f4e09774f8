"""The paper's rules for the cut pool and the phases, with the paper's constants."""

import numpy as np
from scipy import sparse

from campuszero.algorithms.path_benders import PathSettings
from campuszero.algorithms.path_benders.loop import Phases
from campuszero.algorithms.path_benders.master import CutPool


def four_cuts(**settings):
    """Cut i is x[i] ≥ 1."""
    pool = CutPool(4, PathSettings(**settings))
    pool.add(sparse.eye_array(4, format="csr"), np.ones(4))
    return pool


def review(pool, values, times=1):
    for _ in range(times):
        pruned, reinstated = pool.review(np.array(values, dtype=float))
    return pruned.tolist(), reinstated.tolist()


def test_the_slackest_half_is_pruned_after_100_iterations_and_comes_back_when_violated():
    pool = four_cuts()
    review(pool, [9, 1, 5, 2], times=99)
    assert pool.active.tolist() == [0, 1, 2, 3]
    assert review(pool, [9, 1, 5, 2]) == ([0, 2], [])
    assert review(pool, [1, 1, 5, 2]) == ([], [])
    assert review(pool, [1, 1, 0.9, 2]) == ([], [2])
    assert pool.active.tolist() == [1, 3, 2]


def test_the_iterations_must_be_consecutive():
    pool = four_cuts()
    review(pool, [9, 1, 5, 2], times=99)
    assert review(pool, [1, 9, 5, 2]) == ([2], [])
    review(pool, [9, 1, 5, 2], times=99)
    assert pool.active.tolist() == [0, 1, 3]


def test_binding_cuts_stay_and_a_share_of_zero_keeps_all():
    for pool, values in (
        (four_cuts(prune_share=1), [1, 1, 1, 1 + 1e-9]),
        (four_cuts(prune_share=0), [1, 2, 3, 4]),
    ):
        review(pool, values, times=101)
        assert len(pool.active) == 4


def test_phase_1_stagnates_over_50_iterations():
    slow, fast = Phases(PathSettings()), Phases(PathSettings())
    assert [slow.stagnates(1000 + 0.019 * k) for k in range(51)] == [False] * 50 + [True]
    assert not any(fast.stagnates(1000 + 0.021 * k) for k in range(200))


def test_phase_2_adds_all_cuts_for_200_iterations_and_25_after_an_incumbent():
    phases = Phases(PathSettings())
    assert phases.adds_all_cuts(1000)
    phases.start_second(70)
    phases.note_incumbent(80)
    assert phases.adds_all_cuts(270)
    assert not phases.adds_all_cuts(271)
    phases.note_incumbent(300)
    assert phases.adds_all_cuts(325)
    assert not phases.adds_all_cuts(326)


def test_a_single_phase_is_never_relaxed_and_always_adds_all_cuts():
    phases = Phases(PathSettings(two_phase=False))
    assert not phases.first
    assert phases.adds_all_cuts(1000)
