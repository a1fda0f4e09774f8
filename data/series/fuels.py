"""Choosing, in a utility's export, the channels that measure a series: its fuel, and the right way."""

from collections.abc import Sequence
from dataclasses import replace

from campuszero.data.files.book import Book
from campuszero.data.files.channels import HEADERS, IMPORT, NET, Channel, Flow, listing
from campuszero.data.files.sheets import Sheet
from campuszero.data.options import Kind
from campuszero.data.series.meters import fits_labels
from campuszero.data.settings import Settings
from campuszero.data.tables.grid import Grid
from campuszero.data.tables.library import sheets_named
from campuszero.errors import InputError


def with_own_channels(book: Book, sheet: str | None, name: str, fuel: str | None, settings: Settings) -> Book:
    """The book, in whose sheets only the channels of a series remain. `fuel` is what its name says."""
    wanted = sheets_named(sheet, book.sheet_names) if sheet and "*" not in sheet else book.visible_names
    flows = {title: flow for title, flow in book.flows.items() if title in wanted}
    own = settings.own
    if not flows or not (own.file or own.sheet or own.meter or own.column is not None):
        return book
    chosen = {title: _choose(flow.channels, fuel, own.meter) for title, flow in flows.items()}
    if not any(chosen.values()) and len(flows) == len(wanted):
        raise _refusal(next(iter(flows.values())), name, fuel, settings)
    return book.with_sheets(
        {
            title: _sheet(flow, chosen[title], name, fuel, settings) if chosen[title] else None
            for title, flow in flows.items()
        }
    )


def flow_doubt(grid: Grid, name: str, kind: Kind, settings: Settings) -> str | None:
    """Refuses exports as demand, and doubts other flows, unless the key `sheet` asks for them."""
    if grid.headers != HEADERS or "*" not in (settings.own.sheet or "*"):
        return None
    flow = grid.rows[0][HEADERS.index("flow")]
    cure = f"set {settings.key}.sheet={flow.replace(' ', '_')}"
    if kind == "demand" and flow not in (IMPORT, NET):
        raise InputError(
            f"{grid.place} holds {flow} readings, and none of energy drawn, so it is not the demand for "
            f"{name}. Ask the utility for the energy delivered. To read them all the same, {cure}."
        )
    if flow == NET:
        return f"{grid.place} is the energy drawn less the energy exported. If that is {name}, {cure}."
    if kind == "generation" and flow == IMPORT:
        return f"{grid.place} is the energy drawn, and was read as {name}. If that is right, {cure}."
    return None


def _choose(channels: Sequence[Channel], fuel: str | None, patterns: Sequence[str] | None) -> list[Channel]:
    """Those of the fuel that the patterns fit. A meter that is named without `*` may be of any fuel."""
    present = {channel.fuel for channel in channels}
    if fuel is None:
        suited = present if len(present) == 1 else set()
    elif fuel == "heat" and "heat" not in present:
        suited = {"gas", ""}
    else:
        suited = {fuel, ""}
    if patterns is None:
        return [channel for channel in channels if channel.fuel in suited]
    return [
        channel
        for channel in channels
        if any(_fits(one, channel) and ("*" not in one or channel.fuel in suited) for one in patterns)
    ]


def _fits(pattern: str, channel: Channel) -> bool:
    return fits_labels(pattern, (channel.name, channel.unit, channel.fuel, channel.flow))


def _sheet(flow: Flow, chosen: list[Channel], name: str, fuel: str | None, settings: Settings) -> Sheet:
    """The chosen channels, with warnings of meters that are left out and of a doubtful fuel."""
    place, key, patterns = flow.export.place, settings.key, settings.own.meter or ("*",)
    if unknown := [one for one in settings.own.meter or () if not any(_fits(one, c) for c in chosen)]:
        raise InputError(
            f"{key}.meter: {place} has no hourly {flow.name} meter {unknown[0]!r}. It has "
            f"{listing(flow.export.channels)}."
        )
    warnings = []
    fuels, points = {channel.fuel for channel in chosen}, {channel.point for channel in chosen}
    if skipped := [
        channel
        for channel in flow.export.channels
        if channel.point not in points
        and channel.fuel in {*fuels, fuel, ""}
        and channel.flow in ((IMPORT, NET) if flow.name in (IMPORT, NET) else (flow.name,))
        and any("*" in pattern and _fits(pattern, channel) for pattern in patterns)
    ]:
        warnings.append(
            f"{place}: {name} leaves out {listing(skipped)}. Only hourly or finer {flow.name} readings are "
            f"read. If that is right, name the meters to read in {key}.meter."
        )
    is_named = not any("*" in pattern for pattern in patterns)
    if fuel == "heat" and "gas" in fuels and not settings.own.scale:
        warnings.append(f"{place}: gas was read as heat. Set {key}.scale to the boilers' efficiency.")
    elif "" in fuels and fuel not in (None, "electricity") and not is_named:
        warnings.append(
            f"{place} does not say what {listing(chosen)} measures, and it was read as {name}. If that is "
            f"right, name it in {key}.meter."
        )
    return replace(flow.export.sheet(chosen), warnings=tuple(warnings))


def _refusal(flow: Flow, name: str, fuel: str | None, settings: Settings) -> InputError:
    place, channels, key = flow.export.place, flow.export.channels, settings.key
    has = f"It has {listing(channels)}."
    if patterns := [pattern for pattern in settings.own.meter or () if "*" not in pattern]:
        return InputError(f"{key}.meter: {place} has no hourly {flow.name} meter {patterns[0]!r}. {has}")
    is_coarse = any(not channel.is_hourly for channel in _choose(channels, fuel, None))
    return InputError(
        f"{place} has no hourly {flow.name} meter for {name}. {has} "
        + ("Ask the utility for hourly or finer data. " if is_coarse else f"Check {key}.file. ")
        + f"If one of the hourly meters does measure {name}, set {key}.meter to its name or its fuel, and "
        f"{key}.sheet to its flow."
    )
