"""Finding recipes and models by name.

A recipe is a `Recipe` subclass with a `name`, in a module of a task's `recipes` package.
"""

import pkgutil
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from ecgjax.errors import InputError, ModelError
from ecgjax.files import StrPath, shipped
from ecgjax.inference.model import Model
from ecgjax.training.recipe import Recipe
from ecgjax.settings import override

ModelLike = Model | StrPath | None
"""A model, its file or its run's folder; None for the one that ships."""


def recipes() -> dict[str, type[Recipe]]:
    return {kind.name: kind for task in _tasks() for kind in _recipes_of(task)}


def get_recipe(name: str, **settings: Any) -> Recipe:
    """The recipe of this name, with `settings` replacing its fields."""
    # A recipe's name starts with its task's, so the other tasks need not be imported.
    for task in sorted(_tasks(), key=lambda task: not name.startswith(task)):
        for kind in _recipes_of(task):
            if kind.name == name:
                return override(kind(), settings)
    raise InputError(f"no recipe {name!r}; choose from {', '.join(recipes())}")


def load_model(source: Model | StrPath) -> Model:
    """A model from its run's folder, its file, or the name of one that ships."""
    if isinstance(source, Model):
        return source
    if isinstance(source, str) and source in shipped_models() and not Path(source).exists():
        return _shipped_model(source)
    return Model.load(source, get_recipe)


def model_for(task: str, source: ModelLike) -> Model:
    model = _shipped_model(task) if source is None else load_model(source)
    if model.recipe.task != task:
        raise ModelError(f"{source}: a {model.recipe.task} model; give one trained for {task}")
    return model


def shipped_models() -> list[str]:
    return sorted(path.stem for path in shipped("weights").glob("*.npz"))


@cache
def _shipped_model(name: str) -> Model:
    return Model.load(shipped("weights") / f"{name}.npz", get_recipe)


def _tasks() -> list[str]:
    return sorted(
        path.parents[1].name for path in Path(__file__).parent.glob("*/recipes/__init__.py")
    )


def _recipes_of(task: str) -> Iterator[type[Recipe]]:
    package = import_module(f"ecgjax.tasks.{task}.recipes")
    for found in pkgutil.iter_modules(package.__path__):
        module = import_module(f"{package.__name__}.{found.name}")
        for kind in vars(module).values():
            is_recipe = isinstance(kind, type) and issubclass(kind, Recipe)
            if is_recipe and kind.__module__ == module.__name__ and "name" in vars(kind):
                yield kind
