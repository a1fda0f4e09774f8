"""The extensive form as an MPS or LP file, with named rows and columns and its objective in dollars."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress, product
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

from campuszero.algorithms.extensive import Form
from campuszero.errors import SolverError
from campuszero.model.campus.outage import Window
from campuszero.model.campus.technology import Closing
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.investment.program import row_families
from campuszero.model.operation.constraints import Description, describe
from campuszero.model.operation.stress import Part
from campuszero.model.programs.linear_program import DOLLARS, LinearProgram
from campuszero.model.programs.terms import Name

_LONGEST_OWNER = 100
"""Characters. The formats allow 255 for a whole name."""


def write_model(instance: Instance, path: Path, *, relaxed: bool) -> tuple[int, int]:
    """The format is that of the suffix, `.mps` or `.lp`. Returns the numbers of columns and rows."""
    form = Form(instance, relaxed=relaxed)
    program, (columns, rows) = form.program, _Namer(instance, form).names()
    assert (len(rows), len(columns)) == program.matrix.shape
    if program.offset:  # Solvers do not agree on how a file states a constant.
        program, columns = _with_offset_as_column(program), [*columns, "existing_om(all)"]
    assert program.integer is not None
    # A row without a bound says nothing, and nor does one without terms that 0 keeps.
    empty = (np.diff(program.matrix.indptr) == 0) & (program.row_lower <= 0) & (program.row_upper >= 0)
    kept = (np.isfinite(program.row_lower) | np.isfinite(program.row_upper)) & ~empty
    matrix, model = program.matrix[kept], highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.model_name_, model.col_cost_ = "campuszero", DOLLARS * program.cost
    model.col_lower_, model.col_upper_ = program.lower, program.upper
    model.row_lower_, model.row_upper_ = program.row_lower[kept], program.row_upper[kept]
    model.col_names_, model.row_names_ = columns, list(compress(rows, kept))
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = (
        matrix.indptr,
        matrix.indices,
        matrix.data,
    )
    if program.integer.any():
        model.integrality_ = [highspy.HighsVarType(int(whole)) for whole in program.integer]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highspy.HighsStatus.kError in (highs.passModel(model), highs.writeModel(str(path))):
        raise SolverError("HiGHS could not write the model. Check that the folder can be written to.")
    return matrix.shape[1], matrix.shape[0]


def _with_offset_as_column(program: LinearProgram) -> LinearProgram:
    assert program.integer is not None
    return replace(
        program,
        cost=np.r_[program.cost, program.offset],
        matrix=sparse.hstack([program.matrix, sparse.csr_array((len(program.row_lower), 1))], format="csr"),
        lower=np.r_[program.lower, 1.0],
        upper=np.r_[program.upper, 1.0],
        integer=np.r_[program.integer, False],
        offset=0.0,
    )


class _Namer:
    """Names read `kind(owner,n2,y7,q130)`: the node, the year and the step count from 1."""

    def __init__(self, instance: Instance, form: Form) -> None:
        self._instance, self._form = instance, form
        self._safe: dict[str, str] = {}

    def names(self) -> tuple[list[str], list[str]]:
        """Of the columns, and of the rows."""
        instance, form = self._instance, self._form
        decisions = [
            Name("closing", d.plant.name) if isinstance(d, Closing) else Name("order", d.name)
            for d in instance.decisions
        ]
        orders = [self._name(name, b) for b, name in product(instance.node_years, decisions)]
        limits = [self._name(family, b) for family, b in product(row_families(instance), instance.node_years)]
        capacities, operated, balances = list[str](), list[str](), list[str]()
        for part in form.parts:
            description = describe(period := part.period(instance))
            if part.stress is None:
                held = (
                    description.names.parameters[position] for position in description.parameters.capacity
                )
                capacities += [self._name(name, part.node_year) for name in held]
            columns, rows = self._of_operations(part, description, repeatable=period.repeatable)
            operated += columns
            balances += rows
        ties = [
            self._name(Name("same_last_level", store.name), *part)
            for part in form.parts
            if part.is_recorded and part.node_year.year < instance.tree.years
            for store in instance.stores
        ]
        bounded = compress(operated, np.diff(form.operations.ceiling.indptr))
        leaves = [f"n{leaf.number}" for leaf in instance.tree.leaves] if instance.risk.weight else []
        risk = [
            f"{kind}({leaf})" for kind in ("cost_over_threshold", "cost_under_threshold") for leaf in leaves
        ]
        return (
            [*orders, *capacities, *operated, *["cost_threshold"] * bool(leaves), *risk],
            [
                *limits,
                *(f"sum_of_{name}" for name in capacities),
                *balances,
                *ties,
                *(f"most_{name}" for name in bounded),
                *(f"path_cost({leaf})" for leaf in leaves),
            ],
        )

    def _of_operations(
        self, part: Part, description: Description, *, repeatable: bool
    ) -> tuple[list[str], list[str]]:
        """In the order of `assembly.assemble`."""
        terms, names = description.terms, description.names

        def once(kinds: Iterable[Name]) -> list[str]:
            return [self._name(name, *part) for name in kinds]

        def by_step(kinds: Sequence[Name]) -> Iterator[str]:
            return (f"{name[:-1]},q{step})" for name in once(kinds) for step in range(1, terms.steps + 1))

        priced = compress(names.limits, np.isfinite(terms.limits["excess_price"]))
        repeated = (Name("repeatable", store.name) for store in self._instance.stores if repeatable)
        return (
            [*by_step(names.variables), *once(name._replace(kind=f"over_{name.kind}") for name in priced)],
            [*by_step(names.rows), *once(names.limits), *once(repeated)],
        )

    def _name(self, name: Name, node_year: NodeYear, stress: str | Window | None = None) -> str:
        where = f"n{node_year.node.number}", f"y{node_year.year}"
        period = f"outage {stress.label}" if isinstance(stress, Window) else f"recorded {stress}"
        stressed = [] if stress is None else [self._text(period)]
        return f"{name.kind}({','.join(filter(None, [self._text(name.owner), *where, *stressed]))})"

    def _text(self, text: str) -> str:
        """In the characters that both formats allow. Texts that differ stay apart."""
        if text not in self._safe:
            plain = safe = re.sub(r"[^A-Za-z0-9_.]+", "_", text.replace("×", "x"))[:_LONGEST_OWNER]
            if safe in self._safe.values():
                safe = f"{plain}#{len(self._safe)}"
            self._safe[text] = safe
        return self._safe[text]
