"""The tables, from sweeps that a folder holds already."""

import json

import pytest

from benchmarks.reproduction import Presets, method_table
from campuszero.runner.report.paper import printed as paper


def store(folder, method, status, error=""):
    (folder / "0").mkdir(parents=True)
    (folder / "summary.csv").write_text(f"job,status,folder,error\n0,{status},0,{error}\n")
    result = {
        "status": status,
        "method": method,
        "seconds": {"total": 200.4, "master": 50, "subproblems": 150},
        "iterations": 7,
        "counters": {"phase_1_seconds": 80, "phase_1_bound": 118e6},
        "source_seconds": None,
        "lower_bound": 120e6,
        "upper_bound": 125e6 if status == "optimal" else None,
        "gap": 0.04 if status == "optimal" else None,
    }
    (folder / "0" / "result.json").write_text(json.dumps(result))


def test_only_algorithm1_goes_finer_than_its_first_time_limit(tmp_path):
    cells = tmp_path / "table_milp" / "200s"
    for method in "year_benders", *paper.METHODS["table_milp"]:
        store(cells / "24h" / method, method, "optimal")
        for steps in ("8h", "4h", "2h") if method == "algorithm1" else ("8h",):
            store(cells / steps / method, method, "time_limit")
    lines = method_table(Presets(tmp_path, tmp_path, 200), "table_milp").splitlines()
    own, other = (
        [line.strip("| ").split(" | ")[2:] for line in lines if f"`{method}`" in line]
        for method in ("algorithm1", "algorithm1_no_vi")
    )
    assert " ".join(own[0]) == "200.4 50.0 150.0 120.00 125.00 4.00 7 80.0 118.00 115 122.56 123.15"
    assert (own[3][0], own[3][4], own[3][9]) == ("200.4†", "–", "5,956")
    assert [cells[0] for cells in other] == ["200.4", "200.4†", "not run", "not run"]


def test_a_failed_job_is_not_passed_off_as_a_result(tmp_path):
    store(tmp_path / "table_lp" / "200s" / "24h" / "year_benders", "year_benders", "failed", "No answer")
    with pytest.raises(SystemExit, match="failed: No answer"):
        method_table(Presets(tmp_path, tmp_path, 200), "table_lp")
