"""Names that every part of the model shares."""

from typing import Final

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

CARRIERS: Final = ("electricity", "heat")
ELECTRICITY: Final = 0
HEAT: Final = 1
"""Positions of the carriers along the first axis of an array with one row per carrier."""


class ModelError(ValueError):
    """The inputs do not describe a problem that can be planned. The message names the cure."""
