import pytest

from benchmarks.outages import measure


@pytest.mark.slow
def test_it_measures_a_small_campus():
    table = measure(
        "site=district",
        "resolution=24h",
        "tree.stages=1",
        "tree.years_per_stage=3",
        "site.budget=null",
        "site.emission_limit=null",
    )
    assert table.endswith("% |") and table.count("\n") == 2
