"""The one import name: in a wheel, beside a user's own modules, and for a type checker."""

import ast
import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import campuszero
from tests.runner.harness import UNTRACKED

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "data": set(),
    "model": set(),
    "algorithms": {"model"},
    "simulation": {"model", "algorithms"},
    "runner": {"data", "model", "algorithms", "simulation"},
}
SCRIPT = f"""
import algorithms, conf, data.loader, model, simulation
import campuszero as cz
import runner

assert "site-of-the-wheel" in cz.__file__ and "site-of-the-wheel" in runner.__file__
assert all(module.MINE for module in (algorithms, conf, data.loader, model, simulation))
outcome = runner.run({[*UNTRACKED, "method=extensive"]})
cz.read(outcome.folder).save("copy")
assert cz.load("site=district").series.shape == (8760, 5)
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    (built,) = WheelBuilder(str(ROOT)).build(
        directory=str(tmp_path_factory.mktemp("dist")), versions=["standard"]
    )
    return zipfile.ZipFile(built)


def test_the_wheel_takes_only_its_own_name_and_that_of_the_forwarder(wheel):
    names = wheel.namelist()
    version = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
    assert {name.split("/")[0] for name in names} == {
        "campuszero",
        "runner.py",
        f"campuszero-{version}.dist-info",
    }
    assert "campuszero/py.typed" in names and len(names) == len(set(names))
    assert campuszero.__version__ == version


def test_the_wheel_works_beside_a_users_own_modules(wheel, tmp_path):
    wheel.extractall(installed := tmp_path / "site-of-the-wheel")
    (work := tmp_path / "work" / "data").mkdir(parents=True)
    for name in "algorithms", "conf", "data/loader", "model", "simulation":
        (work.parent / f"{name}.py").write_text("MINE = True")
    (work.parent / "study.py").write_text(SCRIPT)
    environment = os.environ | {"PYTHONPATH": str(installed)}
    done = subprocess.run(
        [sys.executable, "study.py"], cwd=work.parent, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert (work.parent / "copy" / "plan.csv").is_file()


@pytest.mark.slow
def test_mypy_follows_the_imports_of_this_installation_to_a_planted_error(tmp_path):
    (tmp_path / "study.py").write_text(
        "import campuszero as cz\n"
        "from campuszero.model.campus.site import Site\n"
        "gap: str = cz.plan(cz.load()).gap\n"
        "Site(salvage='yes')\n"
        "cz.pln\n"
    )
    command = [sys.executable, "-m", "mypy", "--ignore-missing-imports", "--no-error-summary", "study.py"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    errors = [(line.split(":")[1], line.split()[-1]) for line in said.splitlines() if ": error:" in line]
    assert errors == [("3", "[assignment]"), ("4", "[arg-type]"), ("5", "[attr-defined]")]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_no_import_runs_back_up(folder):
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / folder).rglob("*.py"))
    imports = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
    names = {tuple(f"{node.module}.{name.name}".split(".")[:2]) for node in imports for name in node.names}
    assert {second for first, second in names if first == "campuszero"} <= {
        folder,
        "errors",
        *MAY_IMPORT[folder],
    }
    assert folder == "runner" or not {first for first, _ in names} & {"hydra", "omegaconf", "mlflow"}
