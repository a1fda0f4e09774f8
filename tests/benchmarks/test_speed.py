import pytest

from benchmarks.runs import Measurement
from benchmarks.speed import PAGE, PARTS, beside_peer, median_run, with_section


def run(solve, status="optimal"):
    result = {"status": status, "lower_bound": 99e6, "upper_bound": 100e6, "seconds": {"total": solve}}
    return Measurement(result, solve + 5, 1.0, "")


def test_a_stopped_peer_gives_a_least_ratio_and_another_must_agree():
    assert beside_peer(run(2), 70, None) == ["2.0", "over 70", "over 35", "99.0000 to 100.0000", "–"]
    assert beside_peer(run(2), 70, 99.5e6)[1:] == ["70", "35", "99.0000 to 100.0000", "99.5000"]
    with pytest.raises(SystemExit, match="outside"):
        beside_peer(run(2), 70, 100.01e6)


def test_a_failed_run_is_not_hidden_by_the_median():
    assert median_run([run(1), run(3), run(2)], "").solve_seconds == 2
    with pytest.raises(SystemExit, match="did not reach"):
        median_run([run(1), run(3, status="stalled"), run(2)], "")


@pytest.mark.parametrize("part", PARTS)
def test_a_part_replaces_its_own_section_of_the_page(part):
    page = PAGE.read_text(encoding="utf-8")
    changed = with_section(with_section(page, part, "An older figure"), part, r"New \1")
    assert r"New \1" in changed and "An older figure" not in changed
    assert changed.count("<!--") == page.count("<!--") == 2 * len(PARTS)
