import pytest

from benchmarks.methods import table
from benchmarks.runs import measure

SMALL = "tree.stages=1", "site.budget=null", "resolution=24h", "tracking=none", "report=false"


@pytest.mark.slow
def test_the_table_shows_a_limit_hit_and_a_failure_as_such():
    stopped = measure(*SMALL, "method=algorithm1", "method.time_limit=1e-6")
    refused = measure(*SMALL, "memory_limit_gb=0.01")
    lines = table({"algorithm1": stopped, "extensive": refused}).splitlines()
    total, _, upper, gap = lines[2].split(" | ")[3:7]
    assert (total[-1], upper, gap) == ("†", "–", "–")
    assert any(line.startswith("† Stopped at the time limit") for line in lines)
    assert lines[-1].startswith("`extensive` did not finish: Error: method=year_benders would need")
