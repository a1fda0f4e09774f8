"""From the keys that a dataclass declares (see `model.keys`) to a pydantic model of them, and back."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, create_model
from pydantic.fields import FieldInfo

from campuszero.model.keys import UNSET, Key, declared_keys

_Model = TypeVar("_Model", bound=BaseModel)


def with_keys_of(*owners: type) -> Callable[[type[_Model]], type[_Model]]:
    """A class decorator that adds a field for each key of these dataclasses that the model still lacks."""

    def extend(model: type[_Model]) -> type[_Model]:
        fields: dict[str, Any] = {}
        for name, annotation, key, default in (one for owner in owners for one in declared_keys(owner)):
            if name not in model.model_fields:
                checked = annotation if key.accepts is UNSET else Annotated[key.accepts, key]
                written = None if default == key.null is not UNSET else default
                fields[name] = checked, written if key.preset is UNSET else UNSET
        extended: Any = create_model(
            model.__name__, __base__=model, __module__=model.__module__, __doc__=model.__doc__, **fields
        )
        return extended

    return extend


def values_for(owner: type, config: BaseModel) -> dict[str, Any]:
    """The arguments of a dataclass that are keys, with each null replaced by what it stands for."""
    return {name: _meant(getattr(config, name), key) for name, _, key, _ in declared_keys(owner)}


def key_of(field: FieldInfo) -> Key | None:
    return next((one for one in field.metadata if isinstance(one, Key)), None)


def _meant(value: Any, key: Key) -> Any:
    if key.null is UNSET:
        return value
    if isinstance(value, Mapping) and value:
        return {year: _meant(own, key) for year, own in value.items()}
    return key.null if value is None or value == {} else value
