"""A column's values with their times, on their way from the file's rows to a timeline."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Points:
    minutes: np.ndarray  # Since 1970.
    values: np.ndarray  # NaN where missing.
    rows: np.ndarray  # Indices into the table's rows.

    def __getitem__(self, chosen: np.ndarray | slice) -> "Points":
        return Points(self.minutes[chosen], self.values[chosen], self.rows[chosen])

    def at(self, minutes: np.ndarray) -> "Points":
        return Points(minutes, self.values, self.rows)

    @property
    def with_values(self) -> "Points":
        return self[~np.isnan(self.values)]


def spell(moment: np.datetime64 | int) -> str:
    """A moment, or minutes since 1970, as 2024-01-31 13:00."""
    return str(np.array(moment).astype("datetime64[m]")).replace("T", " ")
