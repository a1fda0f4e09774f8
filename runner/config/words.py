"""Overrides as people type them, made fit for Hydra's grammar."""

import re
import shlex

from hydra.core.override_parser.types import Quote, QuotedString

from campuszero.runner.errors import ConfigError

_HYDRAS_SYNTAX = re.compile(r"""[{}\[\]'"]|^[a-z_]+\(.*\)$""")
"""A mapping, a list, a quoted text, or a function such as `range(1,5)`."""
_NEEDS_QUOTES = re.compile(r"[()~&#!;^<>`\x80-\U0010ffff]")
_QUOTED_OR_SHARE = re.compile(r"""('.*?'|".*?")|(?<=[=,:\[/ ])(?<!\b[A-Za-z]:)\\\\(?=[\w?.])""")
"""The second is the two backslashes that begin a Windows share's path, which Hydra would read as one."""
_WINDOWS_PATH = re.compile(r"\\\w")
"""No shell needs to escape a letter or a digit."""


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
