"""What the declarations of the keys give: a list of them for the manual, and a JSON Schema for editors."""

import types
import typing
from collections import abc
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from campuszero.model.keys import UNSET, Key, Year
from campuszero.runner.config.declared import key_of
from campuszero.runner.config.schema import Config

Schema = dict[str, Any]

_TYPES = {bool: "boolean", int: "integer", float: "number", str: "string", Path: "string", date: "string"}
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_ANYWHERE: list[Schema] = [{"type": "null"}, {"type": "string", "pattern": r"\$\{|^\?\?\?$"}]
"""Null removes an entry, and Hydra fills in interpolations and missing values."""
_NUMBER_AS_TEXT = {"type": "string", "pattern": r"^[-+]?[0-9.]+[eE][-+]?[0-9]+$"}
"""A parser of YAML 1.1 takes 25e6 for text."""


class Entry(NamedTuple):
    """One key of a section."""

    name: str
    field: FieldInfo
    meaning: str
    """Empty for a key that only holds further keys, or that chooses an option."""
    unit: str
    default: Any
    """`UNSET` if the key is needed."""

    @property
    def key(self) -> Key | None:
        return key_of(self.field)


def entries(section: type[BaseModel]) -> Iterator[Entry]:
    for name, field in section.model_fields.items():
        default = UNSET if field.is_required() else field.default
        if (key := key_of(field)) is None:
            yield Entry(name, field, field.description or "", "", default)
        else:
            yield Entry(name, field, key.meaning, key.unit, default if key.preset is UNSET else key.preset)


def json_schema() -> Schema:
    """For a YAML file of whole sections. No key is required, since a file may change only some."""
    schema = _of_type(Config)
    schema["properties"] |= {"defaults": {"type": "array"}, "hydra": {"type": "object"}}
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "campuszero settings", **schema}


def _of_entry(entry: Entry) -> Schema:
    forms = [_of_type(entry.field.annotation, entry.field.metadata)]
    if entry.key and entry.key.short_form is not UNSET:
        forms.append(_of_type(entry.key.short_form))
    schema = _any_of(*forms, *_ANYWHERE)
    if entry.meaning:
        schema["description"] = entry.meaning + (f" Unit: {entry.unit}." if entry.unit else "")
    if entry.default is not UNSET and not isinstance(entry.default, BaseModel):
        schema["default"] = entry.default.as_posix() if isinstance(entry.default, Path) else entry.default
    return schema


def _of_type(annotation: Any, constraints: abc.Sequence[Any] = ()) -> Schema:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        inner = (own for one in arguments[1:] for own in getattr(one, "metadata", [one]))
        return _of_type(arguments[0], [*constraints, *inner])
    if origin in (typing.Union, types.UnionType):
        return _any_of(*(_of_type(argument, constraints) for argument in arguments))
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin in (dict, abc.Mapping):
        values = _any_of(_of_type(arguments[1]), *_ANYWHERE)
        years = {"propertyNames": {"pattern": "^[0-9]+$"}} if arguments[0] == Year else {}
        return {"type": "object", "additionalProperties": values, **years}
    if origin is tuple:
        # Where a list of texts may not be empty, one text stands for it, and a number for its digits.
        if any(hasattr(one, "min_length") for one in constraints):
            return {"type": ["array", "string", "number"]}
        return {"type": "array", "items": _any_of(_of_type(arguments[0]), *_ANYWHERE[1:])}
    if annotation is types.NoneType:
        return {"type": "null"}
    if issubclass(annotation, BaseModel):
        properties = {entry.name: _of_entry(entry) for entry in entries(annotation)}
        if annotation.model_config.get("extra") == "allow":  # as a user's own method does
            return {"type": "object", "properties": properties, "required": ["_target_"]}
        return {"type": "object", "properties": properties, "additionalProperties": False}
    if annotation not in (int, float):
        return {"type": _TYPES[annotation]}
    bounds = {
        keyword: getattr(one, name)
        for one in constraints
        for name, keyword in _BOUNDS.items()
        if hasattr(one, name)
    }
    return _any_of({"type": _TYPES[annotation], **bounds}, _NUMBER_AS_TEXT)


def _any_of(*schemas: Schema) -> Schema:
    flat = [one for schema in schemas for one in schema.get("anyOf", [schema])]
    return {"anyOf": [one for position, one in enumerate(flat) if one not in flat[:position]]}
