"""When each lot is ordered, enters service and retires."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, groupby

from matplotlib.figure import Figure

from campuszero.runner.report import wording
from campuszero.runner.report.figures import canvas
from campuszero.runner.report.figures.canvas import INK, MUTED, PALE, RULE, WIDTH, Frame, Pen, Points
from campuszero.runner.report.names import Names
from campuszero.runner.report.outlook import Lot
from campuszero.runner.results.schema.details import Inputs

_FONT, _ROW, _HEADER, _WIDEST_NAME, _AFTER = 9.5, 15, 36, 190, 62
_MOST_ROWS = 45


def timeline(lots: Sequence[Lot], inputs: Inputs, names: Names) -> Figure:
    rows, calendar, horizon = _rows(lots, inputs.stage_lengths), inputs.calendar, inputs.years
    amounts = [wording.capacity(sum(lot.capacity for lot in row), row[0].technology.unit) for row in rows]
    titles = [
        canvas.wrap(names.technology(row[0].technology.name), _WIDEST_NAME, _FONT)
        if not index or _owner(rows[index - 1][0]) != _owner(row[0])
        else []
        for index, row in enumerate(rows)
    ]
    tops = [*accumulate((_ROW + 12 * max(len(lines) - 1, 0) for lines in titles), initial=_HEADER)]
    sizes = 12 + _widest(["Size", *amounts]) + _widest([line for lines in titles for line in lines])
    height, left, right = tops[-1] + 4, sizes + 12, WIDTH - _AFTER
    keys = [canvas.line_key("Ordered and paid", color=INK, marker="D", linestyle="")]
    if any(lot.ordered and lot.first > lot.ordered for lot in lots):
        keys.append(canvas.line_key("Being built", color=INK, linewidth=1))
    keys.append(canvas.area_key("In service", facecolor=canvas.SKY))
    if any(lot.ordered is None for lot in lots):
        is_coming = any(lot.ordered is None and lot.first > 1 for lot in lots)
        keys.append(canvas.area_key("In place today" + ", or ordered earlier" * is_coming, facecolor=RULE))
    if any(lot.last < horizon and not lot.is_closed for lot in lots):
        keys.append(canvas.whisker_key("Retires"))
    if any(lot.is_closed for lot in lots):
        keys.append(
            canvas.line_key("Closed early", color=canvas.RED, marker="x", markeredgewidth=1.6, linestyle="")
        )
    pen = Pen(height, keys)

    def start_of(year: float) -> float:
        return left + (right - left) * (min(year, horizon + 1) - 1) / horizon

    _draw_years(pen, inputs, [start_of(year) for year in range(1, horizon + 2)], height)
    pen.write(sizes, _HEADER - 6, "Size", _FONT, ha="right", color=MUTED)
    pen.write(WIDTH - 2, _HEADER - 6, "Serves until", _FONT, ha="right", color=MUTED)
    orders, waits, ends, crosses, rules = (list[Points]() for _ in range(5))
    serving = defaultdict[str, list[Frame]](list)
    for row, lines, amount, top in zip(rows, titles, amounts, tops, strict=False):
        y = top + _ROW / 2
        if lines:
            rules.append([(0, top), (WIDTH, top)])
            pen.write_lines(2, y + 3.3, lines, _FONT)
        pen.write(sizes, y + 3.3, amount, _FONT, ha="right", color=MUTED)
        until = calendar.name(row[-1].last) if row[-1].last else "closed now"
        pen.write(WIDTH - 2, y + 3.3, until, _FONT, ha="right", color=MUTED)
        bars = [Frame(start_of(lot.first), start_of(lot.last + 1), y - 4.5, y + 4.5) for lot in row]
        serving[canvas.SKY if row[0].ordered else RULE] += bars
        for lot, bar in zip(row, bars, strict=True):
            if lot.ordered:
                orders.append(_diamond(start_of(lot.ordered), y))
                waits.append([(start_of(lot.ordered), y), (bar.left, y)])
            if lot.is_closed:
                crosses += [[(bar.right - 4, y - dy), (bar.right + 4, y + dy)] for dy in (-4, 4)]
            elif lot.last < horizon:
                ends.append([(bar.right, y - 6), (bar.right, y + 6)])
    for colour, bars in serving.items():
        pen.shapes(bars, facecolor=colour, linewidth=0)
    pen.lines(rules, PALE)
    pen.lines(waits, INK, 1)
    pen.lines(ends, INK, 1.2)
    pen.lines(crosses, canvas.RED, 1.6, zorder=3)
    pen.polygons(orders, facecolor=INK, edgecolor="white", linewidth=0.5, zorder=3)
    return pen.figure


def _widest(texts: Sequence[str]) -> float:
    return max(canvas.text_width(text, _FONT) for text in texts)


def _owner(lot: Lot) -> tuple[int, bool]:
    return lot.position, lot.ordered is None


def _rows(lots: Sequence[Lot], stage_lengths: Sequence[int]) -> list[list[Lot]]:
    """A row for each lot. Where a page cannot hold those, a technology's orders of one stage share a row."""
    if len(lots) <= _MOST_ROWS:
        return [[lot] for lot in lots]
    ends = [0, *accumulate(stage_lengths)]
    return [
        list(row)
        for _, row in groupby(
            lots, lambda lot: (lot.position, bisect_left(ends, lot.ordered) if lot.ordered else -lot.last)
        )
    ]


def _draw_years(pen: Pen, inputs: Inputs, edges: Sequence[float], height: float) -> None:
    if inputs.stages > 1:
        decided = Frame(edges[0], edges[inputs.stage_lengths[0]], 2, height)
        pen.shapes([decided], facecolor=canvas.BAND, alpha=0.45, linewidth=0)
        pen.write(edges[0] + 3, 13, "First stage", _FONT, color=canvas.BLUE)
    pen.lines([[(x, _HEADER - 2), (x, height)] for x in edges], PALE, zorder=0)
    for year in canvas.marked_years(inputs.calendar, inputs.years, edges[-1] - edges[0]):
        centre = (edges[year - 1] + edges[year]) / 2
        pen.write(centre, _HEADER - 6, str(inputs.calendar.number(year)), _FONT, ha="center", color=MUTED)


def _diamond(x: float, y: float) -> Points:
    return [(x - 4.5, y), (x, y - 4.5), (x + 4.5, y), (x, y + 4.5)]
