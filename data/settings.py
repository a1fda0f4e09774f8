"""The settings in force for one column, merged from the config."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from campuszero.data.options import Column, Format, Options, Reading


@dataclass(frozen=True)
class Settings:
    """How to read one column. `key` is its own group of config keys, such as `site.series.heat`."""

    key: str
    own: Column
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
    """The keys that have a value, without a series' parts, so that a `Column` can take them."""
    return {name: value for name, value in options if value is not None and name not in ("mean_of", "sum_of")}
