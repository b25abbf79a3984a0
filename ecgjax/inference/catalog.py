"""Finding a task's files and a recipe's class by name.

Every task has the same files, so no list of tasks or recipes has to be kept. Only the package's own
tasks are ever imported here: a user's class is found once the user has defined it.
"""

import pkgutil
import warnings
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from ecgjax.errors import CodeWarning, InputError
from ecgjax.inference.design import DEFINED

_TASKS = "ecgjax.tasks"


def tasks() -> list[str]:
    folder = Path(__file__).parents[1] / "tasks"
    return sorted(file.parent.name for file in folder.glob("*/network.py"))


def task_module(task: str, name: str) -> ModuleType:
    return import_module(f"{_TASKS}.{task}.{name}")


def is_built_in(kind: type) -> bool:
    return kind.__module__.startswith(f"{_TASKS}.")


def built_in_design(name: str) -> Any:
    """The class that runs the models of this recipe, or None. No recipe is imported."""
    for task in _likeliest_first(name):
        for kind in _defined_in(task_module(task, "network")):
            if name in vars(kind).get("trained_by", ()):
                return kind
    return None


def built_in_recipe(name: str) -> Any:
    """The class of this name, or None."""
    kinds = (kind for task in _likeliest_first(name) for kind in _recipes_of(task))
    return next((kind for kind in kinds if kind.name == name), None)


def built_in_recipes() -> dict[str, Any]:
    return {kind.name: kind for task in tasks() for kind in _recipes_of(task)}


def own_classes() -> list[Any]:
    """The user's recipes, the newest first. A cell that was run twice has left two."""
    return [kind for kind in reversed(DEFINED) if hasattr(kind, "name") and not is_built_in(kind)]


def own_recipes() -> dict[str, Any]:
    """The newest of the user's classes for each name that one gives itself."""
    return {kind.name: kind for kind in reversed(own_classes()) if "name" in vars(kind)}


def recipe_named(name: str) -> Any:
    """The package's class of this name, or else the user's."""
    built_in, own = built_in_recipe(name), own_recipes().get(name)
    if built_in and own:
        warnings.warn(
            f"{name!r} means ecgjax's own recipe, not {own.__qualname__}; give that another name",
            CodeWarning,
            stacklevel=3,
        )
    if not built_in and not own:
        raise InputError(
            f"no recipe {name!r}; choose from {', '.join(own_recipes() | built_in_recipes())}, "
            "or import the module that defines it (--import MODULE)"
        )
    return built_in or own


def _likeliest_first(name: str) -> list[str]:
    """A recipe's name mostly starts with its task's, so the others need not be imported."""
    return sorted(tasks(), key=lambda task: not name.startswith(task))


def _recipes_of(task: str) -> Iterator[Any]:
    for found in pkgutil.iter_modules(task_module(task, "recipes").__path__):
        module = task_module(task, f"recipes.{found.name}")
        yield from (kind for kind in _defined_in(module) if "name" in vars(kind))


def _defined_in(module: ModuleType) -> list[Any]:
    return [kind for kind in DEFINED if kind.__module__ == module.__name__]
