"""Limits on YAML and overrides, which aliases and interpolations could otherwise multiply without end."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import accumulate
from typing import Any

import yaml
from omegaconf import Container, DictConfig, Node, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from campuszero.errors import ConfigError

MAX_YAML_BYTES = 1_000_000
MAX_ITEMS = 20_000
"""Keys, values, lists and mappings."""
MAX_DEPTH = 20
MAX_VALUE_LENGTH = 10_000
MAX_OVERRIDE_LENGTH = 100_000
MAX_INTERPOLATIONS = 2_000
MAX_INCLUDES = 100

_TOO_DEEP = f"is nested deeper than the limit of {MAX_DEPTH} levels. Look for a bracket that is not closed."
COMPOSING = threading.RLock()
"""Hydra's state is the whole process's, so threads take turns to compose."""
_composer: int | None = None
"""The thread whose interpolations are being counted."""
_QUOTED = re.compile(r"""'[^'$]*'|"[^"$]*\"""")


def check_yaml(text: str, name: str) -> None:
    """Measure the text as if each alias were written out. It is only parsed, and nothing is built.

    Invalid YAML is left for the loader to report.
    """
    items = characters = interpolations = 0
    anchors: dict[str | None, tuple[int, int, int, int]] = {}  # The three counts, and the levels within.
    opened: list[tuple[str | None, int, int, int]] = []  # Each open collection, and the counts before it.
    deepest = [0]  # The deepest level so far in the document, and in each open collection.
    with suppress(yaml.YAMLError):
        for event in yaml.parse(text, yaml.SafeLoader):
            place = f"{name}, line {event.start_mark.line + 1},"
            added = 0, 0, 0, 0
            if isinstance(event, yaml.CollectionStartEvent):
                opened.append((event.anchor, items, characters, interpolations))
                deepest.append(len(opened))
                added = 1, 0, 0, 0
            elif isinstance(event, yaml.CollectionEndEvent):
                (anchor, *before), level = opened.pop(), deepest.pop()
                levels = level - len(opened)
                anchors[anchor] = (
                    items - before[0],
                    characters - before[1],
                    interpolations - before[2],
                    levels,
                )
                added = 0, 0, 0, levels
            elif isinstance(event, yaml.ScalarEvent):
                _check_value(event.value, place)
                added = anchors[event.anchor] = 1, len(event.value), event.value.count("${"), 0
            elif isinstance(event, yaml.AliasEvent):
                if any(event.anchor == anchor for anchor, *_ in opened):
                    raise ConfigError(f"{place} has the alias *{event.anchor} within itself. Remove it.")
                added = anchors.get(event.anchor, added)
            items, characters = items + added[0], characters + added[1]
            interpolations += added[2]
            deepest[-1] = max(deepest[-1], len(opened) + added[3])
            if deepest[-1] > MAX_DEPTH:
                raise ConfigError(f"{place} {_TOO_DEEP}")
            _check_counts(items, characters, interpolations, f"{place} with its aliases written out,")


def check_override(override: str) -> None:
    """Before Hydra parses it."""
    key, _, value = override.partition("=")
    place = f"The override of {key[:60]}"
    if len(override) > MAX_OVERRIDE_LENGTH:
        raise ConfigError(
            f"{place} is over the limit of {MAX_OVERRIDE_LENGTH:,} characters. Put the value in a YAML "
            "file, or sweep with range(FIRST,END,STEP)."
        )
    if key.count(".") + key.count("[") + _bracket_depth(_QUOTED.sub("", value)) > MAX_DEPTH:
        raise ConfigError(f"{place} {_TOO_DEEP}")
    _check_counts(value.count(","), 0, value.count("${"), place)


def _check_value(value: str, place: str) -> None:
    if len(value) > MAX_VALUE_LENGTH:
        raise ConfigError(
            f"{place} has a value over the limit of {MAX_VALUE_LENGTH:,} characters. Look for a quote that "
            "is not closed."
        )
    if "${" in value and _bracket_depth(value) > MAX_DEPTH:
        raise ConfigError(f"{place} {_TOO_DEEP}")


def _check_counts(items: int, characters: int, interpolations: int, place: str) -> None:
    for count, limit, what in (
        (items, MAX_ITEMS, "keys and values"),
        (characters, MAX_YAML_BYTES, "characters"),
        (interpolations, MAX_INTERPOLATIONS, "interpolations"),
    ):
        if count > limit:
            raise ConfigError(
                f"{place} is over the limit of {limit:,} {what}. Keep only the settings in use, and give "
                "series as tables."
            )


def _bracket_depth(text: str) -> int:
    return max(accumulate(1 if b in "[{(" else -1 for b in re.findall(r"[][{}()]", text)), default=0)


def size_of(value: Any) -> tuple[int, int]:
    """The items and the characters of text in a value, with its interpolations left as they are."""
    if isinstance(value, Container):
        value = OmegaConf.to_container(value, resolve=False)
    elif isinstance(value, Node):
        value = value._value()
    if not isinstance(value, dict | list):
        return 1, len(value) if isinstance(value, str) else 0
    sizes = list(map(size_of, [*value, *value.values()] if isinstance(value, dict) else value))
    return 1 + sum(items for items, _ in sizes), sum(characters for _, characters in sizes)


def create_within_limits(content: Any, _parent_: Container) -> Any:
    """OmegaConf's resolver `oc.create`, which reads a text as YAML."""
    if isinstance(content, str) and _composer == threading.get_ident():
        check_yaml(content, "The text of oc.create")
    return OmegaConf.create(content, parent=_parent_)  # type: ignore[call-overload]


@contextmanager
def limited_interpolation() -> Iterator[None]:
    global _composer
    with COMPOSING:
        before, _composer = _composer, threading.get_ident()
        try:
            with _counting():
                yield
        finally:
            _composer = before


@contextmanager
def _counting() -> Iterator[None]:
    """Count what OmegaConf resolves within the block, and stop it at a limit.

    The text alone does not tell how far an interpolation expands, since it may compute the key that it
    refers to. OmegaConf has no hook for this, so the method through which each one passes is wrapped.
    """
    original = Container.resolve_parse_tree
    items = characters = interpolations = depth = 0
    refusal: ConfigError | None = None

    def counted(self: Container, parse_tree: Any, node: Node, *args: Any, **kwargs: Any) -> Any:
        nonlocal items, characters, interpolations, depth, refusal
        if _composer != threading.get_ident():  # The calling program may use OmegaConf meanwhile.
            return original(self, parse_tree, node, *args, **kwargs)
        if refusal:
            raise refusal
        depth += 1
        try:
            result = original(self, parse_tree, node, *args, **kwargs) if depth <= MAX_DEPTH else None
            written, (new_items, new_characters) = str(node._value()), size_of(result)
            items, characters = items + new_items, characters + new_characters + len(written)
            interpolations += written.count("${")
            place = f"{node._get_full_key(None)}, with its interpolations filled in,"
            if depth > MAX_DEPTH:
                raise ConfigError(f"{place} passes the limit of {MAX_DEPTH} references in a row. Use fewer.")
            _check_counts(items, characters, interpolations, place)
        except ConfigError as error:
            refusal = refusal or error
            raise
        finally:
            depth -= 1
        return result

    Container.resolve_parse_tree = counted  # type: ignore[method-assign]
    try:
        yield
    except RecursionError:
        refusal = refusal or ConfigError(
            f"The settings are nested deeper than the limit of {MAX_DEPTH} levels. Look for interpolations, "
            "or files in `defaults`, that lead back to themselves."
        )
    finally:
        Container.resolve_parse_tree = original  # type: ignore[method-assign]
        if refusal:  # OmegaConf has wrapped it in an error of its own, or taken a default in its place.
            raise refusal from None


def try_interpolations(node: Container) -> None:
    """Resolve all that can be resolved already, so that `limited_interpolation` sees it."""
    for key in list(node) if isinstance(node, DictConfig) else range(len(node)):  # type: ignore[arg-type]
        with suppress(OmegaConfBaseException):
            if isinstance(value := node[key], Container):
                try_interpolations(value)
