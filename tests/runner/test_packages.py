"""`runner.run` in a script that has modules with the same names as the product's."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from runner.packages import PACKAGES, ROOT
from tests.runner.harness import UNTRACKED

SCRIPT = f"""
import sys
import data
import runner

path = list(sys.path)
first = runner.run({UNTRACKED})
import algorithms, conf, model, simulation
second = runner.run({UNTRACKED})

assert (first.summary.origin, second.summary.origin) == ("solved", "reused")
assert type(first.instance) is type(second.instance)
assert all(sys.modules[name].MINE for name in ("algorithms", "conf", "data", "model", "simulation"))
assert sys.modules["data"] is data and sys.path == path
"""


@pytest.mark.usefixtures("workplace")
def test_a_users_own_modules_and_the_products_both_keep_working():
    Path("model").mkdir()
    for name in "algorithms", "conf", "data", "model/__init__", "simulation":
        Path(f"{name}.py").write_text("MINE = True")
    Path("study.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "study.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_every_shipped_package_is_protected():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert sorted(project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]) == sorted(PACKAGES)
