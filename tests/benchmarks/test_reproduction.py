"""The tables, from sweeps that a folder holds already."""

import json

import pytest

from benchmarks import paper
from benchmarks.reproduction import Presets, method_table


def store(folder, method, status, error=""):
    (folder / "0").mkdir(parents=True)
    (folder / "summary.csv").write_text(f"job,status,folder,error\n0,{status},0,{error}\n")
    result = {
        "status": status,
        "method": method,
        "seconds": {"total": 200.4, "master": 50, "subproblems": 150},
        "source_seconds": None,
        "lower_bound": 120e6,
        "upper_bound": 125e6 if status == "optimal" else None,
        "gap": 0.04 if status == "optimal" else None,
    }
    (folder / "0" / "result.json").write_text(json.dumps(result))


def test_a_method_goes_no_finer_than_its_first_time_limit(tmp_path):
    for method in "year_benders", *paper.METHODS["table_milp"]:
        store(tmp_path / "table_milp" / "24h" / method, method, "optimal")
        store(tmp_path / "table_milp" / "8h" / method, method, "time_limit")
    lines = method_table(Presets(tmp_path, tmp_path, 200), "table_milp").splitlines()
    own = [line.strip("| ").split(" | ") for line in lines if "`algorithm1`" in line]
    assert own[0][2:] == ["200.4", "50.0", "150.0", "120.00", "125.00", "4.00", "115", "122.56", "123.15"]
    assert (own[1][2], own[1][6]) == ("200.4†", "–")
    assert (own[3][2], own[3][8]) == ("not run", "5,956")


def test_a_failed_job_is_not_passed_off_as_a_result(tmp_path):
    store(tmp_path / "table_lp" / "24h" / "year_benders", "year_benders", "failed", "No answer")
    with pytest.raises(SystemExit, match="failed: No answer"):
        method_table(Presets(tmp_path, tmp_path, 200), "table_lp")
