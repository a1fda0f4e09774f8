"""The language in which operations are stated. It knows nothing about energy.

Variables x and rows come in families, with one member for each step q. The parameters g are what operations
cannot choose: capacities, the size of demand, limits, and the levels at both ends of the period.

    minimise     Σ cost × x[v, q] + Σ excess price × (excess over a limit)
    rows         Σ matrix × x[v, q] + Σ lagged × x[v, q − 1]  =  Σ right_side × g      (or ≥)
    bounds       0 ≤ x[v, q] ≤ Σ upper × g
    limits       Σ over all steps:  annual × x[v, q]  ≤  g

A row with a lagged term is a state, and any other is local to its step.

The order of the rows matters. A variable belongs to the last row in which it has a term. Whatever the
prices of the limits and of the earlier rows, each row must have a price at which none of its variables
without a bound would earn anything. Then any prices can be clipped, row by row, to ones that prove a bound.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from campuszero.model.common import Floats, Indices

TERM = np.dtype([("to", np.intp), ("of", np.intp), ("series", np.intp), ("factor", float)])
"""In step q it adds  factor × series[q]  of a variable or a parameter to a row, a bound or a limit."""

LIMIT = np.dtype([("parameter", np.intp), ("excess_price", float), ("size", float)])
"""The price is infinite if the limit must be kept. Round-off in it is judged against its size."""

RESERVOIR = np.dtype(
    [("row", np.intp), ("level", np.intp), ("kept", float), ("level_in", np.intp), ("level_out", np.intp)]
)
"""A state that passes from period to period:  kept × level[q − 1] + inflows − level[q] = 0.
Its level is a variable with a bound and no other term. The last two fields are parameters.
"""

StateKind = Literal["store", "meter"]
"""A store holds energy, and passes it on to the next period. A meter holds what a tariff charges for, such as
the month's peak so far, and starts anew."""
_TABLES = "cost", "matrix", "lagged", "right_side", "upper", "annual"

ONES = 0
"""The series of a coefficient that is the same in all steps."""


class Terms(NamedTuple):
    series: Floats
    """By series and step."""
    cost: np.ndarray
    matrix: np.ndarray
    lagged: np.ndarray
    right_side: np.ndarray
    upper: np.ndarray
    annual: np.ndarray
    at_least: NDArray[np.bool_]
    """By row: whether it may exceed its right side."""
    bounded: NDArray[np.bool_]
    """By variable: whether it has terms in `upper`."""
    owner: Indices
    """By variable: the row to which it belongs."""
    limits: np.ndarray
    reservoirs: np.ndarray

    @property
    def steps(self) -> int:
        return self.series.shape[1]

    def values(self, terms: np.ndarray) -> Floats:
        """The coefficients of some terms, by term and step."""
        return terms["factor"][:, None] * self.series[terms["series"]]

    def always_movable(self, direction: float) -> NDArray[np.bool_]:
        """By row: whether a variable of its own can raise it (1) or lower it (−1) without bound."""
        own = self.matrix[
            (self.owner[self.matrix["of"]] == self.matrix["to"]) & ~self.bounded[self.matrix["of"]]
        ]
        movable = self.at_least & (direction < 0)
        movable[own["to"][(direction * self.values(own) > 0).all(axis=1)]] = True
        return movable

    @property
    def dearest(self) -> float:
        """The highest cost of a variable in a local row. A state's own costs are paid far less often."""
        local = self.cost[~np.isin(self.owner[self.cost["of"]], self.lagged["to"])]
        return float(np.abs(self.values(local)).max(initial=0.0)) or 1.0

    @property
    def hard_limits(self) -> NDArray[np.bool_]:
        """By limit: whether it has terms, and must be kept."""
        return np.isin(np.arange(len(self.limits)), self.annual["to"]) & np.isinf(self.limits["excess_price"])

    @property
    def always_feasible(self) -> bool:
        """Whether the rows and limits can be kept whatever the parameters."""
        return bool((self.always_movable(1) & self.always_movable(-1)).all() and not self.hard_limits.any())


class Name(NamedTuple):
    """Of a variable, a row, a limit or a parameter, as in `purchase[heat]`."""

    kind: str
    owner: str = ""

    def __str__(self) -> str:
        return f"{self.kind}[{self.owner}]" if self.owner else self.kind


class Names(NamedTuple):
    """By position. They stand beside the `Terms`, which compiled code takes and which hold only numbers."""

    variables: tuple[Name, ...]
    rows: tuple[Name, ...]
    limits: tuple[Name, ...]
    parameters: tuple[Name, ...]
    states: Mapping[int, StateKind]
    """By row that has a lagged term."""

    def of(self, table: str) -> tuple[Sequence[Name], Sequence[Name]]:
        """The names that the fields `to` and `of` of a table of `Terms` point to."""
        return {
            "cost": ([Name("cost")], self.variables),
            "matrix": (self.rows, self.variables),
            "lagged": (self.rows, self.variables),
            "right_side": (self.rows, self.parameters),
            "upper": (self.variables, self.parameters),
            "annual": (self.limits, self.variables),
        }[table]

    def rows_of(self, kind: StateKind) -> list[int]:
        return [row for row, own in self.states.items() if own == kind]


def structure(terms: Terms, names: Names) -> set[tuple[str, str, str]]:
    """Which kinds of thing the terms link: the table, and the kinds of its `to` and of its `of`."""
    return {
        (table, names.of(table)[0][to].kind, names.of(table)[1][of].kind)
        for table in _TABLES
        for to, of, _, _ in getattr(terms, table).tolist()
    }


def as_text(terms: Terms, names: Names) -> str:
    """The program, with a line for each family. A coefficient that varies shows as a tuple, by step."""

    def total(table: str, to: int | np.integer, suffix: str = "") -> list[str]:
        own, parts = getattr(terms, table)[getattr(terms, table)["to"] == to], []
        for of, values in zip(own["of"], terms.values(own) + 0.0, strict=True):
            shown = f"({', '.join(f'{v:g}' for v in values)})" if np.ptp(values) else f"{values[0]:g}"
            parts += [f"{shown} {names.of(table)[1][of]}{suffix}".removeprefix("1 ")] * bool(values.any())
        return parts

    def joined(parts: list[str]) -> str:
        return " + ".join(parts).replace("+ -1 ", "- ").replace("+ -", "- ") or "0"

    lines = [f"minimise: {joined(total('cost', 0))}"]
    for row, name in enumerate(names.rows):
        left = joined(total("matrix", row) + total("lagged", row, "[q-1]"))
        lines.append(
            f"{name}: {left} {'>=' if terms.at_least[row] else '='} {joined(total('right_side', row))}"
        )
    for limit in np.unique(terms.annual["to"]):
        parameter = names.parameters[terms.limits["parameter"][limit]]
        lines.append(f"{names.limits[limit]}: sum of {joined(total('annual', limit))} <= {parameter}")
    lines += [f"{names.variables[v]} <= {joined(total('upper', v))}" for v in np.flatnonzero(terms.bounded)]
    return "\n".join(lines)


Coefficient = float | Floats
"""One number, or one for each step."""


class TermsBuilder:
    """Each method takes a coefficient and a factor on it. Terms that share an array store it once."""

    def __init__(self, steps: int) -> None:
        self._series: list[Floats] = [np.ones(steps)]
        self._terms: dict[str, list[tuple[int, int, int, float]]] = {name: [] for name in _TABLES}
        self._at_least: list[bool] = []
        self._variables: list[Name] = []
        self._rows: list[Name] = []
        self._limit_names: list[Name] = []
        self._states: dict[int, StateKind] = {}
        self._limits: list[tuple[int, float, float]] = []
        self._reservoirs: list[tuple[int, int, float, int, int]] = []
        self._first_step = (np.arange(steps) == 0).astype(float)

    def variable(self, name: Name, cost: Coefficient = 0.0, factor: float = 1.0) -> int:
        self._add("cost", 0, len(self._variables), cost, factor)
        self._variables.append(name)
        return len(self._variables) - 1

    def row(self, name: Name, *, at_least: bool = False, state: StateKind | None = None) -> int:
        """Only a `state` may have lagged terms."""
        if state is not None:
            self._states[len(self._rows)] = state
        self._at_least.append(at_least)
        self._rows.append(name)
        return len(self._rows) - 1

    def limit(self, name: Name, parameter: int, size: float, excess_price: float = np.inf) -> int:
        self._limits.append((parameter, excess_price, size))
        self._limit_names.append(name)
        return len(self._limits) - 1

    def reservoir(self, store: str, kept: float, level_in: int, level_out: int) -> tuple[int, int]:
        """The row of a store's balance, and its level, which still needs a bound."""
        row = self.row(Name("storage_balance", store), state="store")
        level = self.variable(Name("storage_level", store))
        self.add(row, level, -1.0)
        self.add_lagged(row, level, kept)
        self.add_parameter(row, level_in, self._first_step, -kept)
        self._reservoirs.append((row, level, kept, level_in, level_out))
        return row, level

    def add(self, row: int, variable: int, coefficient: Coefficient, factor: float = 1.0) -> None:
        self._add("matrix", row, variable, coefficient, factor)

    def add_lagged(self, row: int, variable: int, coefficient: Coefficient, factor: float = 1.0) -> None:
        assert row in self._states, f"{self._rows[row]} must say what kind of state it is."
        self._add("lagged", row, variable, coefficient, factor)

    def add_parameter(self, row: int, parameter: int, coefficient: Coefficient, factor: float = 1.0) -> None:
        self._add("right_side", row, parameter, coefficient, factor)

    def add_upper(self, variable: int, parameter: int, coefficient: Coefficient, factor: float = 1.0) -> None:
        self._add("upper", variable, parameter, coefficient, factor)

    def add_annual(self, limit: int, variable: int, coefficient: Coefficient, factor: float = 1.0) -> None:
        self._add("annual", limit, variable, coefficient, factor)

    def _add(self, table: str, to: int, of: int, coefficient: Coefficient, factor: float) -> None:
        if isinstance(coefficient, np.ndarray):
            series = next((i for i, known in enumerate(self._series) if known is coefficient), None)
            if series is None:
                series = len(self._series)
                self._series.append(coefficient)
            self._terms[table].append((to, of, series, factor))
        elif coefficient:
            self._terms[table].append((to, of, ONES, coefficient * factor))

    def names(self, parameters: Sequence[Name]) -> Names:
        variables, rows, limits = map(tuple, (self._variables, self._rows, self._limit_names))
        return Names(variables, rows, limits, tuple(parameters), self._states)

    def build(self) -> Terms:
        tables = {name: np.array(terms, dtype=TERM) for name, terms in self._terms.items()}
        owner = np.zeros(len(self._variables), dtype=np.intp)
        for terms in tables["matrix"], tables["lagged"]:
            np.maximum.at(owner, terms["of"], terms["to"])
        return Terms(
            series=np.array(self._series, dtype=float),
            **tables,
            at_least=np.array(self._at_least, dtype=bool),
            bounded=np.isin(np.arange(len(self._variables)), tables["upper"]["to"]),
            owner=owner,
            limits=np.array(self._limits, dtype=LIMIT),
            reservoirs=np.array(self._reservoirs, dtype=RESERVOIR),
        )
