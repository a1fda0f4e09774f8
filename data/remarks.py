"""What a reader tells the user short of refusing a file."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Remarks:
    """What was done to the input (notes), and what may be wrong with it (warnings)."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def name_rows(numbers: Sequence[int] | np.ndarray) -> str:
    """Row numbers for a message: "rows 5, 9 to 12 and 40 more"."""
    ordered = np.unique(numbers)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    shown = ", ".join(f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs[:5])
    rest = sum(map(len, runs[5:]))
    return f"row{'s' * (len(ordered) > 1)} {shown}{f' and {rest:,} more' if rest else ''}"
