"""A digest of a user's recipe: its class, and the classes, functions and values that it uses.

It is taken from bytecode, since a notebook's cell has no source file. So comments, docstrings and
layout do not count, and digests from two versions of Python cannot be compared.
"""

import dataclasses
import dis
import hashlib
import inspect
import sys
from collections.abc import Iterator
from functools import cached_property, partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import jax
import numpy as np

_PYTHON = f"{sys.implementation.cache_tag}:"
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, PurePath, np.generic)
# These depend on a statement's layout, and on whether it was compiled in a cell or in a file.
_INCIDENTAL = {"NOP", "PUSH_NULL", "PRECALL", "EXTENDED_ARG"}
# Python, dataclasses and Flax write these into a class. A Flax module also gets a new `__init__`.
_GENERATED = ("__", "_abc_")
_WRITTEN_BY_HAND = ("__call__", "__post_init__", "__getitem__")

_compiled_from: dict[type, str] = {}


def code_digest(recipe_class: type) -> str:
    walk = _Walk(recipe_class)
    return _PYTHON + hashlib.sha256(repr(walk.described(recipe_class)).encode()).hexdigest()[:16]


def forget_stale_programs(recipe_class: type) -> str:
    """Drop JAX's programs if the class's code has changed in this process, and give its digest.

    JAX keeps them by the recipe, which stays equal when only a module's cell is run again.
    """
    digest = code_digest(recipe_class)
    if _compiled_from.get(recipe_class, digest) != digest:
        jax.clear_caches()
    _compiled_from[recipe_class] = digest
    return digest


def is_comparable(digest: str) -> bool:
    return digest.startswith(_PYTHON)


class _Walk:
    """Describes values as nested lists of text. A library's code is only named."""

    def __init__(self, recipe_class: Any) -> None:
        self._recipe_class, self._package = recipe_class, recipe_class.__module__.split(".")[0]
        self._seen: dict[int, Any] = {}

    def described(self, value: Any) -> Any:
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, tuple):
            return [self.described(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(map(repr, value))
        if isinstance(value, np.ndarray | jax.Array):
            return _array_digest(value)
        if isinstance(value, ModuleType):
            return value.__name__
        if id(value) in self._seen:
            return _name(value)
        self._seen[id(value)] = value  # Kept alive, so that its id is not used again.
        return [_name(value), *map(self.described, self._parts(value))]

    def _parts(self, value: Any) -> Iterator[Any]:
        if isinstance(value, list):
            yield from value
        elif isinstance(value, dict):
            yield from value.items()
        elif isinstance(value, type):
            yield from self._class_parts(value)
        elif isinstance(value, partial):
            yield from (value.func, value.args, value.keywords)
        elif isinstance(value, property):
            yield value.fget
        elif isinstance(value, cached_property):
            yield value.func
        elif isinstance(value, MethodType):
            yield from (value.__func__, value.__self__)
        elif callable(value) and hasattr(value, "__wrapped__"):
            inner = inspect.unwrap(value)
            # A library's function is the same one, whether or not a type checker has wrapped it.
            if not isinstance(inner, FunctionType) or self._is_own(inner.__module__):
                yield value.__wrapped__
            if isinstance(value, FunctionType) and self._is_own(value.__globals__["__name__"]):
                yield from self._function_parts(value)  # The user's own decorator.
        elif isinstance(value, FunctionType):
            if self._is_own(value.__module__):
                yield from self._function_parts(value)
        elif dataclasses.is_dataclass(value):
            yield type(value)
            yield from (getattr(value, field.name, None) for field in dataclasses.fields(value))
        elif isinstance(value, SimpleNamespace) or self._is_own(type(value).__module__):
            yield from (type(value), getattr(value, "__dict__", None))

    def _class_parts(self, kind: type) -> Iterator[Any]:
        if not self._is_own(kind.__module__):
            return
        yield from kind.__bases__
        # A recipe's fields are stored as its settings, whatever their defaults become.
        is_recipe = issubclass(self._recipe_class, kind)
        settings = getattr(kind, "__dataclass_fields__", {}) if is_recipe else {}
        stored = {field.name for field in dataclasses.fields(kind)} if settings else set()  # type: ignore[arg-type]
        for name, member in sorted(vars(kind).items()):
            is_own_init = name == "__init__" and not dataclasses.is_dataclass(kind)
            is_written = name in _WRITTEN_BY_HAND or is_own_init or not name.startswith(_GENERATED)
            if is_written and name not in stored:
                yield name, member

    def _function_parts(self, function: FunctionType) -> Iterator[Any]:
        yield from (
            _instructions(function.__code__),
            function.__defaults__,
            function.__kwdefaults__,
        )
        used = [function.__globals__.get(name) for name in _loaded(function.__code__, "GLOBAL")]
        for cell in function.__closure__ or ():
            try:
                used.append(cell.cell_contents)
            except ValueError:  # The enclosing function has not set it.
                continue
        # `from layers import Block` within a function names the module, and no global.
        used += [sys.modules.get(name) for name in _loaded(function.__code__, "IMPORT_NAME")]
        attributes = _loaded(function.__code__, "ATTR", "METHOD", "IMPORT_FROM")
        modules = set[str]()
        for value in used:
            if not isinstance(value, ModuleType):
                yield from () if value is None else (value,)
            elif self._is_own(value.__name__) and value.__name__ not in modules:
                modules.add(value.__name__)
                used += [vars(value)[name] for name in attributes if name in vars(value)]

    def _is_own(self, module: str | None) -> bool:
        """Whether a module is the user's, and not an installed library's."""
        package = (module or "").split(".")[0]
        if package in (self._package, "__main__"):
            return True
        if package == "ecgjax" or package in sys.stdlib_module_names:
            return False
        file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
        return not {"site-packages", "dist-packages"} & set(PurePath(file).parts)


def _name(value: Any) -> str:
    name = getattr(value, "__qualname__", None)
    return name if isinstance(name, str) else type(value).__qualname__


def _array_digest(array: Any) -> str:
    if isinstance(array, jax.Array) and jax.dtypes.issubdtype(array.dtype, jax.dtypes.prng_key):
        array = jax.random.key_data(array)
    array = np.asarray(array)
    content = repr(array.tolist()).encode() if array.dtype.hasobject else array.tobytes()
    return f"{array.dtype} {array.shape} {hashlib.sha256(content).hexdigest()}"


def _instructions(code: CodeType) -> tuple[Any, ...]:
    kept = [step for step in dis.get_instructions(code) if step.opname not in _INCIDENTAL]
    offsets, described = [step.offset for step in kept], []
    for step in kept:
        argument = step.argval
        if isinstance(argument, CodeType):
            argument = _instructions(argument)
        elif step.opcode in dis.hasjrel:
            argument = int(np.searchsorted(offsets, argument))
        described.append((step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), argument))
    return tuple(described)


def _loaded(code: CodeType, *kinds: str) -> list[str]:
    """The names that instructions of these kinds mention, in nested functions too."""
    names = {step.argval for step in dis.get_instructions(code) if step.opname.endswith(kinds)}
    nested = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return sorted(names.union(*(_loaded(inner, *kinds) for inner in nested)))
