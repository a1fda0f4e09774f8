from functools import cache

import pytest

from campuszero.runner.report import write_report, write_sweep_report
from campuszero.runner.results import write_run
from tests.runner.report.cases import RUNS, write_sweep


@pytest.fixture(scope="session")
def report_of(tmp_path_factory):
    """From the name of a case, or "sweep", to its report, which is made once."""

    @cache
    def report(case):
        folder = tmp_path_factory.mktemp("report")
        if case == "sweep":
            write_sweep(folder)
            return write_sweep_report(folder)
        write_run(folder, RUNS[case]())
        return write_report(folder)

    return report
