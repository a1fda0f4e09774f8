import pytest

from benchmarks.runs import Measurement
from benchmarks.targets import Work, against_peers, judge


def run(solve, command=None, gigabytes=1.0, status="optimal"):
    result = {"status": status, "seconds": {"total": solve}, "upper_bound": 1e8, "gap": 0.005}
    return Measurement(result, command or solve + 5, gigabytes, "")


@pytest.mark.parametrize(
    ("limits", "measured", "met"),
    [
        ({"times": 2}, run(8), True),
        ({"times": 2}, run(8.1), False),
        ({"times": 2}, run(1, status="time_limit"), False),
        ({"times": 8, "gigabytes": 4}, run(8, gigabytes=4.1), False),
        ({"seconds": 60}, run(50, command=61), False),
        ({}, run(500), True),
    ],
)
def test_a_target_is_met_only_within_all_its_limits(limits, measured, met):
    assert judge(Work("", **limits), measured, base=run(4))[3] is met


@pytest.mark.parametrize(("limit", "met"), [(60, True), (59, False)])
def test_a_stopped_peer_counts_as_its_limit(limit, met):
    runs = {"year_benders": run(2), "algorithm1": run(100), "extensive": run(70, status="time_limit")}
    assert against_peers(runs, limit)[3] is met
