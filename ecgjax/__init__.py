"""Deep learning on the ECG with JAX. For research, not diagnosis."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecgjax._moved import keep_old_paths
from ecgjax.version import __version__ as __version__

if TYPE_CHECKING:
    from ecgjax import losses, metrics, models, recipes
    from ecgjax.analysis.api import analyze
    from ecgjax.errors import EcgjaxError
    from ecgjax.io import open_recording, read
    from ecgjax.record import Record
    from ecgjax.segments import Segments
    from ecgjax.tasks.delineation.api import delineate
    from ecgjax.tasks.electrogram.api import atrial
    from ecgjax.tasks.pwave.api import pwaves
    from ecgjax.tasks.quality.api import quality
    from ecgjax.tasks.registry import get_recipe, load_model
    from ecgjax.tasks.rhythm.api import classify
    from ecgjax.training.recipe import Recipe
    from ecgjax.training.trainer import train
    from ecgjax.widget import annotate

keep_old_paths()

# Names load on first use, so that `ecgjax --help` does not wait for JAX.
_HOMES = {
    "EcgjaxError": "ecgjax.errors",
    "Recipe": "ecgjax.training.recipe",
    "Record": "ecgjax.record",
    "Segments": "ecgjax.segments",
    "analyze": "ecgjax.analysis.api",
    "annotate": "ecgjax.widget",
    "atrial": "ecgjax.tasks.electrogram.api",
    "classify": "ecgjax.tasks.rhythm.api",
    "delineate": "ecgjax.tasks.delineation.api",
    "get_recipe": "ecgjax.tasks.registry",
    "load_model": "ecgjax.tasks.registry",
    "open_recording": "ecgjax.io",
    "pwaves": "ecgjax.tasks.pwave.api",
    "quality": "ecgjax.tasks.quality.api",
    "read": "ecgjax.io",
    "train": "ecgjax.training.trainer",
}
_MODULES = ("losses", "metrics", "models", "recipes")

__all__ = [
    "EcgjaxError",
    "Recipe",
    "Record",
    "Segments",
    "analyze",
    "annotate",
    "atrial",
    "classify",
    "delineate",
    "get_recipe",
    "load_model",
    "losses",
    "metrics",
    "models",
    "open_recording",
    "pwaves",
    "quality",
    "read",
    "recipes",
    "train",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"ecgjax.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'ecgjax' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
