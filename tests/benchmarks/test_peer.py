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


@pytest.mark.slow
def test_an_optimum_outside_the_bounds_is_still_reported_if_there_is_no_other(capsys):
    pytest.importorskip("pypsa")
    from benchmarks.peer import quickest

    instance = inputs_of(*speed._ONE_YEAR, "site.final_purchase_share=0.02", "resolution=24h").instance
    exact = extensive.solve(instance, Settings(relax=True), Monitor()).upper_bound
    assert quickest(instance, 100, upper=exact / 2).optimum == pytest.approx(exact, rel=1e-3)
    assert capsys.readouterr().err.count("Outside the bounds") == 3
