"""A recipe's fields as JSON and back, and `key=value` overrides."""

import dataclasses
import difflib
import json
import math
import types
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from ecgjax.errors import InputError

Settings = TypeVar("Settings")


def to_json(settings: Any) -> dict[str, Any]:
    return json.loads(json.dumps(dataclasses.asdict(settings)))


def flattened(fields: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested fields under dotted keys, as `--set` names them."""
    flat: dict[str, Any] = {}
    for key, value in fields.items():
        nested = isinstance(value, Mapping)
        flat |= flattened(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return flat


def parse_assignments(assignments: Sequence[str]) -> dict[str, str]:
    for assignment in assignments:
        if "=" not in assignment:
            raise InputError(f"{assignment!r} sets nothing; write it as key=value")
    return dict(assignment.split("=", 1) for assignment in assignments)


def override(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """A copy with fields replaced. Keys may be dotted, and values may be text to be converted.

    >>> from ecgjax.training.optimizer import Optimizer
    >>> override(Optimizer(), {"learning_rate": "3e-4"}).learning_rate
    0.0003
    """
    known = flattened(to_json(settings))
    changes = flattened(changes)
    for key in changes.keys() - known.keys():
        choices = difflib.get_close_matches(key, known, cutoff=0.5) or known
        raise InputError(f"no setting {key!r}; try {', '.join(choices)}")
    return _replaced(settings, changes, "")


def _replaced(settings: Any, changes: dict[str, Any], prefix: str) -> Any:
    hints = get_type_hints(type(settings))
    new = {}
    for field in dataclasses.fields(settings):
        key, current = prefix + field.name, getattr(settings, field.name)
        if dataclasses.is_dataclass(current):
            new[field.name] = _replaced(current, changes, f"{key}.")
        elif key in changes:
            try:
                new[field.name] = _converted(changes[key], hints[field.name])
            except (TypeError, ValueError, OverflowError) as error:
                options = (
                    get_args(hints[field.name]) if get_origin(hints[field.name]) is Literal else ()
                )
                wanted = " or ".join(map(str, options)) or f"a value like {json.dumps(current)}"
                raise InputError(f"{key} cannot be {changes[key]!r}; give {wanted}") from error
    return dataclasses.replace(settings, **new)


def _converted(value: Any, kind: Any) -> Any:
    origin, options = get_origin(kind), get_args(kind)
    if origin in (Union, types.UnionType):
        return None if value in (None, "none", "None") else _converted(value, options[0])
    if origin is Literal:
        return options[list(map(str, options)).index(str(value))]
    if origin is tuple:
        if isinstance(value, str):
            value = [item.strip(" '\"") for item in value.strip("[]() ").split(",") if item.strip()]
        kinds = options[:1] * len(value) if options[-1] is Ellipsis else options
        return tuple(_converted(item, k) for item, k in zip(value, kinds, strict=True))
    if kind is bool:
        return bool(["false", "true"].index(str(value).lower()))
    if kind is int:
        return int(str(value))
    if kind is float and not math.isfinite(float(value)):
        raise ValueError(value)
    return kind(value)
