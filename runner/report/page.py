"""One self-contained page: a template, its figures inline, and the same figures and tables as files."""

import io
import re
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from matplotlib import style
from matplotlib.figure import Figure

from campuszero.runner.report import wording
from campuszero.runner.report.figures.canvas import STYLE, fill
from campuszero.runner.report.paper.table import PaperTable
from campuszero.runner.report.tables import Table
from campuszero.runner.report.workbook import write_workbook
from campuszero.runner.resources.folders import TABLES
from campuszero.runner.results.files import replacing, write_bytes

REPORT = "report.html"
FIGURES = "figures"
_DRAWING = threading.Lock()
_MARKUP = re.compile(r"(?s)(<svg\b.*?</svg>|<head>.*?</head>|<[^>]*>)")
_AMOUNT = r"−?\$?\d(?:[\d,.:]*\d)?"
_QUANTITY = re.compile(rf"(?<![\w#]){_AMOUNT}(?:–{_AMOUNT}|(?: (?:[kMG]Wh?|m²|[th])|/kWh?)\b)|−{_AMOUNT}M?")
_LONG_WORD = re.compile(r"[^\W\d]{16}(?=[^\W\d]{6})")
Drawings = dict[str, Callable[[], Figure]]
"""By file name: how to draw each figure."""


@dataclass(frozen=True)
class Page:
    template: str
    content: Mapping[str, Any]
    drawings: Drawings
    sheets: Sequence[Table] = ()
    """Of the workbook, if there is to be one."""
    paper_tables: Sequence[PaperTable] = ()

    def write(self, folder: Path, *, pdf: bool) -> Path:
        figures = {name: self._save(folder, name, pdf=pdf) for name in self.drawings}
        html = _typeset(
            _templates()
            .get_template(self.template)
            .render(**self.content, figures=figures, paper_tables=self.paper_tables)
        )
        write_tables(folder, self.paper_tables)
        with replacing(folder / REPORT) as draft:
            draft.write_text(html, encoding="utf-8")
        if self.sheets:
            write_workbook(folder, self.sheets)
        return folder / REPORT

    def draw(self, name: str) -> Figure:
        with _styled(name):
            figure = self.drawings[name]()
            figure.draw_without_rendering()  # Ticks are made at the first drawing, in the style of that time.
        return figure

    def _save(self, folder: Path, name: str, *, pdf: bool) -> str:
        """Draw and save a figure, and return its SVG, in which matplotlib has escaped all text."""
        path, svg = folder / FIGURES / f"{name}.svg", io.StringIO()
        path.parent.mkdir(exist_ok=True)
        with _styled(name):
            figure = self.drawings[name]()
            figure.savefig(svg, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
            if pdf:
                with replacing(path.with_suffix(".pdf")) as draft:
                    figure.savefig(draft, format="pdf")
        text = svg.getvalue()
        text = re.sub(r'<g id="[^"]*"', "<g", text[text.index("<svg") :])
        with replacing(path) as draft:
            draft.write_text(text, encoding="utf-8")
        return text


def _typeset(html: str) -> str:
    """A number stays on one line with its sign and its unit, and only a very long word may break."""
    parts = _MARKUP.split(html)
    texts = (_LONG_WORD.sub(r"\g<0><wbr>", text) for text in parts[::2])
    parts[::2] = [_QUANTITY.sub(r'<span class="whole">\g<0></span>', text) for text in texts]
    return "".join(parts)


def write_tables(folder: Path, tables: Sequence[PaperTable]) -> None:
    for table in tables:
        (folder / TABLES).mkdir(exist_ok=True)
        html = _templates().get_template("table_page.html").render(table=table)
        for suffix, content in (
            ("csv", table.as_csv()),
            ("tex", table.as_latex().encode()),
            ("html", html.encode()),
        ):
            write_bytes(folder / TABLES / f"{table.name}.{suffix}", content)


@contextmanager
def _styled(name: str) -> Iterator[None]:
    """matplotlib's style is the whole process's, so threads take turns.

    The salt keeps the ids of one page's figures apart, and the same from one writing to the next.
    """
    with _DRAWING, style.context(["default", {**STYLE, "svg.hashsalt": name}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The reader's browser sets the text.
        yield


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("campuszero.runner.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(say=wording, fill=fill)
    return environment
