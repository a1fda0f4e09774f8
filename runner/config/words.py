"""Overrides as people type them or give them from Python, made fit for Hydra's grammar."""

import os
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Quote, QuotedString

from campuszero.errors import ConfigError

GROUPS = ("site", "technologies", "tree", "method", "simulation", "parallel", "tracking", "experiment")
Settings = Mapping[str, Any] | Sequence[str] | str
"""Values by key, or overrides as on the command line: in a list, or in one string."""

_KEY = re.compile(r"[+~]{0,2}[\w./@$-]+", re.ASCII)
_HYDRAS_SYNTAX = re.compile(r"""[{}\[\]'"]|^[a-z_]+\(.*\)$""")
"""A mapping, a list, a quoted text, or a function such as `range(1,5)`."""
_NEEDS_QUOTES = re.compile(r"[()~&#!;^<>`\x80-\U0010ffff]")
_QUOTED_OR_SHARE = re.compile(r"""('.*?'|".*?")|(?<=[=,:\[/ ])(?<!\b[A-Za-z]:)\\\\(?=[\w?.])""")
"""The second is the two backslashes that begin a Windows share's path, which Hydra would read as one."""
_WINDOWS_PATH = re.compile(r"\\\w")
"""No shell needs to escape a letter or a digit."""


def as_overrides(settings: Settings) -> list[str]:
    if isinstance(settings, str):
        return split(settings)
    if isinstance(settings, Mapping):
        return [override for key, value in settings.items() for override in _setting(str(key), value)]
    overrides = list(settings) if isinstance(settings, Iterable) else [None]
    if not all(isinstance(one, str) for one in overrides):
        raise ConfigError(
            f"Cannot take {settings!r:.60} as settings. Give a dict such as {{'site.budget': 25e6}}, or "
            "overrides such as 'site.budget=25e6' in a list or a string."
        )
    return list(map(str, overrides))


def with_files_in(folder: Path, overrides: Iterable[str]) -> Iterator[str]:
    """With each `GROUP=FILE.yaml` made absolute, so that it means the same from any working folder."""
    for override in overrides:
        key, _, value = override.partition("=")
        name = value.strip("'\"")
        is_file = key.lstrip("+") in GROUPS and name.lower().endswith((".yaml", ".yml"))
        file = folder / Path(name).expanduser() if is_file else None
        yield f"{key}={quoted(str(file))}" if file and file.is_file() else override


def _setting(key: str, value: Any) -> Iterator[str]:
    if not _KEY.fullmatch(key):
        raise ConfigError(
            f"The key {key!r} can only be set in a YAML file. Here a name may have ASCII letters, digits, "
            "_ and -."
        )
    if key.startswith("~"):
        yield key
    elif isinstance(value, Mapping) and value and not any(str(name).isdigit() for name in value):
        if key in GROUPS and "name" in value:  # as in a run's stored settings
            yield f"{key}={_written(key, value['name'])}"
        yield from (override for name, own in value.items() for override in _setting(f"{key}.{name}", own))
    else:
        yield f"{key}={_written(key, value)}"


def _written(key: str, value: Any) -> str:
    value = value.tolist() if hasattr(value, "tolist") and not hasattr(value, "index") else value  # NumPy's
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, str | os.PathLike | date):
        return quoted(str(value))
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{name}:{_written(key, own)}" for name, own in value.items()) + "}"
    if isinstance(value, Sequence):
        return "[" + ",".join(_written(key, own) for own in value) + "]"
    raise ConfigError(
        f"{key} cannot be a {type(value).__name__}. Give a number, a text, a list or a dict. Hourly values "
        "go in the DataFrame `series=`."
    )


def split(line: str) -> list[str]:
    """As a shell would, except that a line with a Windows path keeps all its backslashes."""
    words = shlex.shlex(line, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if _WINDOWS_PATH.search(line):
        words.escape = ""
    try:
        return list(words)
    except ValueError as error:
        raise ConfigError(
            f"Cannot split these overrides ({error}): {line}. Give them as a list, one override in each item."
        ) from None


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def protected(override: str) -> str:
    r"""Keep what Hydra's grammar has no place for, as in `kampüs.csv`, `meters (2).csv` and `\\server\share`.

    Doing so twice changes nothing more.
    """
    key, _, value = override.partition("=")
    if _NEEDS_QUOTES.search(value) and not _HYDRAS_SYNTAX.search(value):
        return f"{key}={','.join(map(quoted, value.split(',')))}"
    return _QUOTED_OR_SHARE.sub(lambda found: found[1] or 2 * found[0], override)
