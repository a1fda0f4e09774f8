import math
from dataclasses import replace

from benchmarks.methods import Measurement, measure, table


def test_the_table_marks_a_time_limit_and_a_failure(metu_dir):
    solved = measure("algorithm1", metu_dir, relax=True, gap=1e-6, stages=1, years=5, budget=100e6)
    stopped = Measurement(
        "classical_benders", replace(solved.result, status="time_limit", upper_bound=math.inf)
    )
    lines = table([solved, stopped, Measurement("extensive", failure="memory ran out")]).splitlines()
    first, second = (line.split(" | ") for line in lines[2:4])
    assert first[4:7] == ["307.27", "307.27", "0.00"]
    assert "†" not in lines[2]
    assert second[3].endswith("†")
    assert second[4:7] == ["307.27", "–", "–"]
    assert lines[-1] == "`extensive` failed: memory ran out"
