import pytest

from campuszero.algorithms import solvers


@pytest.fixture(params=["highs", "gurobi"])
def load(request):
    return lambda program, **options: solvers.load(request.param, program, **options)
