"""The pages as a real browser shows them."""

import json
import re
import shutil
from functools import reduce

import pytest

from tests.runner.report.cases import GAS, HYDROGEN, LABELS, NAMES, RUNS

FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]
A4_PIXELS = 703
FAULTS = r"""() => {
    const faults = [], root = document.documentElement;
    if (root.scrollWidth > root.clientWidth) faults.push("the page is too wide");
    for (const part of document.querySelectorAll(".scroll, .cards dd, td, th"))
        if (part.scrollWidth > part.clientWidth + 1) faults.push(`too wide: ${part.textContent}`);
    const nodes = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), range = new Range();
    const quantity = /−?\$?\d(?:[\d,.–]*\d)?(?: M?Wh?\b| t\b|M\b|%)?/g;
    while (nodes.nextNode())
        for (const number of nodes.currentNode.data.matchAll(quantity)) {
            range.setStart(nodes.currentNode, number.index);
            range.setEnd(nodes.currentNode, number.index + number[0].length);
            const lines = new Set([...range.getClientRects()].map(box => Math.round(box.top)));
            if (lines.size > 1 && !nodes.currentNode.parentElement.closest("svg, code, #settings"))
                faults.push(`broken: ${number[0]}`);
        }
    for (const table of document.querySelectorAll("#cost table, #cash table, #bill table"))
        if (/\$\d\d+\.\d\dM/.test(table.innerText))
            for (const [dollars] of table.innerText.matchAll(/−?\$\d\d?(?![\d,.])/g))
                faults.push(`round-off: ${dollars}`);
    for (const svg of document.querySelectorAll("svg")) {
        const colours = new Set();
        for (const swatch of svg.querySelectorAll("g:has(> path:only-child):has(+ g > text) > path")) {
            const pattern = svg.getElementById(swatch.style.fill.match(/#(\w+)/)?.[1]);
            const colour = getComputedStyle(pattern?.querySelector("rect") ?? swatch).fill;
            if (colour != "none" && colours.has(colour)) faults.push(`repeated: ${colour}`);
            colours.add(colour);
        }
        const frame = svg.getBoundingClientRect();
        const texts = [...svg.querySelectorAll("text")].map(t => [t.textContent, t.getBoundingClientRect()]);
        texts.forEach(([text, a], i) => {
            if (text.includes("…")) faults.push(`truncated: ${text}`);
            if (a.left < frame.left - 1 || a.right > frame.right + 1
                || a.top < frame.top - 1 || a.bottom > frame.bottom + 1) faults.push(`cut off: ${text}`);
            for (const [other, b] of texts.slice(i + 1))
                if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 0
                    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2)
                    faults.push(`${text} overlaps ${other}`);
        });
    }
    return faults;
}"""


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("there is no chromium on PATH")
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def tab(browser):
    return browser.new_page(offline=True)


@pytest.fixture
def show(tab, report_of):
    def show(case):
        tab.emulate_media(media="screen")
        tab.set_viewport_size({"width": 1280, "height": 720})
        tab.goto(report_of(case).as_uri())
        return tab

    return show


def parse(text):
    """The number that a reader sees, and the worth of its last digit."""
    sign, digits, decimals, millions = re.search(r"(−?)\$?([\d,]+)\.?(\d*)(M\b)?", text).groups()
    scale = 1e6 if millions else 1
    return (-1 if sign else 1) * float(f"{digits.replace(',', '')}.{decimals}") * scale, scale / 10 ** len(
        decimals
    )


QUICK = "odd names", "board", "whole", "sweep"


@pytest.mark.parametrize(
    "case", [*QUICK, *(pytest.param(case, marks=pytest.mark.slow) for case in RUNS if case not in QUICK)]
)
def test_nothing_overlaps_or_is_cut_off_on_screen_or_paper(show, case):
    page = show(case)
    assert page.evaluate(FAULTS) == []
    page.emulate_media(media="print")
    page.set_viewport_size({"width": A4_PIXELS, "height": 1000})
    page.evaluate("document.documentElement.style.fontFamily = 'DejaVu Sans, Verdana'")  # the widest
    assert page.evaluate(FAULTS) == []


def test_the_search_for_faults_finds_them(show):
    page = show("whole")
    page.add_style_tag(content="svg text { font-size: 40px !important }")
    faults = " ".join(page.evaluate(FAULTS))
    assert "overlaps" in faults and "cut off" in faults

    page = show("board")
    page.add_style_tag(content="#orders td { white-space: normal; word-break: break-all; max-width: 1em }")
    page.add_style_tag(content="#bills path, #bills rect { fill: red !important }")
    page.evaluate("document.querySelector('svg text').textContent = 'Ele…ity'")
    page.evaluate("document.querySelector('#cost tbody td').textContent = '−$7'")
    faults = page.evaluate(FAULTS)
    assert {"broken: $8.00M", "repeated: rgb(255, 0, 0)", "truncated: Ele…ity", "round-off: −$7"} <= {*faults}


@pytest.mark.parametrize("case", ["whole", "sweep"])
@pytest.mark.slow
def test_the_page_asks_for_nothing_else(browser, report_of, case):
    page, requests = browser.new_page(offline=True, bypass_csp=True), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report_of(case).as_uri())
    page.close()
    assert requests == [report_of(case).as_uri()]


@pytest.mark.parametrize(
    ("case", "needed"),
    [
        ("whole", {"upper_bound", "lower_bound", "gap", "costs.om", "simulation.purchase_cost"}),
        ("gas", {"as_today.emissions.first_year", "emissions.final_year", "as_today.cost"}),
        ("electricity only", {"costs.salvage"}),
        ("infeasible", {"diagnosis.smallest_budget", "diagnosis.smallest_purchase_share"}),
    ],
)
def test_the_figures_are_those_of_result_json(show, report_of, case, needed):
    result = json.loads(report_of(case).with_name("result.json").read_text())
    seen = show(case).eval_on_selector_all("[data-key]", "all => all.map(e => [e.dataset.key, e.innerText])")
    assert needed <= {key for key, _ in seen}
    for key, text in seen:
        stored = reduce(dict.get, key.split("."), result) * (100 if key.endswith(("gap", "share")) else 1)
        value, last_digit = parse(text)
        assert value == pytest.approx(stored, abs=last_digit), key


@pytest.mark.parametrize(("case", "own"), [("whole", [".warning"]), ("gas", ["#tonnes", "#cost-per-tonne"])])
def test_the_first_screen_is_enough_to_decide(show, case, own):
    page = show(case)
    for part in (*own, "#first-stage-spending", "#cost-range", "#cost-as-today", "#orders"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= 720, part


def test_a_boards_first_screen_has_the_money_and_one_plain_warning(show):
    page = show("board")
    for part in ("#tonnes", "#capital", "#peak-debt", "#contracts"):
        box = page.locator(part).bounding_box()
        assert box["y"] + box["height"] <= 720, part
    assert page.title() == page.inner_text("h1") == f"{LABELS[2]}: energy plan"
    assert page.locator("b").count() == 0
    assert page.locator(".warning").all_inner_texts() == [
        "Take care. Steps of 24 h hide peaks. See the 2 cautions in full."
    ]
    assert not re.findall(r"\w_\w|\w=|site\.|METU|\bgap\b|solver|\$0\b(?!\.)", page.inner_text("#decision"))
    assert "Decide from resolution=2h" in page.inner_text("#cautions")
    assert f"{LABELS[0]}, MW" in page.locator("#scenario_tree text").all_text_contents()
    keyed = {text for text in page.locator("svg text").all_text_contents() if "_" in text}
    assert {re.search(r"\w+_\w+", text)[0] for text in keyed} == {"burner_a", "burner_b"}, (
        "they share a label"
    )


def test_names_stay_text(show):
    page = show("odd names")
    assert page.locator("b, script, main i:not(:empty)").count() == 0
    assert "<script>alert(1)</script>" in page.inner_text(".warning")
    for name in NAMES:
        assert name in page.inner_text("#technologies-table")
        assert name in page.locator("#spending text").all_text_contents()


def test_carriers_names_stay_text(show):
    page = show("gas")
    assert page.locator("b, script, main i:not(:empty)").count() == 0
    assert f"{GAS}: energy" in page.inner_text("#bills-table")
    assert {GAS, HYDROGEN} <= {*page.locator("#flows_last_year text").all_text_contents()}
