"""plan.csv: a row per node, year and technology. It is also how a plan gets into another run."""

import math
from pathlib import Path

import numpy as np

from campuszero.data.parsing.cells import clean
from campuszero.data.tables.grid import Grid
from campuszero.data.tables.library import Library
from campuszero.data.tables.numerals import read_numbers
from campuszero.errors import InputError
from campuszero.model.campus.technology import nameplate
from campuszero.model.common import Floats
from campuszero.model.costs import unit_prices
from campuszero.model.instance import Instance
from campuszero.model.solution.plan import InfeasiblePlanError, check_investments
from campuszero.runner.results.describe.inputs import describe_inputs
from campuszero.runner.results.files import as_csv, guard
from campuszero.runner.results.schema.details import DETAILS, Calendar, Inputs, read_details
from campuszero.runner.results.schema.summary import RESULT, read_result

PLAN = "plan.csv"
CLOSED = "closed"
_KEYS = ("node", "year", "technology", "units")
_CURE = "Run with the tree and technologies that made the plan, or make a new plan."


def orders_csv(instance: Instance, units: Floats) -> bytes:
    (ordered, closed), (costs, closing_costs) = map(instance.split, (units, units * unit_prices(instance)))
    calendar, rows = Calendar(instance.site.start_year), []
    for node_year in instance.node_years:
        node, branch = node_year.node, instance.tree.path_label(node_year.node)
        figures = np.array([part[node_year.index] for part in (ordered, costs, closed, closing_costs)]).T
        for technology, (count, cost, *closing) in zip(instance.technologies, figures.tolist(), strict=True):
            size, unit = nameplate(technology)
            key = node.number, *calendar.columns(node_year.year).values(), technology.name
            added = [technology.home] * bool(instance.site.zones) + closing * bool(instance.closable)
            rows.append((*key, count, branch, node.probability, count * size, unit, cost, *added))
    keys = "node", *calendar.columns(1), "technology", "units"
    added = ["zone"] * bool(instance.site.zones) + [CLOSED, "closing_cost"] * bool(instance.closable)
    return as_csv((*keys, "branch", "probability", "capacity", "capacity_unit", "cost", *added), rows)


def read_plan(folder: Path | str, instance: Instance) -> Floats:
    """The units built and closed, in the shape of a plan for `instance`, whose resolution may be another.

    The plan must have the instance's tree and technologies, and keep to its budget and area.
    """
    folder = Path(folder)
    path = folder / PLAN
    if (folder / RESULT).is_file() and not (summary := read_result(folder)).has_plan:
        raise InputError(f"The run in {folder} ended without a plan ({summary.status}). Give another folder.")
    if not path.is_file():
        raise InputError(f"{folder} has no {PLAN}. Give the folder of a run that made a plan.")
    made_for = read_details(folder).planning.inputs if (folder / DETAILS).is_file() else None
    return units_in(path, instance, made_for)


def units_in(path: Path, instance: Instance, made_for: Inputs | None, content: bytes | None = None) -> Floats:
    """Those of a plan.csv, whose `content` may be at hand already."""
    if made_for and (difference := _difference(made_for, describe_inputs(instance))):
        raise InputError(f"The plan in {path.parent} does not fit this run: {difference}. {_CURE}")
    units = _read_units(_table(path, content), path, instance)
    try:
        check_investments(instance, units, relaxed=True)
    except InfeasiblePlanError as error:
        raise InputError(
            f"{path} does not fit this run. {error} Use the site.budget, site.area, constraints and costs "
            "that made it."
        ) from None
    return units


def _difference(stored: Inputs, current: Inputs) -> str | None:
    """The first way in which the plan's decisions would mean something else. Costs and odds may differ."""
    for key in ("stages", "years_per_stage"):
        if getattr(stored, key) != getattr(current, key):
            return f"it has tree.{key}={getattr(stored, key)}, and this run has {getattr(current, key)}"

    then, now = (
        {t.name: f"{t.size:.12g} {t.unit} of {t.carrier} ({t.kind})" for t in inputs.technologies}
        for inputs in (stored, current)
    )
    for name in then | now:
        if name not in now:
            return f"it has the technology {name!r}, and this run does not"
        if name not in then:
            return f"this run has the technology {name!r}, and the plan does not"
        if then[name] != now[name]:
            return f"a unit of {name!r} is {then[name]} in the plan, and {now[name]} in this run"

    if len(stored.nodes) != len(current.nodes):
        return f"its tree has {len(stored.nodes)} nodes, and this run's branches give {len(current.nodes)}"
    if stored.stages > 1 and _branching(stored) != _branching(current):
        return f"its tree branches by {_branching(stored)}, and this run's by {_branching(current)}"
    for old, new in zip(stored.nodes, current.nodes, strict=True):
        if old.parent != new.parent:
            return f"its node {old.number} follows node {old.parent}, and this run's node {new.parent}"
    return None


def _branching(inputs: Inputs) -> str:
    if inputs.given_nodes:
        return f"tree.nodes ({', '.join(node.name for node in inputs.given_nodes)})"
    return " then ".join(
        f"{f.name} ({', '.join(branch.name for branch in f.branches)})"
        + f" in the stages {f.stages}" * (f.stages is not None)
        for f in inputs.forks
    )


def _read_units(grid: Grid, path: Path, instance: Instance) -> Floats:
    node, year, technology, count = (grid.find(key)[0] for key in _KEYS)
    nodes, years, counts = (read_numbers(grid, column, None, None)[0] for column in (node, year, count))
    closing = grid.find(CLOSED)
    closed = read_numbers(grid, closing[0], None, None)[0] if closing else np.zeros(len(counts))
    node_years = {
        (node_year.node.number, node_year.year): node_year.index for node_year in instance.node_years
    }
    names = [t.name for t in instance.technologies]
    # The reader strips a cell's leading apostrophe. Where a spreadsheet did so first, it strips more.
    positions = {clean(spell(name)): i for spell in (str, guard) for i, name in enumerate(names)}

    units = np.zeros(instance.plan_shape)
    units[:, : len(names)] = math.nan
    for index, name in enumerate(grid.cells(technology)):
        place, key = f"{path}, row {grid.row_numbers[index]:,}", (nodes[index], years[index])
        if key not in node_years:
            raise InputError(f"{place}: this run's tree has no node {key[0]:g} in year {key[1]:g}. {_CURE}")
        if name not in positions:
            raise InputError(f"{place}: this run has no technology {name!r}. {_CURE}")
        if not counts[index] >= 0:
            raise InputError(f"{place}: units must be a number, 0 or more.")
        if not math.isnan(units[node_years[key], positions[name]]):
            raise InputError(
                f"{place}: {name!r} at node {key[0]:g} in year {key[1]:g} is there twice. Keep one."
            )
        units[node_years[key], positions[name]] = counts[index]
        if not closed[index] >= 0:
            raise InputError(f"{place}: {CLOSED} must be a number, 0 or more.")
        if positions[name] in instance.closable:
            units[node_years[key], len(names) + instance.closable.index(positions[name])] = closed[index]
        elif closed[index]:
            raise InputError(
                f"{place} closes {name!r}, which has no existing units that may close. Set "
                f"technologies.{name}.retirable=true, or {CLOSED} to 0."
            )

    if np.isnan(units).any():
        index, position = np.argwhere(np.isnan(units))[0]
        node_year = instance.node_years[index]
        raise InputError(
            f"{path} has no row for {names[position]!r} at node {node_year.node.number} in year "
            f"{node_year.year}. "
            "Add it, with 0 units if nothing is built, or use the tree and technologies that made the plan."
        )
    return units


def _table(path: Path, content: bytes | None) -> Grid:
    library = Library([], {} if content is None else {path: content})
    grid = library.grids(library.book(path, None, "plan"), None, "plan")[0]
    for key in _KEYS:
        if len(grid.find(key)) != 1:
            raise InputError(f"{path} needs one column named {key}, and has {grid.listing()}.")
    return grid
