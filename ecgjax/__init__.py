"""Deep learning on the ECG with JAX. For research, not diagnosis."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecgjax._moved import keep_old_paths
from ecgjax.version import __version__ as __version__

if TYPE_CHECKING:
    from ecgjax import recipes
    from ecgjax.errors import EcgjaxError
    from ecgjax.evaluation.score import score
    from ecgjax.io import open_recording, read
    from ecgjax.pipeline.analysis.verb import analyze
    from ecgjax.pipeline.embedding import embed, encoder_heads
    from ecgjax.pipeline.models import load_model
    from ecgjax.pipeline.verbs import atrial, classify, delineate, pwaves, quality
    from ecgjax.recipes.named import get_recipe
    from ecgjax.record import Record
    from ecgjax.segments import Segments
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
    "analyze": "ecgjax.pipeline.analysis.verb",
    "annotate": "ecgjax.widget",
    "atrial": "ecgjax.pipeline.verbs",
    "classify": "ecgjax.pipeline.verbs",
    "delineate": "ecgjax.pipeline.verbs",
    "embed": "ecgjax.pipeline.embedding",
    "encoder_heads": "ecgjax.pipeline.embedding",
    "get_recipe": "ecgjax.recipes.named",
    "load_model": "ecgjax.pipeline.models",
    "open_recording": "ecgjax.io",
    "pwaves": "ecgjax.pipeline.verbs",
    "quality": "ecgjax.pipeline.verbs",
    "read": "ecgjax.io",
    "score": "ecgjax.evaluation.score",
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
    "embed",
    "encoder_heads",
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
    "score",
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
