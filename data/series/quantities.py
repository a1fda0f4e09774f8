"""A column's numbers with the unit that holds for them, and their conversion."""

import numpy as np

from data.errors import InputError
from data.options import Kind
from data.remarks import Remarks, name_rows
from data.settings import Settings
from data.spelling.units import Unit, find_unit, foreign_unit, parse_unit, unknown_unit
from data.tables.grid import Grid
from data.tables.numerals import read_numbers
from data.tables.statements import stated_unit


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
    return values, None if kind in ("cop", "ratio") else _unit(
        grid, column, cell_unit, kind, settings, remarks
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
    """The first there is of the series' own key, the cells, the header, the table and `site.reading`."""
    where, key = grid.describe(column), f"{settings.key}.unit"
    label = grid.headers[column]  # The text that names the unit, if any does.
    in_file = cell_unit or find_unit(label, names_a_size=kind == "generation")
    if in_file is None and not foreign_unit(label) and (shared := stated_unit(grid, column)):
        label, in_file = f"({shared})", _if_suited(parse_unit(shared), kind)

    own = parse_unit(settings.own.unit or "")
    if own and in_file and (own.measures, own.factor) != (in_file.measures, in_file.factor):
        remarks.warnings.append(f"{where} says {in_file.name}, and was read as {own.name} because of {key}.")
    if not (own or in_file) and (foreign := foreign_unit(label)):
        raise InputError(
            f"{where} is in {foreign}, which has no fixed worth in kWh. Set {key} to kWh or kW, "
            f"and {settings.key}.scale to the factor that converts {foreign} to it."
            + (
                f" For tons of refrigeration, set {key}=ton-hours/h alone."
                if foreign.lower().startswith("ton")
                else ""
            )
        )
    unit = own or in_file or _if_suited(parse_unit(settings.reading.unit or ""), kind)

    is_settled = own or cell_unit or settings.own.scale
    if kind != "price" and not is_settled and (unknown := unknown_unit(label)):
        taken = unit.name if unit else "kWh"
        remarks.warnings.append(
            f"{where} says {unknown!r}, which is no known unit, and was read as {taken}. Set {key} to "
            f"{taken} if that is right, or else {settings.key}.scale to the factor that converts to it."
        )
    if unit and unit.per_size and not settings.own.scale:
        remarks.warnings.append(
            f"{where} is for each {unit.per_size} of capacity, and a series is for a whole unit. Set "
            f"{settings.key}.scale to the unit's {unit.per_size}."
        )
    mentioned = _if_suited(find_unit(" ".join(grid.title + grid.footer), names_a_size=True), kind)
    if unit is None and mentioned and mentioned.factor != 1:
        remarks.warnings.append(
            f"{where} names no unit and was not converted, but the rows around the table mention "
            f"{mentioned.name}. If that is its unit, set {key}."
        )
    if unit and kind == "price" and unit.measures == "energy":  # A header such as "Price per MWh".
        return Unit(f"$/{unit.name}", "price", 1 / unit.factor, "$/kWh")
    if unit and not _if_suited(unit, kind):
        raise InputError(
            f"{where} is in {unit.name}, which is no unit of {kind}. Check {settings.key}.column and {key}."
        )
    return unit


def _if_suited(unit: Unit | None, kind: Kind) -> Unit | None:
    """The unit, if both it and the series are prices, or neither is."""
    return unit if unit and (unit.measures == "price") == (kind == "price") else None
