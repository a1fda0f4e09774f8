"""From pydantic's errors to lines that name the key and the cure."""

import difflib
import re
import typing
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from campuszero.model.keys import MANY, ONE

_MOST_LINES = 8
_ANY = "*"
"""Stands in a key's path for a name that the user chooses, or a position in a list."""
_PLAIN_WORDS = {
    "Input should": "must",
    "a valid integer": "a whole number",
    "a valid tuple": "a list, as in [a,b]",
    "a valid boolean": "true or false",
    "a valid ": "a ",
}

Key = tuple[str, ...]


def explain(error: ValidationError, schema: type[BaseModel], given: Mapping[str, Any]) -> str:
    known = list(dict.fromkeys(keys_of(schema)))
    lines = list(dict.fromkeys(_line(detail, given, known) for detail in error.errors()))
    more = [f"There are {len(lines) - _MOST_LINES} more."] if len(lines) > _MOST_LINES else []
    return "\n".join(lines[:_MOST_LINES] + more)


def keys_of(annotation: Any, path: Key = ()) -> Iterator[Key]:
    """The path of every key within a type."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (dict, tuple):
        yield from keys_of(arguments[-1 if origin is dict else 0], (*path, _ANY))
    elif arguments:
        for argument in arguments:
            yield from keys_of(argument, path)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield (*path, name)
            yield from keys_of(field.annotation, (*path, name))


def _line(detail: ErrorDetails, given: Mapping[str, Any], known: list[Key]) -> str:
    kind, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    path, choice = _as_written(detail, given)
    key = ".".join(path)
    if kind in ("extra_forbidden", "invalid_key"):
        return _unknown(path, choice, known)
    if kind == "missing":
        return f"{key} is missing."
    tag = context.get("discriminator", "").strip("'")  # the key that says which kind of entry this is
    if kind == "union_tag_not_found" and len(path) == 1:
        return f"{key}.{tag} is missing. Choose {key}=OPTION, or begin your file with `defaults: [OPTION]`."
    if kind == "union_tag_not_found":
        siblings = given[path[0]]
        close = difflib.get_close_matches(path[-1], [str(s) for s in siblings if str(s) != path[-1]], 1)
        guess = f" Did you mean {path[0]}.{close[0]}?" if close else ""
        if isinstance(value, Mapping) and (near := difflib.get_close_matches("from", [*map(str, value)], 1)):
            guess = f" Did you mean from in place of {near[0]}?"
        return f"{key}.{tag} is missing.{guess}"
    if kind == "union_tag_invalid":
        return f"{key}.{tag} must be one of {context['expected_tags']}, not {context['tag']!r}."
    if kind == "value_error":
        said = str(context["error"]).rstrip(".")
        if said.startswith(f"{key}."):
            return f"{said}."
        return f"{key} {said}.".lstrip() if said[0].islower() or not key else f"{key}: {said}."
    if kind == "path_type":
        cure = f" Write ./{value} for one that looks like a number." if type(value) in (int, float) else ""
        return f"{key} must be the name of a file or folder, not {_shown(value)}.{cure}"
    if kind.startswith("date"):
        return f"{key} must be a date written as year-month-day, as in 2024-07-01, not {_shown(value)}."
    if kind in ("model_type", "model_attributes_type", "dict_type"):
        return f"{key} holds keys of its own, and cannot be {_shown(value)}."
    demand = re.split(", unable|, got", detail["msg"])[0]
    for theirs, ours in _PLAIN_WORDS.items():
        demand = demand.replace(theirs, ours)
    return f"{key}{'' if demand.startswith('must') else ':'} {demand}, not {_shown(value)}."


def _as_written(detail: ErrorDetails, given: Mapping[str, Any]) -> tuple[Key, str | None]:
    """An error's place without the parts that pydantic or a short form added, and the choice it is under."""
    path, choice, node = [], None, typing.cast(Any, given)
    parts = [part for part in detail["loc"] if part not in (ONE, MANY, "[key]")]
    for position, part in enumerate(parts, start=1):
        last = position == len(parts)
        if isinstance(node, list):
            node = dict(enumerate(node))
        if not isinstance(node, Mapping):
            break
        if choice is None and part not in node and part in _choices(node):
            choice = str(part)
        elif part in node or str(part) in node or last:
            path.append(str(part))
            node = node.get(part, node.get(str(part)))
    return tuple(path), choice


def _choices(node: Mapping[str, Any]) -> list[Any]:
    """The names under which pydantic may have placed the keys of this entry."""
    return [*map(node.get, ("name", "kind", "variant_of")), *["own"] * ("_target_" in node)]


def _unknown(path: Key, choice: str | None, known: list[Key]) -> str:
    key, parent, name = ".".join(path), path[:-1], path[-1]
    beside = [
        other[-1]
        for other in known
        if len(other) == len(path) and all(a in (b, _ANY) for a, b in zip(other, parent, strict=False))
    ]
    if name in beside and choice is not None:
        return f"{key} has no meaning with {'.'.join(parent)}{'=' if len(parent) == 1 else '.kind='}{choice}."
    if close := difflib.get_close_matches(name.lower(), beside, 1, 0.7):
        return f"{key} is not a key. Did you mean {'.'.join((*parent, close[0]))}?"
    if elsewhere := [other for other in known if other[-1] == name]:
        return f"{key} is not a key. Did you mean {'.'.join(elsewhere[0]).replace(_ANY, 'NAME')}?"
    return f"{key} is not a key. The keys{' there' if parent else ''} are {', '.join(beside)}."


def _shown(value: Any) -> str:
    text = "null" if value is None else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
