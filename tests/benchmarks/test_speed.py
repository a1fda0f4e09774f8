import pytest

from benchmarks.runs import Measurement
from benchmarks.targets import against_peer, judge, middle


def run(solve, gigabytes=1.0, status="optimal"):
    result = {"status": status, "has_plan": True, "lower_bound": 99.0, "upper_bound": 100.0, "gap": 0.01}
    result |= {"seconds": {"total": solve, "master": 1}, "counters": {"block_solves": 9}}
    return Measurement(result, solve + 5, gigabytes, "")


@pytest.mark.parametrize(
    ("measured", "met"),
    [
        (run(8), True),
        (run(8.1), False),
        (run(1, status="time_limit"), False),
        (run(8, gigabytes=4.1), False),
        (Measurement({}, 1, 1, "Error"), False),
    ],
)
def test_a_target_is_met_only_within_all_its_limits(measured, met):
    assert judge("", measured, base=4, times=2, gigabytes=4).met is met


@pytest.mark.parametrize(
    ("optimum", "limit", "met"), [(None, 60, True), (None, 59, False), (99.5, 80, True), (101, 80, False)]
)
def test_a_stopped_peer_counts_as_its_limit_and_another_must_agree(optimum, limit, met):
    assert against_peer("", run(2), {"seconds": 70, "optimum": optimum}, limit, times=30).met is met


def test_a_failed_run_is_not_hidden_by_the_median():
    assert middle([run(1), run(3), run(2)]).solve_seconds == 2
    assert middle([run(1), run(3, status="stalled"), run(2)]).solve_seconds == 3
