"""The manual's commands, links and quoted code. test_your_campus.py runs its own page in full."""

import doctest
import importlib
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

import campuszero
from campuszero.runner.cli import main
from campuszero.runner.config.explain import keys_of
from campuszero.runner.config.schema import Config
from tests.runner.harness import UNTRACKED, config_of

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
}
FOLDERS = (
    "algorithms",
    "benchmarks",
    "campuszero",
    "data",
    "docs",
    "examples",
    "model",
    "runner",
    "simulation",
    "tests",
)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def commands(page):
    """The arguments of each command that sets keys. Those for Windows are left out."""
    text = re.sub(r"```bat.*?```", "", PAGES[page], flags=re.DOTALL).replace("\\\n", " ")
    lines = re.findall(r'^ *campuszero ((?:-m )?"?[\w./]+=.*)', text, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def write_files(page):
    for name, text in re.findall(r"```yaml\n# (\S+)\n(.*?)```", PAGES[page], re.DOTALL):
        Path(name).write_text(text, encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", PAGES[page], re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_every_command_has_valid_settings(page):
    Path("campus.yaml").write_text("site: {}")
    write_files(page)
    for command in commands(page):
        one_job = [
            re.sub(r"=interval.*", "=1", word) for word in command if word not in ("-m", "--cfg", "job")
        ]
        one_job = [word if "[" in word else re.sub(r"=.*,", "=", word) for word in one_job]
        assert config_of(*one_job)


@pytest.mark.slow
def test_the_researchers_example_gives_falling_costs():
    assert main([*commands(ROOT / "docs/how-to/experiments.md")[0], *UNTRACKED, "method.gap=1e-4"]) == 0
    costs = pd.read_csv("last_percent/summary.csv").upper_bound
    assert len(costs) == 3 and costs.is_monotonic_decreasing


@pytest.mark.slow
def test_the_short_method_in_the_manual_meets_its_gap():
    page = ROOT / "docs/how-to/own_method.md"
    Path("mine.py").write_text(re.findall(r"```python\n(.*?)```", PAGES[page], re.DOTALL)[0])
    try:
        assert campuszero.run([*commands(page)[0], *UNTRACKED]).status == "optimal"
    finally:
        sys.modules.pop("mine", None)


def test_the_first_tutorial_runs_as_it_is_written():
    small = ["resolution=24h", "tree.stages=2", "site.budget=50e6", "tracking=none", "report=false"]
    for command in commands(ROOT / "docs/tutorials/first_plan.md"):
        assert main([*command, *small]) == 0
    assert campuszero.read("second").upper_bound < campuszero.read("first").lower_bound


@pytest.mark.slow
def test_the_python_tutorial_runs_as_it_is_written():
    code = re.findall(r"```python\n(.*?)```", PAGES[ROOT / "docs/tutorials/python.md"], re.DOTALL)
    exec("\n".join(code), names := {})
    assert names["plan"].status == "optimal" and names["costs"][0.05] < names["costs"][0.01]
    assert Path("from_python/report.html").is_file()


@pytest.mark.parametrize("module", ["", "._study", "._plans", "._figures", ".runner"])
def test_the_examples_in_the_docstrings_run(module):
    failed, tried = doctest.testmod(importlib.import_module(f"campuszero{module}"))
    assert tried and not failed


@pytest.mark.slow
@pytest.mark.parametrize("name", ["planner", "researcher"])
def test_a_notebook_runs(name, tmp_path):
    notebook = nbformat.read(ROOT / "examples" / f"{name}.ipynb", as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = {
        kind for cell in notebook.cells for out in cell.get("outputs", ()) for kind in out.get("data", ())
    }
    assert {"text/html", "image/png"} <= shown


def test_the_generated_files_are_up_to_date():
    for path, text in runpy.run_path(ROOT / "docs/generate.py")["generated"]().items():
        assert path.read_text(encoding="utf-8") == text, f"Run `make docs`, which writes {path}."


def test_the_reference_has_every_key():
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`(.*?)`", PAGES[ROOT / "docs/reference/keys.md"]))))
    assert {key[-1] for key in keys_of(Config)} <= named


def test_the_site_builds_without_a_warning_and_sets_its_equations(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path / "site"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and "WARNING" not in done.stderr, done.stderr
    page = (tmp_path / "site/explanation/model.html").read_text(encoding="utf-8")
    assert page.count("<math") == PAGES[ROOT / "docs/explanation/model.md"].count("```math") > 0


def test_quoted_code_is_the_code():
    quotes = re.findall(r"```python\n *# (\S+)\n(.*?)```", PAGES[ROOT / "docs/how-to/extend.md"], re.DOTALL)
    assert quotes
    for name, code in quotes:
        assert " ".join(code.split()) in " ".join((ROOT / name).read_text(encoding="utf-8").split())


@each_page
def test_every_source_file_that_is_named_exists(page):
    sources = [
        path.relative_to(ROOT).as_posix() for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")
    ]
    for name in set(re.findall(r"`([\w/]+\.py)`", PAGES[page])) - {"model.py"}:
        assert any(f"/{source}".endswith(f"/{name}") for source in sources), name


@each_page
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"
