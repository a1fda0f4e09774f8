import pytest
from hydra.types import RunMode

from campuszero.runner.cli import main
from campuszero.runner.config.compose import Composer
from campuszero.runner.sweep import check
from campuszero.runner.sweep.jobs import list_jobs
from tests.runner.harness import UNTRACKED, config_of

pytestmark = pytest.mark.usefixtures("workplace")


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_each_difference_warning_and_error_is_printed_once(capsys, monkeypatch, workers):
    monkeypatch.setattr(check, "_JOBS_PER_PROCESS", 1)
    swept = "site.budget=1e6,2e6,-1", "site.series.heat.scale=1,2", "site.demand_growth=0,0.01"
    assert main(["-m", *UNTRACKED, "check=true", f"parallel.workers={workers}", *swept]) == 1
    out, err = capsys.readouterr()
    assert out.count("Technologies, for one unit\n") == out.count("$2,000,000 a year") == 1
    assert out.count("Series, of 8,760 hours: heat") == 1 and "4 of 12 jobs cannot run" in out
    assert err.count("Steps of 24 h") == 1 and "(4 jobs with site.budget=-1)" in err


def test_jobs_made_by_replacing_values_equal_those_that_are_composed():
    swept = [
        *("site.budget=1e6,null,3e6", "method=extensive,year_benders", "method.gap=0.1,0.2"),
        *("site.area=${site.budget}", "site.final_purchase_share=0,0.5"),
    ]
    composer = Composer(None)
    jobs = list_jobs(composer, composer.compose(swept, RunMode.MULTIRUN))
    assert len(jobs) == 24
    for job in jobs[::5]:
        assert job.config.model_dump() == config_of(*job.overrides).model_dump()
