"""A column's numbers with the unit that holds for them, and their conversion."""

import re

import numpy as np

from campuszero.data.options import Kind
from campuszero.data.parsing.units import (
    Unit,
    as_rate,
    find_unit,
    foreign_unit,
    names_money,
    parse_unit,
    unknown_rate,
    unknown_unit,
)
from campuszero.data.settings import Remarks, Settings, name_rows
from campuszero.data.tables.grid import Grid
from campuszero.data.tables.numerals import read_numbers
from campuszero.data.tables.statements import comments_on, names_of, stated_unit
from campuszero.errors import InputError


def read_values(
    grid: Grid,
    column: int,
    kind: Kind,
    settings: Settings,
    remarks: Remarks,
    faults: dict[int, InputError] | None = None,
) -> tuple[np.ndarray, Unit | None]:
    """A column's numbers as written, and their unit. `faults` is as in `read_numbers`."""
    values, cell_unit = read_numbers(
        grid,
        column,
        settings.format.decimal,
        settings.key_of("decimal"),
        kind in ("cop", "ratio", "price"),
        settings.format.missing or (),
        faults,
    )
    note_rows_set_aside(grid, remarks.notes)
    if kind not in ("cop", "ratio"):
        return values, _unit(grid, column, cell_unit, kind, settings, remarks)
    if "%" in grid.headers[column] and not settings.own.scale and (values > 1).any():
        remarks.warnings.append(
            f"{grid.describe(column)} says %, and was read as a plain ratio. If 85 stands for 0.85, set "
            f"{settings.key}.scale=0.01."
        )
    return values, None


def text_refusal(
    grid: Grid, column: int, index: int, faults: dict[int, InputError], settings: Settings
) -> InputError:
    """One of the `faults` of `read_values`, with its cure."""
    cell = grid.rows[index][column][:60]
    return InputError(
        f"{faults[index]} If it stands for no value, list {cell!r} in {settings.key_of('missing')}."
    )


def note_rows_set_aside(grid: Grid, notes: list[str]) -> None:
    if grid.set_aside:
        notes.append(f"{grid.place}: left out {name_rows(grid.set_aside)}, as totals or remarks.")


def convert(
    values: np.ndarray, unit: Unit | None, where: str, settings: Settings, remarks: Remarks
) -> np.ndarray:
    """Values in kWh or $/kWh, times the series' scale."""
    if unit and unit.factor != 1:
        target = f"{unit.base}/{unit.per_size}" if unit.per_size else unit.base
        remarks.notes.append(f"{where}: converted from {unit.name} to {target}.")
    if settings.own.scale:
        remarks.notes.append(f"{where}: multiplied by {settings.own.scale:g}.")
    return values * (unit.factor if unit else 1) * (settings.own.scale or 1)


def _unit(
    grid: Grid, column: int, cell_unit: Unit | None, kind: Kind, settings: Settings, remarks: Remarks
) -> Unit | None:
    """In this order: the series' own key, the cells, the header, the table, `site.reading` and names."""
    where, key = grid.describe(column), f"{settings.key}.unit"
    label = _spelled(grid.headers[column], kind)  # The text that names the unit, if any does.
    in_file = cell_unit or find_unit(label, names_a_size=kind == "generation")
    if in_file is None and not foreign_unit(label) and (shared := stated_unit(grid, column)):
        stated = find_unit(shared)
        if stated is None or _if_suited(stated, kind) or (kind == "price" and _is_rate(shared)):
            label, in_file = f"({shared})", stated

    if unit := parse_unit(settings.own.unit or ""):
        if in_file and (unit.measures, unit.factor) != (in_file.measures, in_file.factor):
            remarks.warnings.append(
                f"{where} says {in_file.name}, and was read as {unit.name} because of {key}."
            )
    else:
        unit = in_file or _if_suited(parse_unit(settings.reading.unit or ""), kind)
        if in_file is None:
            _refuse_foreign(label, where, kind, settings)
            unit = _unstated_unit(grid, column, label, unit, kind, settings, remarks)
        elif cell_unit is None:
            _check_whole(label, in_file, where, kind, settings, remarks)

    if unit and unit.per_size and not settings.own.scale:
        remarks.warnings.append(
            f"{where} is for each {unit.per_size} of capacity, and a series is for a whole unit. Set "
            f"{settings.key}.scale to the unit's {unit.per_size}."
        )
    if unit and kind == "price" and unit.measures == "energy":  # A header such as "Price per MWh".
        return Unit(f"$/{unit.name}", "price", 1 / unit.factor, "$/kWh")
    if unit and not _if_suited(unit, kind):
        raise InputError(
            f"{where} is in {unit.name}, which is no unit of {kind}. Check {settings.key}.column and {key}."
        )
    return unit


def _spelled(text: str, kind: Kind) -> str:
    return as_rate(text) if kind == "price" else text


def _is_rate(text: str) -> bool:
    return bool(re.search(r"(?i)/|(?<![^\W_])per(?![^\W_])", text))


def _unknown(label: str, kind: Kind) -> str | None:
    return unknown_rate(label) if kind == "price" else unknown_unit(label)


def _cure(said: str, kind: Kind, settings: Settings) -> str:
    """The keys that make a column in an unknown unit readable."""
    key = settings.key
    if kind == "price":
        return (
            f"Set {key}.unit to its unit, such as USD/MWh, ct/kWh, kg/MWh, tonne/MWh or short_ton/MWh. If "
            f"none fits, set it to USD/kWh or kg/kWh, and {key}.scale to the factor that converts {said} to "
            "that."
        )
    tons = f" For tons of refrigeration, set {key}.unit=ton-hours/h alone." * said.lower().startswith("ton")
    return f"Set {key}.unit to kWh or kW, and {key}.scale to the factor that converts {said} to it.{tons}"


def _refuse_foreign(label: str, where: str, kind: Kind, settings: Settings) -> None:
    if foreign := foreign_unit(label):
        fault = "is no amount for one kWh" if kind == "price" else "has no fixed worth in kWh"
        raise InputError(f"{where} is in {foreign}, which {fault}. {_cure(foreign, kind, settings)}")


def _check_whole(
    label: str, unit: Unit, where: str, kind: Kind, settings: Settings, remarks: Remarks
) -> None:
    """Refuse a unit of which only a part is understood, unless `scale` stands for the rest."""
    if unknown := _unknown(label, kind):
        said = f"{where} is in {unknown!r}, of which only {unit.name} is understood"
        if not settings.own.scale:
            raise InputError(f"{said}. {_cure(unknown, kind, settings)}")
        remarks.notes.append(f"{said}. {settings.key}.scale was taken to convert the rest.")
    elif kind == "price" and unit.measures == "energy":
        (remarks.notes if names_money(label) else remarks.warnings).append(
            f"{where}: names no currency or mass, and was read as $ or kg for each {unit.name}. If it counts "
            f"cents, grams, pounds or tonnes, set {settings.key}.unit to one such as lb/{unit.name}."
        )


def _unstated_unit(
    grid: Grid,
    column: int,
    label: str,
    general: Unit | None,
    kind: Kind,
    settings: Settings,
    remarks: Remarks,
) -> Unit | None:
    """The unit of a column that states none: `general`, else the one that ends a name. Says what is assumed.

    A name is not heeded beside `scale`, which may already convert from its unit.
    """
    where, key, scale = grid.describe(column), f"{settings.key}.unit", settings.own.scale
    unknown = None if scale else _unknown(label, kind)
    names = [_spelled(name, kind) for name in names_of(grid)]
    named = {unit.name.lower(): (name, unit) for name in names if (unit := _ending_unit(name, kind))}
    if len(named) == 1 and not (general or scale or unknown):
        name, unit = named.popitem()[1]
        remarks.notes.append(f"{where}: read as {unit.name}, as the name {name!r} says. If not, set {key}.")
        return unit

    taken = general.name if general else "$/kWh or kg/kWh" if kind == "price" else "kWh"
    mentions = ((text, _other_unit(text, general, kind)) for text in (*comments_on(grid, column), *names))
    if unknown:
        remarks.warnings.append(
            f"{where} says {unknown!r}, which is no known unit, and was read as {taken}. Set {key} to "
            f"{taken} if that is right, or else {settings.key}.scale to the factor that converts to it."
        )
    elif mention := next((found for found in mentions if found[1]), None):
        text, said = mention[0][:100], str(mention[1])
        cure = f"set {key}={said.replace('$', 'USD')}." if parse_unit(said) else _cure(said, kind, settings)
        remarks.warnings.append(
            f"{where}: names no unit and was read as {taken}, but {text!r} mentions {said}. If that is its "
            f"unit, {cure[0].lower()}{cure[1:]}"
        )
    else:
        why = " from site.reading.unit" if general else ""
        remarks.notes.append(f"{where}: names no unit, so {taken} was assumed{why}. For another, set {key}.")
    return general


def _ending_unit(name: str, kind: Kind) -> Unit | None:
    """The unit with which a name ends, but for a date. The 6 MW of "solar_6_MW" is a size."""
    unit = _if_suited(find_unit(name), kind)
    if unit is None or _unknown(name, kind):
        return None
    before, _, after = name.rpartition(unit.name)
    is_size = re.search(r"(?<![^\W_])\d{1,3}[ _-]$|00[ _-]$", before)
    is_letter = len(unit.name) == 1 and not before.endswith(("(", "["))  # "hall_W" may be the west hall.
    return None if is_size or is_letter or re.search(r"[^\W\d_]", after) else unit


def _other_unit(text: str, general: Unit | None, kind: Kind) -> str | None:
    """A unit that a name or a comment mentions, and that would give other values than the one taken."""
    unit = find_unit(text, names_a_size=kind == "generation")
    if unit is None:
        return None if kind == "price" or (foreign := foreign_unit(text)) == "%" else foreign
    if not (_if_suited(unit, kind) or (kind == "price" and _is_rate(text))):
        return None
    return _unknown(text, kind) or (unit.name if unit.factor != (general.factor if general else 1) else None)


def _if_suited(unit: Unit | None, kind: Kind) -> Unit | None:
    """The unit, if both it and the series are prices, or neither is."""
    return unit if unit and (unit.measures == "price") == (kind == "price") else None
