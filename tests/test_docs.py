"""The manual's commands, links and quoted code. test_your_campus.py runs its own page in full."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from campuszero.runner.cli import main
from tests.runner.harness import UNTRACKED, config_of

ROOT = Path(__file__).parents[1]
PAGES = {
    path: path.read_text(encoding="utf-8") for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def commands(page):
    """The arguments of each command that sets keys. Those for Windows are left out."""
    text = re.sub(r"```bat.*?```", "", PAGES[page], flags=re.DOTALL).replace("\\\n", " ")
    lines = re.findall(r"^ *campuszero ((?:-m )?[\w./]+=.*)", text, re.MULTILINE)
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
        one_job = [re.sub(r"=.*,", "=", word) for word in command if word not in ("-m", "--cfg", "job")]
        assert config_of(*one_job)


def test_the_researchers_example_gives_falling_costs():
    assert main([*commands(ROOT / "docs" / "experiments.md")[0], *UNTRACKED, "method.gap=1e-4"]) == 0
    costs = pd.read_csv("last_percent/summary.csv").upper_bound
    assert len(costs) == 3 and costs.is_monotonic_decreasing


def test_the_example_of_a_technology_adds_a_carrier(capsys):
    write_files(page := ROOT / "docs" / "architecture.md")
    assert main(commands(page)[0]) == 0
    assert "hydrogen" in capsys.readouterr().out


def test_quoted_code_is_the_code():
    quotes = re.findall(r"```python\n# (\S+)\n(.*?)```", PAGES[ROOT / "docs" / "architecture.md"], re.DOTALL)
    assert quotes
    for name, code in quotes:
        assert " ".join(code.split()) in " ".join((ROOT / name).read_text(encoding="utf-8").split())


@each_page
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"
