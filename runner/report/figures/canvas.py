"""The look that all figures share, and their layout.

Lengths are in points. Margins are fixed and text is measured beforehand, because matplotlib's own layout
engines draw each figure twice.
"""

import io
import itertools
import math
import re
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from campuszero.model.common import Floats
from campuszero.runner.report.figures import canvas
from campuszero.runner.results.schema.details import Calendar

WIDTH = 720
FONT_SIZE = 10.5
BOLD = 1.16
"""How much wider bold text is."""

INK, MUTED, RULE, PALE = "#1d2a33", "#55636e", "#c3ccd3", "#e9edf0"
# The palette of Okabe and Ito, whose colours stay apart under the common kinds of colour blindness.
ORANGE, YELLOW, SKY, RED = "#e69f00", "#f0e442", "#56b4e9", "#d55e00"
GREEN, PINK, BLUE, GREY = "#009e73", "#cc79a7", "#0072b2", "#4d4d4d"
BAND, ROSE = "#c9e2f2", "#e8b4d4"
"""Rose stands in for pink as a fill: next to green, a difference in lightness must help."""
_FILLS = (YELLOW, ORANGE, SKY, RED, GREEN, ROSE, BLUE, GREY)
_STROKES = (BLUE, RED, GREEN, PINK, ORANGE, GREY, SKY)
SLATE = "#8794a0"
_HATCHES = ("", "////", "....", "xxxx")

STYLE: dict[Any, Any] = {
    "font.size": FONT_SIZE,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "text.color": INK,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "axes.edgecolor": RULE,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.titlesize": FONT_SIZE,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 10,
    "grid.color": PALE,
    "xtick.color": RULE,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "ytick.left": False,
    "lines.linewidth": 1.8,
    "lines.markersize": 5,
    "hatch.color": "white",
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0,
    "legend.handlelength": 1.8,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.3,
}

_LEFT, _RIGHT, _TITLE, _BELOW, _LEGEND_ROW = 50, 16, 28, 42, 16.5
Style = dict[str, Any]
"""Keyword arguments for matplotlib."""
Key = tuple[Artist, str]
"""An entry of a legend."""
TODAY: Style = {"color": GREY, "linestyle": (0, (4, 2)), "linewidth": 1.6}
CAPACITY: Style = {"color": MUTED, "linestyle": "--", "linewidth": 1.2}


def _oklab(rgb: ArrayLike) -> Floats:
    """Ottosson's coordinates, in which distances are close to those that the eye sees."""
    to_cones = [[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]]
    to_lab = [[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]]
    return np.cbrt(np.power(rgb, 2.2) @ np.transpose(to_cones)) @ np.transpose(to_lab)


@cache
def _further_colours() -> list[str]:
    """Each is as far as can be from the named ones and from all before it. None is dark, pale or garish."""
    rgb = np.array([*itertools.product(np.linspace(0, 1, 11), repeat=3)])
    lightness, *hue = (seen := _oklab(rgb)).T
    fits = (lightness > 0.4) & (lightness < 0.85) & (np.hypot(*hue) < 0.17)
    rgb, seen = rgb[fits], seen[fits]

    def distance_to(colour: ArrayLike) -> Floats:
        return (seen - _oklab(colour)) ** 2 @ np.array([0.4, 1, 1])

    named = (*_FILLS, *_STROKES, SLATE, INK, RULE)
    nearest, colours = np.min([distance_to(to_rgb(own)) for own in named], axis=0), []
    for _ in rgb:
        colours.append(to_hex(tuple(farthest := rgb[nearest.argmax()])))
        nearest = np.minimum(nearest, distance_to(farthest))
    return colours


def colour(position: int, palette: Sequence[str]) -> str:
    """The palette's, and then some hundreds that no palette has."""
    if position < len(palette):
        return palette[position]
    further = _further_colours()
    return further[(position - len(palette)) % len(further)]


def fill(position: int, palette: Sequence[str] = _FILLS) -> Style:
    """How the area of the n-th thing is painted. Past the palette's end, hatching helps the colours."""
    hatch = _HATCHES[position // len(palette) % len(_HATCHES)]
    return {"facecolor": colour(position, palette), "hatch": hatch}


def stroke(position: int) -> Style:
    """How the n-th line is drawn. Markers differ too, so that colour is never the only cue."""
    return {"color": colour(position, _STROKES), "marker": "osD^vPX*<>h"[position % 11]}


def whisker_key(label: str, color: str = INK) -> Key:
    return line_key(label, color=color, marker="|", markersize=11, linestyle="")


def area_key(label: str, **paint: Any) -> Key:
    return Patch(**paint), label


def line_key(label: str, **pen: Any) -> Key:
    return Line2D([], [], **pen), label


@lru_cache(maxsize=4096)
def text_width(text: str, size: float = FONT_SIZE) -> float:
    """In matplotlib's font, which is wider than those of browsers. Wide scripts take a square each."""
    narrow = "".join(letter for letter in text if unicodedata.east_asian_width(letter) not in "WF")
    width = text_to_path.get_text_width_height_descent(narrow, FontProperties(size=size), ismath=False)[0]
    return width + size * (len(text) - len(narrow))


def words_of(text: str) -> list[str]:
    """The pieces between which a line may break. A unit stays with its number."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return re.split(r"(?<= )(?!(?:[kMG]Wh?|units?)\b|%|→)|(?<=[^\W\d]-)(?=[^\W\d])", printable)


def wrap(text: str, width: float, size: float = FONT_SIZE) -> list[str]:
    """Lines that fit, and lose nothing. Only a word that is wider than a whole line is split."""
    lines = [""]
    for word in words_of(text):
        fits = text_width(word.rstrip(), size) <= width or word[:1].isdigit()
        for piece in [word] if fits else word:
            if lines[-1] and text_width((lines[-1] + piece).rstrip(), size) > width:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines if line.strip()] or [""]


def shorten(text: str, width: float, size: float = FONT_SIZE) -> str:
    """One line that fits. It loses its middle, since names tend to differ at either end."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    short, keep = text, min(len(text), int(4 * width / size))
    while keep > 1 and text_width(short, size) > width:
        keep -= 1
        short = f"{text[: (keep + 1) // 2]}…{text[len(text) - keep // 2 :]}"
    return short


class _Sheet(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it, whether or not pyplot is in use."""
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


def sheet(height: float, keys: Sequence[Key] = ()) -> Figure:
    """A figure with `height` points to draw in, under a legend that wraps to fit."""
    lines = [wrap(label, WIDTH - 50) for _, label in keys]
    labels, columns = ["\n".join(own) for own in lines], _legend_columns([" ".join(own) for own in lines])
    rows = math.ceil(sum(map(len, lines)) / columns)
    total = height + rows * _LEGEND_ROW + (8 if keys else 0)
    figure = _Sheet(figsize=(WIDTH / 72, total / 72))
    if keys:
        handles, corner = [handle for handle, _ in keys], (2 / WIDTH, 1 - 3 / total)
        figure.legend(handles, labels, ncols=columns, loc="upper left", bbox_to_anchor=corner)
    return figure


def _legend_columns(labels: Sequence[str]) -> int:
    """The fewest rows that fit. A legend fills its columns one by one, the longer ones first."""
    widths = [text_width(label) + 3.7 * FONT_SIZE for label in labels]
    for rows in range(1, len(labels)):
        columns = math.ceil(len(labels) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= WIDTH:
            return columns
    return 1


def panels(
    titles: Sequence[str],
    across: str | Sequence[str],
    *,
    columns: int = 2,
    height: float = 150,
    keys: Sequence[Key] = (),
) -> tuple[Figure, list[Axes]]:
    """A grid of charts. A title names what is plotted, with its unit; `across` names the horizontal axis."""
    columns = min(columns, len(titles))
    cell, rows = WIDTH / columns, math.ceil(len(titles) / columns)
    headings = [wrap(title, (cell - _RIGHT) / BOLD) for title in titles]
    pitch = height + _TITLE + _BELOW + 1.3 * FONT_SIZE * (max(map(len, headings)) - 1)
    figure = sheet(rows * pitch, keys)
    total = figure.get_figheight() * 72
    labels = [across] * len(titles) if isinstance(across, str) else across
    charts = []
    for index, (heading, label) in enumerate(zip(headings, labels, strict=True)):
        row, column = divmod(index, columns)
        left, bottom, width = column * cell + _LEFT, (rows - 1 - row) * pitch + _BELOW, cell - _LEFT - _RIGHT
        axes = figure.add_axes((left / WIDTH, bottom / total, width / WIDTH, height / total))
        axes.set_title("\n".join(heading), x=(2 - _LEFT) / width, fontweight="bold")
        axes.set_xlabel(shorten(label, width))
        axes.xaxis.set_label_coords(0.5, -22 / height)
        axes.yaxis.set_label_coords(0, 0.5)
        for axis, ticks in ((axes.xaxis, max(int(width // 60), 3)), (axes.yaxis, 4 if height < 120 else 6)):
            axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(tick)
        axes.yaxis.set_major_formatter(partial(_margin_tick, axes))
        charts.append(axes)
    return figure, charts


def tick(value: float, _position: object = None) -> str:
    """A plain number: never an offset or an exponent for the reader to apply."""
    return f"{round(value, 9) + 0.0:,.10g}".replace("-", "−")


def _margin_tick(axes: Axes, value: float, _position: object) -> str:
    """Six whole digits, or five and a sign, would not fit the left margin."""
    low, high = axes.get_ylim()
    if value and max(high, -low) >= 1e6:
        return f"{tick(value / 1e6)}M"
    return f"{tick(value / 1e3)}k" if value and max(high, -10 * low) >= 1e5 else tick(value)


def marked_years(calendar: Calendar, last: int, width: float) -> list[int]:
    """The years that get a label along `width` points: all, or else round ones and the first if it fits."""
    room = (8 + text_width(str(calendar.number(last)))) * last / width
    every = next(step for step in (1, 2, 5, 10, 20, 50, last) if step >= room)
    marked = [year for year in range(1, last + 1) if calendar.number(year) % every == 0]
    return marked if marked and marked[0] - 1 < room else [1, *marked]


def year_axis(axes: Axes, calendar: Calendar, last: int) -> None:
    marked = marked_years(calendar, last, axes.get_position().width * WIDTH)
    axes.set_xticks(marked, [str(calendar.number(year)) for year in marked])
    axes.set_xlim(0.4, last + 0.6)


def steps(axes: Axes, by_year: ArrayLike, **pen: Any) -> None:
    """A line that holds each year's value through the year."""
    axes.stairs(by_year, np.arange(np.size(by_year) + 1) + 0.5, baseline=None, **pen)


def stack(axes: Axes, layers: Sequence[Floats], paints: Sequence[Style]) -> None:
    """A bar for each year, with the positive layers stacked up from 0 and the negative ones down."""
    above = below = np.zeros(1)
    for heights, paint in zip(layers, paints, strict=False):
        base, year = np.where(heights < 0, below, above), np.arange(1, len(heights) + 1)
        left, right, top = year - 0.35, year + 0.35, base + heights
        bars = np.transpose([(left, base), (right, base), (right, top), (left, top)], (2, 0, 1))
        collection = PolyCollection([*bars[heights != 0]], edgecolor="white", linewidth=0.5, **paint)
        collection.sticky_edges.y.append(0)
        axes.add_collection(collection)
        above, below = above + np.maximum(heights, 0), below + np.minimum(heights, 0)
    if below.any():
        axes.axhline(0, color=MUTED, linewidth=0.8)
    axes.autoscale_view()


FONT, LINE = 8.5, 10.5
Points = list[tuple[float, float]]


class Frame(NamedTuple):
    left: float
    right: float
    top: float
    bottom: float

    @property
    def centre(self) -> float:
        return (self.left + self.right) / 2

    @property
    def corners(self) -> Points:
        left, right, top, bottom = self
        return [(left, top), (right, top), (right, bottom), (left, bottom)]

    def overlaps(self, other: "Frame") -> bool:
        across = min(self.right, other.right) > max(self.left, other.left)
        return across and min(self.bottom, other.bottom) > max(self.top, other.top)


class Pen:
    """Its methods take many shapes at once, because one collection draws far faster than many."""

    def __init__(self, height: float, keys: Sequence[canvas.Key] = ()) -> None:
        self.figure = canvas.sheet(height, keys)
        flipped = Affine2D().scale(1 / 72, -1 / 72).translate(0, height / 72)
        self._points = flipped + self.figure.dpi_scale_trans

    def write(self, x: float, y: float, text: str, size: float = FONT, **style: Any) -> None:
        self.figure.text(x, y, text, transform=self._points, fontsize=size, **style)

    def write_lines(self, x: float, y: float, lines: Sequence[str], size: float = FONT, **style: Any) -> None:
        """`y` is that of the first."""
        for row, line in enumerate(lines):
            self.write(x, y + row * LINE * size / FONT, line, size, **style)

    def shapes(self, frames: Sequence[Frame], **paint: Any) -> None:
        self.polygons([frame.corners for frame in frames], **paint)

    def polygons(self, outlines: Sequence[Points], **paint: Any) -> None:
        self.figure.add_artist(PolyCollection(outlines, transform=self._points, **paint))

    def curves(self, outlines: Sequence[Path], **paint: Any) -> None:
        self.figure.add_artist(PathCollection(outlines, transform=self._points, **paint))

    def lines(self, lines: Sequence[Points], color: str, width: float = 0.7, **pen: Any) -> None:
        self.figure.add_artist(
            LineCollection(lines, transform=self._points, color=color, linewidth=width, **pen)
        )
