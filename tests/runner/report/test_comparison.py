"""What the plans of a sweep build, and `--report A B C`."""

import html
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from campuszero.model.campus.technology import Storage
from campuszero.runner.cli import main
from campuszero.runner.report import write_comparison, write_sweep_report
from campuszero.runner.report.builds import Builds
from campuszero.runner.report.comparison import gather
from campuszero.runner.report.differences import differences
from campuszero.runner.report.figures import sweep as charts
from campuszero.runner.report.sweep_page import sweep_page
from campuszero.runner.results import write_csv, write_run
from tests.runner.report import test_browser
from tests.runner.report.cases import NAMES, RUNS, labels, words, write_sweep
from tests.runner.results.runs import TECHNOLOGIES, base_run, campus, run_of, unsolved

FORMAT_1 = Path(__file__).with_name("format_1")
PANELS, PUMP, BATTERY, TANK = TECHNOLOGIES
browser = test_browser.browser


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def by_hand(folder, orders, technologies=TECHNOLOGIES, config=None, **site):
    """A plan without a cost, and so without charts. Node-years 0–1 are the root's, 2–3 have 40%, 4–5 60%."""
    instance = campus(technologies, **site)
    units = np.zeros(instance.plan_shape)
    for place, count in orders.items():
        units[place] = count
    write_run(folder, run_of(instance, origin="loaded", units=units, config=config or {}))


def compare(*folders, **options):
    return write_comparison([*map(Path, folders)], warn=pytest.fail, **options)


def gathered(*folders):
    return gather([*map(Path, folders)], pytest.fail)


def rows(page):
    """The cells of the tables side by side, by the heading of their row."""
    found = {}
    for table in re.findall(r'(?s)<table class="beside.*?</table>', page.read_text(encoding="utf-8")):
        for row in re.findall(r"(?s)<tr.*?</tr>", table):
            cells = re.findall(r"(?s)<t[hd][ >].*?</t[hd]>", row)
            heading, *own = (html.unescape(" ".join(re.sub("<[^>]*>", "", c).split())) for c in cells)
            found.setdefault(heading, []).extend(own)
    return found


def contents(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def test_each_cell_is_that_of_a_hand_calculation():
    slow_panels = replace(PANELS, lead_time=1, label="Roof <b>panels</b>")
    orders = {(1, 0): 3, (2, 0): 5, (4, 0): 1, (3, 2): 10, (2, 1): 2, (5, 1): 4}
    by_hand("a", orders, (slow_panels, PUMP, BATTERY, TANK), start_year=2030, name="<i>North")
    by_hand("b", {(0, 0): 1}, (PANELS, PUMP, TANK), stages=1, years=3)
    page = compare("a", "b")
    cells = rows(page)
    assert cells["Roof <b>panels</b> MW"] == ["11.2 6 now from 2032", "2 2 now from year 1"]  # 2(3 + 2 + 0.6)
    assert cells["pump MW"] == ["1.6 none now from 2032–2033", "–"]  # 0.5(0.4 × 2 + 0.6 × 4)
    assert cells["battery MWh"] == ["4 none now from 2033 40% chance", "not offered"]
    assert cells["To invest now"] == ["$60,000", "$20,000"]
    # 60,000 + 0.4(5 × 18,000 + 8,000 + 15,000) + 0.6(10,000 + 16,000)
    assert cells["To invest in all, expected"] == ["$120,800", "$20,000"]
    assert (cells["Campus"], cells["Now"]) == (["<i>North", "–"], ["2030–2031", "years 1–3"])
    assert "No plan builds: tank." in words(page) and "differ in their years, so" in words(page)
    assert not re.search("<[bi]>", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", ["district", "16 paths"])
def test_what_is_built_and_closed_agrees_with_plan_csv(case):
    write_run("run", RUNS[case]())
    plan = Builds.of(gathered("run", FORMAT_1).jobs).plans[0]
    table = pd.read_csv("run/plan.csv")
    sizes = {one.name: one.size for one in plan.inputs.technologies}
    table["closed"] = table.get("closed", 0) * table.technology.map(sizes)
    assert plan.built and bool(plan.closed) == (case == "district")
    for column, changes in (("capacity", plan.built), ("closed", plan.closed)):
        expected = {
            name: (own[column] @ own.probability, own[own.node == 1][column].sum(), own.year.min())
            for name, own in table[table[column] > 1e-5].groupby("technology")
        }
        assert {name for name, _ in changes} == set(expected)
        for (name, _), change in changes.items():
            assert change[:3] == pytest.approx(expected[name]), name
    assert plan.spending == pytest.approx(table.cost @ table.probability)


def test_a_name_in_two_units_or_a_label_on_two_names_gives_two_rows():
    by_power = Storage(name="battery", carrier="electricity", capacity_mwh=0, power_mw=3, cost=1, lifetime=9)
    by_hand("a", {(0, 0): 1, (0, 1): 2}, (replace(BATTERY, label="Store"), replace(TANK, label="Store")))
    by_hand("b", {(0, 0): 1}, (replace(by_power, store="own"), TANK), heat=True)
    built = Builds.of(gathered("a", "b").jobs).built
    assert [row[:2] for row in built] == [
        ("Store (battery)", "MWh"),
        ("Store (tank)", "MWh"),
        ("battery", "MW"),
    ]


WIND = {"kind": "generation", "carrier": "electricity", "series": "wind", "cost": 1e6, "lifetime": 25}


@pytest.mark.parametrize(
    ("configs", "expected"),
    [
        ([{"site": {"budget": 2e7}}, {"site": {"budget": 20_000_000}}], {}),
        ([{"site": {"budget": {"1": 5, "11": 6}}}, {"site": {"budget": {"11": 6, "1": 5}}}], {}),
        ([{}, {"risk": {"weight": 0.0}, "site": {"budget_carries_over": False}}], {}),
        ([{}, {"risk": {"weight": 0.5}}], {"risk.weight": ["0", "0.5"]}),
        (
            [{"site": {"budget": 2e7}}, {"site": {"budget": {"11": 6, "2": 5}}}],
            {"site.budget": ["20000000", "{2: 5, 11: 6}"]},
        ),
        (
            [{"method": {"name": "a", "gap": 0.1, "own": 1}}, {"method": {"name": "b", "gap": 0.2}}],
            {"method": ["a", "b"], "method.gap": ["0.1", "0.2"]},
        ),
        (
            [{"technologies": own} for own in ({}, {"wind": WIND}, {"wind": WIND | {"cost": 2e6}})],
            {
                "technologies.wind": ["not set", "given", "given"],
                "technologies.wind.cost": ["not set", "1000000", "2000000"],
            },
        ),
        (
            [{"method": {"name": "extensive"}}, {"method": {"name": "extensive", "variant_of": "extensive"}}],
            {},
        ),
        ([{"plan": None}, {"plan": "first"}], {"plan": ["not set", "first"]}),
    ],
)
def test_the_settings_that_differ(configs, expected):
    found = differences(dict(enumerate(configs)))
    assert {key: [*texts.values()] for key, texts in found.items()} == expected


@pytest.mark.parametrize(("resolutions", "against"), [("2h 2h", "site.budget"), ("2h 4h", charts.NAME)])
def test_a_line_joins_runs_only_if_nothing_else_differs(resolutions, against):
    for name, budget, resolution in zip("ab", (1e6, 2e6), resolutions.split(), strict=True):
        write_run(name, replace(base_run(), config={"site": {"budget": budget}, "resolution": resolution}))
    assert sweep_page(gathered("a", "b"), Path()).content["costs"] == {"cost_1": against}


def test_the_command_compares_a_sweep_an_old_run_and_folders_of_one_name(capsys):
    write_sweep(Path("sweep"))
    for folder in ("x/run", "y/run", "site.budget=1"):
        shutil.copytree(FORMAT_1, folder)
    Path("x/run/report.html").write_text("its own")
    before = contents(".")
    folders = "x/run", "sweep", "site.budget=1", "./x/../x/run", "--pdf", "y/run"
    assert main(["--report", *folders, "site.area=1", "~site.budget", "--plot", "seconds.total"]) == 0
    out, err = capsys.readouterr()
    page = Path("comparison/report.html")
    assert out.strip() == f"Wrote {page}"
    assert "site.area=1 ~site.budget has no effect" in err and "is given more than once" in err
    assert before.items() <= contents(".").items()
    assert {file.parts[0] for file in contents(".").keys() - before.keys()} == {"comparison"}

    names = ["x/run", *(f"sweep/{number}" for number in range(4)), "site.budget=1", "y/run"]
    assert rows(page)["Run"][:7] == names and set(names) <= set(labels(page, "cost_1"))
    assert "2 runs ended without a plan" in words(page) and "Run sweep/5 failed: &lt;b&gt;" in words(page)
    (link,) = set(re.findall(r'href="(\./.*?)"', page.read_text(encoding="utf-8")))
    assert (page.parent / link).read_text() == "its own"
    assert Path("comparison/figures/plot_1.pdf").is_file()


def test_a_comparison_replaces_nothing_but_a_chosen_comparison():
    by_hand("a", {}), by_hand("b", {(0, 0): 1}), by_hand("c", {})
    assert [compare("a", "b").parent.name for _ in range(2)] == ["comparison", "comparison-2"]
    Path("comparison/figures").mkdir()
    Path("comparison/figures/cost_4.svg").touch()
    assert "No plan builds anything" in words(compare("a", "c", out=Path("comparison")))
    assert not [*Path("comparison/figures").iterdir()]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--report a absent", "absent does not exist"),
        ("--report a empty/site.budget=1", "does not exist"),
        ("--report a empty", "empty has no result.json"),
        ("--report a a/plan.csv", "is not a folder"),
        ("--report a a", "needs two runs or more"),
        ("--report a b --out a", "--out a is in use"),
        ("--report a b --out .", "is in use"),
        ("--report a b --out a/plan.csv", "is in use"),
        ("--report a b --plot lower", "No run has logged 'lower'"),
        ("--report a --out c", "--out is for a comparison"),
        ("--out c", "--out goes with --report A B"),
    ],
)
def test_a_refused_comparison_writes_nothing(arguments, message, capsys):
    shutil.copytree(FORMAT_1, "a"), shutil.copytree(FORMAT_1, "b"), Path("empty").mkdir()
    Path("a/report.html").write_text("its own")
    before = contents("."), sorted(Path().iterdir())
    assert main(arguments.split()) == 2 and message in capsys.readouterr().err
    assert (contents("."), sorted(Path().iterdir())) == before


def test_a_large_sweep_has_an_overview_and_every_plan():
    for number in range(15):
        by_hand(f"sweep/{number}", {(0 if number < 5 else 2, 0): number})
    jobs = ([number, number, "edited", number] for number in range(15))
    write_csv(Path("sweep/summary.csv"), ["job", "site.budget", "status", "folder"], jobs)
    page = write_sweep_report("sweep")
    assert rows(page)["Job"] == [*map(str, range(15))]
    # Jobs 1–4 expect 2, 4, 6 and 8 MW, and jobs 5–14 from 4 to 11.2 in steps of 0.8. The eighth is 6.4.
    assert "panelsMW14of15406.411.2" in words(page).replace(" ", "")


@pytest.mark.parametrize("lines", [charts.MOST_LINES, charts.MOST_LINES + 1])
def test_a_legend_has_a_colour_for_each_line_and_no_cut_label(lines):
    long = "a folder with a long name/" * 6
    old = gathered(FORMAT_1, shutil.copytree(FORMAT_1, "copy")).jobs[0]
    jobs = [replace(old, name=str(n), settings={"x": long, "y": f"{long}{n}"}) for n in range(lines)]
    figure = charts.cost_against("x", jobs, ["y"])
    (legend,), (tick,) = figure.legends, figure.axes[0].get_yticklabels()
    colours = [handle.get_color() for handle in legend.legend_handles]
    assert len(set(colours)) == len(colours) == 1 + (lines if lines <= charts.MOST_LINES else 1)
    assert "…" not in "".join(text.get_text() for text in legend.texts)
    assert "".join(tick.get_text().split()) == "".join(long.split())


SPLIT_NUMBERS = r"""() => {
    const split = [];
    const walker = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
    while (walker.nextNode())
        for (const found of walker.currentNode.data.matchAll(/\$?\d[\d,.]*\d/g)) {
            const range = new Range();
            range.setStart(walker.currentNode, found.index);
            range.setEnd(walker.currentNode, found.index + found[0].length);
            if (new Set([...range.getClientRects()].map(box => box.top)).size > 1) split.push(found[0]);
        }
    return split;
}"""


@pytest.mark.slow
def test_many_unlike_runs_stay_readable_in_a_browser(browser):
    stores = [
        replace(TANK, name=f"tank {n}", label=f"{NAMES[n % 4]} of 1,200,000 l, no. {n}") for n in range(39)
    ]
    folders = [f"a study with quite a long name/2026-12-25/{n}/11-22-32" for n in range(14)]
    for n, folder in enumerate(folders):
        site = {
            "budget": 1e9 / (n + 3),
            "profiles": f"/a/long/way/to/the/meters/of/the/campus/{NAMES[n % 4]}.csv",
        }
        instance = campus((PANELS, *stores[n:]), hours=24, years=2 + n % 2, name=NAMES[n % 4])
        write_run(folder, unsolved(instance, n, config={"site": site}))
    page = browser.new_page(offline=True, viewport={"width": 1280, "height": 720})
    page.goto(compare(*folders).absolute().as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
    assert page.locator("b, script, main i:not(:empty)").count() == 0 and "…" not in page.content()
    assert page.evaluate(test_browser.FAULTS) == page.evaluate(SPLIT_NUMBERS) == []
    page.emulate_media(media="print")
    page.set_viewport_size({"width": test_browser.A4_PIXELS, "height": 1000})
    page.evaluate("document.documentElement.style.fontFamily = 'DejaVu Sans, Verdana'")
    assert page.evaluate(test_browser.FAULTS) == page.evaluate(SPLIT_NUMBERS) == []
    page.add_style_tag(content="td .whole { white-space: normal; font-size: 30px }")
    assert page.evaluate(SPLIT_NUMBERS)
