"""Drawing without axes, in points from a figure's left edge and down from the top of its drawing."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from campuszero.runner.report.figures import canvas

FONT, _SMALLEST_FONT = 8.5, 6.5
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


class Pen:
    """Its methods take many shapes at once, because one collection draws far faster than many."""

    def __init__(self, height: float, keys: Sequence[canvas.Key] = ()) -> None:
        self.figure = canvas.sheet(height, keys)
        flipped = Affine2D().scale(1 / 72, -1 / 72).translate(0, height / 72)
        self._points = flipped + self.figure.dpi_scale_trans

    def write(self, x: float, y: float, text: str, size: float = FONT, **style: Any) -> None:
        self.figure.text(x, y, text, transform=self._points, fontsize=size, **style)

    def fit(self, x: float, y: float, text: str, room: float, *, bold: bool = False) -> None:
        """A name that is too wide for its room is set smaller, and loses letters only if that will not do."""
        room /= canvas.BOLD if bold else 1
        size = min(FONT, max(0.98 * FONT * room / (canvas.text_width(text, FONT) or 1), _SMALLEST_FONT))
        self.write(x, y, canvas.shorten(text, room, size), size, fontweight="bold" if bold else "normal")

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
