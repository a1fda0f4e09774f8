"""The settings in which stored configs differ, under the keys that the command line gives them."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from campuszero.runner.config.schema import Config
from campuszero.runner.config.stored import stored_settings

NOT_SET, GIVEN = "not set", "given"
_GROUPS = ("method", "simulation", "parallel")
"""Sections whose `name` chooses an option, which has keys of its own."""
_LONGEST_MAPPING = 60
"""In characters. A longer one that some runs lack is only said to be given."""
_ByRun = dict[int, Any]


def differences(configs: Mapping[int, Mapping[str, Any]]) -> dict[str, dict[int, str]]:
    """By key and then run, each value that not all runs share. `configs` are those of details.json."""
    complete = {run: _comparable(config) for run, config in configs.items()}
    return {
        key: {run: texts.get(run, NOT_SET) for run in configs} for key, texts in _differences((), complete)
    }


def _comparable(config: Mapping[str, Any]) -> dict[str, Any]:
    """Without what tells only which release or installation stored it."""
    settings = _with_defaults(stored_settings(config) | {"plan": config.get("plan")}, Config)
    method = settings.get("method") or {}
    if method.get("variant_of") == method.get("name"):
        settings["method"] = {key: value for key, value in method.items() if key != "variant_of"}
    return settings


def _with_defaults(stored: Mapping[str, Any], model: type[BaseModel]) -> dict[str, Any]:
    """A key that a folder's release did not have yet stands at its default."""
    filled = dict(stored)
    for name, field in model.model_fields.items():
        if isinstance(section := field.annotation, type) and issubclass(section, BaseModel):
            filled[name] = _with_defaults(stored.get(name) or {}, section)
        elif name not in stored and not field.is_required():
            filled[name] = to_jsonable_python(field.get_default(call_default_factory=True))
    return filled


def _differences(path: tuple[str, ...], values: _ByRun) -> Iterator[tuple[str, dict[int, str]]]:
    texts = {run: _text(value) for run, value in values.items()}
    if len(set(texts.values())) < 2:
        return
    sections = {run: value for run, value in values.items() if _is_section(value)}
    if len(sections) < len(values):
        long = any(len(texts[run]) > _LONGEST_MAPPING for run in sections)
        yield ".".join(path), texts | dict.fromkeys(sections if long else (), GIVEN)
        if not long:
            return
    is_group = len(path) == 1 and path[0] in _GROUPS
    is_choice = is_group and len({section.get("name") for section in sections.values()}) > 1
    for key in dict.fromkeys(key for section in sections.values() for key in section):
        own = {run: section.get(key) for run, section in sections.items() if key in section or not is_choice}
        yield from _differences(path if is_group and key == "name" else (*path, str(key)), own)


def _is_section(value: Any) -> bool:
    """A schedule by year is one value."""
    return isinstance(value, Mapping) and not (value and all(str(key).isdecimal() for key in value))


def _text(value: Any, *, nested: bool = False) -> str:
    """Equal values have equal texts, whatever the order of their keys or the type of their numbers."""
    if isinstance(value, Mapping) and value:
        keys = sorted(value, key=lambda key: str(key).zfill(4) if str(key).isdecimal() else str(key))
        return "{" + ", ".join(f"{key}: {_text(value[key], nested=True)}" for key in keys) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_text(item, nested=True) for item in value) + "]"
    if value is None or value == {}:
        return "null" if nested else NOT_SET
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.15g}" if isinstance(value, float) else str(value)
