"""The compiled engine, which solves each window exactly as a flow with gains.

`tables` lays a year out step by step, `network` prices one more unit of energy at every step, `paths` sends
it along the cheapest way, and `solve` puts those together into windows.
"""

from collections.abc import Sequence

import numpy as np

from campuszero.model.common import CARRIERS, Floats
from campuszero.simulation.network_flow.network import empty_network
from campuszero.simulation.network_flow.paths import empty_path
from campuszero.simulation.network_flow.solve import roll
from campuszero.simulation.network_flow.tables import tabulate
from campuszero.simulation.window import Decisions, Span


def roll_year(spans: Sequence[Span], level_in: Floats, window: int, known_steps: int) -> Decisions:
    """Implements `RollYear`."""
    steps, stores = spans[0].realised.steps, spans[0].realised.stores
    realised = tabulate(spans, [span.realised for span in spans])
    forecast = tabulate(spans, [span.forecast for span in spans])
    window = min(window, len(forecast.buses))
    decisions = Decisions(np.empty((len(CARRIERS), steps)), np.empty((len(CARRIERS), steps)), np.empty(steps))
    nodes, level = empty_network(stores, window), np.array(level_in, dtype=float)
    roll(nodes, empty_path(window), forecast, realised, level, min(known_steps, window), decisions)
    return decisions
