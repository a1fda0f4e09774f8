"""The settings in force for one column, merged from the config, and where its repairs are reported."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from data.options import Column, Format, Options, Reading


@dataclass
class Remarks:
    """What was done to the input (notes), and what may be wrong with it (warnings)."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Settings:
    """How to read one column. `key` is its own group of config keys, such as `site.series.heat`."""

    key: str
    own: Column
    reading: Reading

    @property
    def format(self) -> Format:
        """The column's own settings, and `site.reading` for those that it leaves open."""
        both = given(self.reading) | given(self.own)
        return Format(**{name: both[name] for name in Format.model_fields if name in both})

    def key_of(self, name: str) -> str:
        """The key to name in a message about a setting of the format."""
        own = f"{self.key}.{name}"
        if getattr(self.own, name) is not None:
            return own
        return f"site.reading.{name}" if self.own.file is None else f"{own} (or site.reading.{name})"


def given(options: Options) -> dict:
    """The keys that have a value."""
    return {name: value for name, value in options if value is not None and name != "mean_of"}


def name_rows(numbers: Sequence[int] | np.ndarray) -> str:
    """Row numbers for a message: "rows 5, 9 to 12 and 40 more"."""
    ordered = np.unique(numbers)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    shown = ", ".join(f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs[:5])
    rest = sum(map(len, runs[5:]))
    return f"row{'s' * (len(ordered) > 1)} {shown}{f' and {rest:,} more' if rest else ''}"
