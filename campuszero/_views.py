"""The short HTML that a notebook shows for a study or its results. Users' text in it stays text."""

from collections.abc import Mapping, Sequence
from html import escape

import pandas as pd

_MOST_ROWS, _MOST_WARNINGS = 12, 5


def view(title: str, facts: Mapping[str, str], table: pd.DataFrame | None, warnings: Sequence[str]) -> str:
    rows = "".join(f"<tr><th>{escape(name)}</th><td>{escape(text)}</td></tr>" for name, text in facts.items())
    parts = [f"<b>{escape(title)}</b><table>{rows}</table>"]
    if table is not None and len(table):
        parts.append(
            table.to_html(index=False, max_rows=_MOST_ROWS, float_format="{:,.2f}".format, na_rep="–")
        )
    parts += [f"<p>Warning: {escape(warning)}</p>" for warning in warnings[:_MOST_WARNINGS]]
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        parts.append(f"<p>{more} more are in <code>.warnings</code>.</p>")
    # Without these classes, Jupyter would set what stands between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
