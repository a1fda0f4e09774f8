"""A table with grouped columns, as CSV, LaTeX and HTML."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from campuszero.runner.report.wording import MISSING
from campuszero.runner.results.files import as_csv


class Column(NamedTuple):
    group: str
    """A heading that neighbouring columns share, if any."""
    heading: str
    decimals: int | None = None
    """None for text."""


class Stopped(float):
    """Seconds that ended at the time limit."""


Cell = str | float | None
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " ", "\r": " "},
    **{"†": r"$^\dagger$", MISSING: "--", "²": "$^2$", "γ": r"$\gamma$"},
    **{"ε_i": r"$\epsilon_i$", "ε_d": r"$\epsilon_d$", "l̄": r"$\bar{l}$"},
}
_SPECIAL = re.compile("|".join(map(re.escape, sorted(_LATEX, key=len, reverse=True))))


def _latex(text: str) -> str:
    return _SPECIAL.sub(lambda found: _LATEX[found[0]], text)


@dataclass(frozen=True)
class PaperTable:
    name: str
    """Of its files."""
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()

    @property
    def groups(self) -> list[tuple[str, int]]:
        """Each with its number of columns. Empty if no column has one."""
        runs = itertools.groupby(column.group for column in self.columns)
        spans = [(group, len(list(run))) for group, run in runs]
        return spans if any(group for group, _ in spans) else []

    @property
    def headings(self) -> list[str]:
        """With their groups."""
        return [": ".join(filter(None, column[:2])) for column in self.columns]

    @property
    def shown(self) -> list[list[str]]:
        return [
            [_shown(cell, column) for cell, column in zip(row, self.columns, strict=True)]
            for row in self.rows
        ]

    def as_csv(self) -> bytes:
        """Numbers are in full. A last column names the groups that stopped at the time limit, if any did."""
        stopped = [
            "; ".join(
                column.group
                for cell, column in zip(row, self.columns, strict=True)
                if isinstance(cell, Stopped)
            )
            for row in self.rows
        ]
        if not any(stopped):
            return as_csv(self.headings, self.rows)
        rows = ([*row, own] for row, own in zip(self.rows, stopped, strict=True))
        return as_csv([*self.headings, "Stopped at the time limit"], rows)

    def as_latex(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return " & ".join(cells) + r" \\"

        ends = list(itertools.accumulate(span for _, span in self.groups))
        groups = [rf"\multicolumn{{{span}}}{{c}}{{{_latex(group)}}}" for group, span in self.groups]
        rules = (
            rf"\cmidrule(lr){{{end - span + 1}-{end}}}"
            for (group, span), end in zip(self.groups, ends, strict=True)
            if group
        )
        lines = [
            r"% It needs \usepackage{booktabs,adjustbox}.",
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{_latex(self.caption)}}}",
            r"\begin{adjustbox}{max width=\textwidth}",
            rf"\begin{{tabular}}{{{''.join('l' if c.decimals is None else 'r' for c in self.columns)}}}",
            r"\toprule",
            *([line(groups), "".join(rules)] if groups else []),
            line([_latex(column.heading) for column in self.columns]),
            r"\midrule",
            *(line([*map(_latex, row)]) for row in self.shown),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{adjustbox}",
            *(rf"\par{{\footnotesize {_latex(note)}\par}}" for note in self.notes),
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"


def _shown(cell: Cell, column: Column) -> str:
    if cell is None or isinstance(cell, str):
        return MISSING if cell is None else cell
    return f"{cell:z,.{column.decimals or 0}f}" + "†" * isinstance(cell, Stopped)
