"""The settings in force for one column, and the notes and warnings that reading it gathers."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from campuszero.data.options import Format, Options, Reading, Shaped


@dataclass(frozen=True)
class Settings:
    """How to read one column. `key` is its own group of config keys, such as `site.series.heat`."""

    key: str
    own: Shaped
    reading: Reading

    @cached_property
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

    def with_keys(self, **keys: Any) -> "Settings":
        return replace(self, own=self.own.model_copy(update=keys))


def given(options: Options) -> dict[str, Any]:
    """The keys that have a value, without those that combine parts, so that a `Shaped` can take them."""
    combining = ("mean_of", "sum_of", "subtract")
    return {name: value for name, value in options if value is not None and name not in combining}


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


def name_some(names: Sequence[str], most: int = 12) -> str:
    """Names for a message: "'Library', 'Labs' and 40 more"."""
    rest = len(names) - most
    return ", ".join(map(repr, names[:most])) + (f" and {rest:,} more" if rest > 0 else "")


def condensed(remarks: Iterable[str]) -> tuple[str, ...]:
    """One remark for those that say the same of several meters, or else of several columns."""
    alike: dict[tuple[str, str, str], list[str]] = {}
    for remark in dict.fromkeys(remarks):
        match = re.fullmatch(r"(.*?), (meter|column) ('[^']*')([:,].*)", remark)
        place, part, name, said = match.groups() if match else (remark, "", "", "")
        alike.setdefault((place, part, said), []).append(name)
    return tuple(
        f"{place}, {part}{'s' * (len(names) > 1)} {', '.join(names)}{said}" if part else place
        for (place, part, said), names in alike.items()
    )
