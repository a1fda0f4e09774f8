"""A map of the zones and their links for each stage, with what is built and closed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy.sparse import csgraph, csr_array

from campuszero.model.common import Floats
from campuszero.runner.report import wording
from campuszero.runner.report.figures import canvas
from campuszero.runner.report.figures.canvas import FONT, INK, MUTED, RULE, WIDTH, Frame, Pen
from campuszero.runner.report.figures.flows import carrier_colours
from campuszero.runner.report.names import Names
from campuszero.runner.report.outlook import NEGLIGIBLE_UNITS, Lot, Outlook, likeliest, lots_of
from campuszero.runner.results.schema.details import LinkYear, NetworkYear, TechnologyFacts, ZoneFacts

_COLUMNS, _MAP, _TITLE, _LINE, _MARGIN = 2, 190, 22, 11.5, np.array([48, 16])
_THINNEST, _WIDEST, _APART = 1.0, 7.0, 13.0
_LABEL_PLACES = (0.45, 0.55, 0.35, 0.62, 0.28, 0.2)
"""Along a link. A flow that has no free place is left to the table."""
_PANEL = WIDTH / _COLUMNS


def network(years: Sequence[NetworkYear], outlook: Outlook) -> Figure:
    inputs, names, lots = outlook.inputs, outlook.names, lots_of(outlook, likeliest(outlook))
    links, colours = [t for t in inputs.technologies if t.between], carrier_colours([*inputs.carriers])
    changes = [
        _changes(lots, before, one.year, names)
        for before, one in zip([0, *(one.year for one in years)], years, strict=False)
    ]
    side = _MAP * max(len(inputs.zones) / 12, 1) ** 0.5
    rows = [changes[start : start + _COLUMNS] for start in range(0, len(years), _COLUMNS)]
    tops = np.cumsum([0, *(_TITLE + side + _LINE * (1.5 + max(map(len, row))) for row in rows)])

    carriers = dict.fromkeys(link.carrier for link in links)
    keys = [
        canvas.line_key(wording.title(names.carrier(name)), color=colours[name], linewidth=3)
        for name in carriers
    ]
    if any(lot.technology.between and lot.last < inputs.years for lot in lots):
        keys.append(canvas.line_key("Closed or retired", color=MUTED, linewidth=1, linestyle=":"))
    pen = Pen(tops[-1], keys)
    largest = max(
        (link.sent_mwh + link.returned_mwh for one in years for link in one.links.values()), default=0
    )
    for index, (one, lines) in enumerate(zip(years, changes, strict=True)):
        left, top = _PANEL * (index % _COLUMNS), tops[index // _COLUMNS]
        pen.write(left + 2, top + 13, wording.title(inputs.calendar.name(one.year)), 10.5, fontweight="bold")
        room = np.array([_PANEL, side]) - 2 * _MARGIN
        places = {
            name: (left, top + _TITLE) + _MARGIN + at * room
            for name, at in _places(inputs.zones, links).items()
        }
        _Map(pen, places, colours, largest or 1.0).draw(one, links, lots, names)
        for row, line in enumerate(lines, start=1):
            pen.write(left + 2, top + _TITLE + side + _LINE * row, line)
    return pen.figure


def _places(zones: Sequence[ZoneFacts], links: Sequence[TechnologyFacts]) -> dict[str, Floats]:
    """From 0 to 1 across and down. Without coordinates, the zones stand in a ring about the centre."""
    centre, *others = zones
    if others and all(zone.coordinates for zone in others):
        places = np.array([zone.coordinates for zone in others]) * [1, -1]
        middle = places.mean(axis=0) - (len(others) < 3) * max(np.ptp(places), 1.0)
        places = np.vstack(
            [np.multiply(centre.coordinates, [1, -1]) if centre.coordinates else middle, places]
        )
    else:
        others = _linked_side_by_side(others, links)
        turns = 2 * np.pi * np.arange(len(others)) / max(len(others), 1) + np.pi / 2 * (len(others) < 3)
        places = np.vstack([[0, 0], np.column_stack([np.sin(turns), -np.cos(turns)]).round(9)])
    span = np.ptp(places, axis=0)
    places = np.divide(places - places.min(axis=0), span, out=np.full(places.shape, 0.5), where=span > 0)
    return dict(zip((zone.name for zone in (centre, *others)), places, strict=True))


def _linked_side_by_side(zones: list[ZoneFacts], links: Sequence[TechnologyFacts]) -> list[ZoneFacts]:
    """So that a link between two zones of the ring does not cross the centre."""
    pairs = [{*link.between} for link in links]
    linked = np.array([[{a.name, b.name} in pairs for a in zones] for b in zones])
    if not linked.any():
        return zones
    return [zones[i] for i in csgraph.reverse_cuthill_mckee(csr_array(linked), symmetric_mode=True)]


def _changes(lots: Sequence[Lot], before: int, year: int, names: Names) -> list[str]:
    """Lines on what has entered service, or closed, after the one year and by the other."""
    built, closed = defaultdict[int, list[Lot]](list), defaultdict[int, list[Lot]](list)
    for lot in lots:
        if (lot.ordered or lot.first > 1) and before < lot.first <= year:
            built[lot.position].append(lot)
        elif lot.is_closed and before <= lot.last < year:
            closed[lot.position].append(lot)

    def named(groups: Mapping[int, list[Lot]]) -> Iterator[str]:
        for own in groups.values():
            unit, size = own[0].technology, sum(lot.capacity for lot in own)
            amount = (
                "" if abs(size - unit.size) < NEGLIGIBLE_UNITS else f" ({wording.capacity(size, unit.unit)})"
            )
            yield names.technology(unit.name) + amount

    lines = []
    for heading, groups in ("Closed", closed), ("Built", built):
        if groups:
            lines += canvas.wrap(f"{heading}: {'; '.join(named(groups))}", _PANEL - 14, FONT)
    return lines


class _Map:
    def __init__(
        self, pen: Pen, places: Mapping[str, Floats], colours: Mapping[str, str], largest: float
    ) -> None:
        """`largest` is the flow of the widest link, in MWh."""
        self._pen, self._places, self._colours, self._largest = pen, places, colours, largest
        self._taken: list[Frame] = []

    def draw(
        self, year: NetworkYear, links: Sequence[TechnologyFacts], lots: Sequence[Lot], names: Names
    ) -> None:
        begun = {lot.technology.name for lot in lots if lot.first <= year.year}
        serving = {lot.technology.name for lot in lots if lot.first <= year.year <= lot.last}
        routes = defaultdict[tuple[str, ...], list[TechnologyFacts]](list)
        for link in links:
            routes[tuple(sorted(link.between))].append(link)
        for name, (x, y) in self._places.items():
            lines = canvas.wrap(names.zone(name), 2 * _MARGIN[0] - 22, FONT)
            half = max(canvas.text_width(line, FONT) for line in lines) * canvas.BOLD / 2 + 5
            rise = canvas.LINE * (len(lines) - 1) / 2
            box = Frame(x - half, x + half, y - 10 - rise, y + 10 + rise)
            self._pen.shapes([box], facecolor="white", edgecolor=RULE, linewidth=1, zorder=2.5)
            self._pen.write_lines(x, y + 3 - rise, lines, ha="center", fontweight="bold")
            self._taken.append(box)
        for ends, own in routes.items():
            start, end = (self._places[zone] for zone in ends)
            along = (end - start) / (np.linalg.norm(end - start) or 1)
            for position, link in enumerate(own):
                side = position - (len(own) - 1) / 2
                line = np.array([self._places[zone] for zone in link.between]) + _APART * side * along[
                    ::-1
                ] * [1, -1]
                if link.name in serving:
                    self._link(link, year.links[link.name], line)
                elif link.name in begun:
                    self._pen.lines([[*map(tuple, line)]], MUTED, 1, linestyle=":")

    def _link(self, link: TechnologyFacts, flow: LinkYear, line: Floats) -> None:
        """Its arrow points the way that most goes."""
        total, colour = flow.sent_mwh + flow.returned_mwh, self._colours[link.carrier]
        width = max(_WIDEST * total / self._largest, _THINNEST)
        self._pen.lines([[*map(tuple, line)]], colour, width)
        start, end = line if flow.sent_mwh >= flow.returned_mwh else line[::-1]
        along = (end - start) / (np.linalg.norm(end - start) or 1) * (3 + width / 2)
        if total:
            base, across = start + 0.74 * (end - start), along[::-1] * [1, -1]
            head = base + 2 * along, base + across, base - across
            self._pen.polygons([[*map(tuple, head)]], facecolor=colour, linewidth=0)
        divisor, unit = wording.energy_unit(self._largest)
        text = f"{wording.number(round(total / divisor, 1), 2)} {unit}"
        half = canvas.text_width(text, 7.5) / 2 + 1
        for x, y in (start + share * (end - start) for share in _LABEL_PLACES):
            box = Frame(x - half, x + half, y - 5.5, y + 5.5)
            if not any(map(box.overlaps, self._taken)):
                self._taken.append(box)
                self._pen.shapes([box], facecolor="white", edgecolor=colour, linewidth=0.6, zorder=2.5)
                self._pen.write(x, y + 2.5, text, 7.5, ha="center", color=INK)
                return
