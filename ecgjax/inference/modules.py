"""Importing the modules that a user names, which define recipes. A model's file never names one."""

import sys
from importlib import import_module, invalidate_caches
from pathlib import Path

from ecgjax.errors import InputError


def import_modules(modules: list[str] | None) -> None:
    """Each is a `.py` file or a module's name. A fault in its code keeps its traceback."""
    for module in modules or ():
        if module.endswith(".py"):
            _import_file(Path(module))
        else:
            _import(module, Path.cwd())


def _import_file(file: Path) -> None:
    if not file.is_file():
        raise InputError(f"{file}: no such file; give the file that defines the recipe")
    if "." in file.stem:
        raise InputError(f"{file}: Python cannot import a name with dots in it; rename the file")
    found = _import(file.stem, file.resolve().parent)
    if found is None or not file.samefile(found):
        raise InputError(f"{file}: another module is called {file.stem} already; rename the file")


def _import(name: str, folder: Path) -> str | None:
    """Gives the module's file."""
    missing = InputError(f"no module {name!r}; give its name, or the path of its .py file")
    if not all(name.split(".")):
        raise missing
    # Last, so that no file in the folder takes the place of a library.
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    invalidate_caches()
    try:
        return getattr(import_module(name), "__file__", None)
    except ModuleNotFoundError as error:
        if f"{name}.".startswith(f"{error.name}."):
            raise missing from error
        raise
