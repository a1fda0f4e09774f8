import pytest


@pytest.fixture
def workplace(tmp_path, monkeypatch):
    """An empty working folder, with no tracking server named by the environment."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    return tmp_path
