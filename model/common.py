"""Names that every part of the model shares."""

from typing import Final

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

CARRIERS: Final = ("electricity", "heat")
ELECTRICITY: Final = 0
HEAT: Final = 1
"""The paper's carriers. Every campus has them, and a store for each, as its first two; they may be empty."""

KWH_PER_MWH: Final = 1000

INVESTMENT_PARTS: Final = ("installation", "om", "salvage", "existing_om")
OTHER_PARTS: Final = ("demand_charges", "fixed_charges", "exports", "carbon", "risk_premium")
"""The parts of a plan's cost that come before the purchases of each carrier, and after them."""


class ModelError(ValueError):
    """The inputs do not describe a problem that can be planned. The message names the cure."""
