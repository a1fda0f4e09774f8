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

CENTRE: Final = "centre"
"""The zone that every campus has. All buying and selling is there."""

KWH_PER_MWH: Final = 1000
