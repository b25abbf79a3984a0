"""Module paths that a release's manual or notebooks import, and where those modules are now."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "ecgjax.studies.augmentation": "ecgjax.studies.rare_rhythms",
    "ecgjax.studies.augmentation.arms": "ecgjax.studies.rare_rhythms.arms",
    "ecgjax.studies.augmentation.gan": "ecgjax.studies.rare_rhythms.gan",
    "ecgjax.studies.augmentation.generators": "ecgjax.studies.rare_rhythms.generators",
    "ecgjax.studies.augmentation.noise": "ecgjax.studies.rare_rhythms.noise",
    "ecgjax.tasks.augmentation": "ecgjax.tasks.rare_rhythms",
    "ecgjax.tasks.augmentation.api": "ecgjax.tasks.rare_rhythms.api",
    "ecgjax.training.settings": "ecgjax.settings",
}


class OldPaths(MetaPathFinder, Loader):
    """Makes an old path a module that has the new one's names."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=any(old.startswith(f"{name}.") for old in MOVED))

    def exec_module(self, module: ModuleType) -> None:
        names = vars(import_module(MOVED[module.__name__]))
        vars(module).update({name: names[name] for name in names if not name.startswith("__")})


def keep_old_paths() -> None:
    # First, since an updated checkout may keep an old folder for the sake of its `__pycache__`.
    sys.meta_path.insert(0, OldPaths())
