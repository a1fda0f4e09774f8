"""The reference for `network_flow`: the same windows, from the model's terms, solved by HiGHS."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from campuszero.model.common import Floats
from campuszero.model.operation.assembly import Operations, join, period_operations
from campuszero.model.operation.dispatch import Dispatch
from campuszero.simulation.warm import WarmSolver
from campuszero.simulation.window import FIRST_STEP_PREMIUM, Decisions, Span

# One objective holds the ranked aims, with weights as far apart as the solver's tolerances allow.
_CHEAPEST_PRICE = 1e7
_STORED = 1e3
_FREE_PURCHASE = 1e1
_SPARE = np.array([1e-1, 1e-3])


def roll_year(spans: Sequence[Span], level_in: Floats, window: int, known_steps: int) -> Decisions:
    """Implements `RollYear`."""
    steps = list(first_steps(spans, level_in, window, known_steps))
    return Decisions(
        np.column_stack([step.purchase[:, 0] for step in steps]),
        np.column_stack([step.storage_level[:, 0] for step in steps]),
        np.array([step.running[:, 0].sum() for step in steps]),
    )


def ranked_objective(operations: Operations) -> Floats:
    """The aims of `simulation.window` as one cost vector."""
    purchase = np.hstack([columns.purchase for columns in operations.columns])
    supply = np.hstack(operations.balances)
    price = operations.cost[purchase]
    cheapest = price.min(where=price > 0, initial=np.inf)

    cost = np.zeros_like(operations.cost)
    cost[purchase] = np.maximum(price * (_CHEAPEST_PRICE / cheapest), _FREE_PURCHASE)
    cost[purchase[:, 0]] *= 1 + FIRST_STEP_PREMIUM
    cost[operations.columns[-1].storage_level[:, -1]] = -_STORED
    if supply.shape[1] > 1:
        # Energy to spare is the slack of a supply row.
        worth = np.zeros_like(operations.row_lower)
        worth[supply[:, 1]] = _SPARE
        cost -= worth @ operations.matrix
    return cost


def first_steps(
    spans: Sequence[Span],
    level: Floats,
    window: int,
    known_steps: int,
    objective: Callable[[Operations], Floats] = ranked_objective,
) -> Iterator[Dispatch]:
    """For each step of the first span, the dispatch of the window that starts with it."""
    solver = WarmSolver()
    for step in range(spans[0].realised.steps):
        operations, capacity = window_operations(spans, step, window, known_steps)
        program = replace(operations.at(capacity, level), cost=objective(operations))
        dispatch = operations.dispatch(np.maximum(solver.solve(program).values, 0))[0]
        level = dispatch.storage_level[:, 0]
        yield dispatch


def window_operations(
    spans: Sequence[Span], first: int, window: int, known_steps: int
) -> tuple[Operations, Floats]:
    """The window from step `first`, with purchases at their discounted price, and its capacities."""
    parts, used = [], []
    for span in spans:
        start, stop = max(first, 0), min(first + window, span.realised.steps)
        if start < stop:
            realised, forecast = span.realised.part(start, stop), span.forecast.part(start, stop)
            known = np.arange(start, stop) < first + known_steps
            seen = {
                name: np.where(known, getattr(realised, name), getattr(forecast, name))
                for name in ("demand", "output", "cop")
            }
            parts.append(period_operations(replace(realised, **seen)))
            used.append(span)
        first -= span.realised.steps
    operations = join(parts, [None, *range(len(parts) - 1)], [span.discount for span in used])
    return operations, np.concatenate([span.capacity for span in used])
