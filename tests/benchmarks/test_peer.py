import pytest

from benchmarks import speed
from benchmarks.runs import inputs_of
from campuszero.algorithms import extensive
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings


@pytest.mark.slow
@pytest.mark.parametrize("campus", [speed._PLAIN_DISTRICT, speed._PLAIN_STEAM], ids=["district", "steam"])
def test_pypsa_finds_the_optimum_of_the_extensive_form(campus):
    pytest.importorskip("pypsa")
    from benchmarks.peer import quickest

    settings = (*(one for one in campus if one != "resolution=4h"), *speed._ONE_YEAR, "resolution=24h")
    instance = inputs_of(*settings).instance
    exact = extensive.solve(instance, Settings(relax=True), Monitor())
    assert quickest(instance, 100).optimum == pytest.approx(exact.upper_bound, rel=2e-6)
