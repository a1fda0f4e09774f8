import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
gc.set_threshold(200_000)  # With all libraries loaded, a fifth of the time would go to collecting.

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

METU = Path(os.environ.get("CAMPUSZERO_METU", Path(__file__).parents[2] / "shared" / "metu"))
CASES = Path(os.environ.get("CAMPUSZERO_CASES", METU.parent / "cases"))


@pytest.fixture(scope="session")
def cases_dir():
    """The folder with `stanford/` and the other campuses whose optima are known."""
    if not CASES.is_dir():
        pytest.skip("the reference campuses are not shipped; point CAMPUSZERO_CASES at them")
    return CASES


@pytest.fixture(scope="session")
def metu_dir():
    """The folder with `workbooks/`, `profiles.csv` and `solar_history.csv`."""
    if not METU.is_dir():
        pytest.skip("the METU data has no licence and is not shipped; point CAMPUSZERO_METU at it")
    return METU
