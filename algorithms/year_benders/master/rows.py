"""The pool's cuts as rows of the master, in an array of records."""

import numpy as np
from scipy import sparse

from campuszero.algorithms.year_benders.master.program import MasterProgram
from campuszero.model.common import Floats, Indices

_NOISE = 2e-3
"""The most by which dropped terms loosen a cut, as a share of its size times the gap."""


def row_type(layout: MasterProgram) -> np.dtype:
    """A cut at a node-year. Its terms are padded with zeros, and `idle` counts the solves that left it
    slack.
    """
    terms = layout.link.columns.shape[1] + 1
    scalars = [("key", np.intp), ("idle", np.intp), ("side", float), ("feasibility", bool)]
    return np.dtype([("columns", np.intp, terms), ("values", float, terms), *scalars], align=True)


def slack(rows: np.ndarray, values: Floats) -> Floats:
    return np.einsum("rt,rt->r", rows["values"], values[rows["columns"]]) - rows["side"]


def as_matrix(rows: np.ndarray, width: int) -> sparse.csr_array:
    columns, values = rows["columns"], rows["values"]
    used = values != 0
    starts = np.append(0, used.sum(axis=1).cumsum())
    matrix = sparse.csr_array((values[used], columns[used], starts), shape=(len(values), width))
    matrix.sum_duplicates()
    return matrix


def rows_of(
    layout: MasterProgram, demand: Indices, node_years: Indices, slopes: Floats, costs: Indices | None
) -> np.ndarray:
    """cost + slopes · parameters ≥ 0,  or with no costs  slopes · parameters ≥ margin × the demand's
    term. `demand` has the places of its parameters.
    """
    link = layout.link
    rows: np.ndarray = np.zeros(len(node_years), dtype=row_type(layout))
    constant = slopes * link.constant[node_years]
    rows["side"], rows["feasibility"] = -constant.sum(axis=1), costs is None
    columns, values = rows["columns"], rows["values"]
    columns[:, :-1] = link.columns[node_years]
    values[:, :-1] = (
        np.take_along_axis(slopes, link.parameters[node_years], axis=1) * link.factors[node_years]
    )
    if costs is not None:
        columns[:, -1], values[:, -1] = costs[node_years], 1.0
    else:
        columns[:, -1], values[:, -1] = layout.margin_column, -np.abs(constant[:, demand].sum(axis=1))
    return rows


def without_noise(rows: np.ndarray, layout: MasterProgram, gap: float) -> np.ndarray:
    """Drop the terms that can hardly matter, and lower the side by the most that they could add.

    An interior point's duals leave many. Through them an infeasible LP has solutions at enormous values,
    which the simplex method may take minutes to rule out.
    """
    values, last = rows["values"][:, :-1], rows["values"][:, -1]
    size = np.maximum(np.abs(rows["side"]), np.abs(last) * rows["feasibility"])
    most = np.multiply(values, layout.most[rows["columns"][:, :-1]], where=values != 0, out=0 * values)
    is_noise = np.abs(most) < _NOISE * gap * size[:, None] / values.shape[1]
    rows["side"] -= most.clip(0).sum(axis=1, where=is_noise)
    values[is_noise] = 0.0
    return rows
