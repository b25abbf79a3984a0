"""What every delineation recipe has."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp

from ecgjax.inference.chunking import Chunking
from ecgjax.inference.model import Model
from ecgjax.losses import partial_label_loss
from ecgjax.tasks.delineation.data.targets import CLASSES, UNKNOWN, as_sets
from ecgjax.training.examples import TrainingData
from ecgjax.training.recipe import Forward, Mean, Recipe

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class DelineationRecipe(Recipe):
    task = "delineation"

    fs: float = 250.0
    data: tuple[str, ...] = ()
    """Data sets by name, folders of annotated records, or `simulated`."""
    simulated_records: int = 104

    @abstractmethod
    def logits(self, forward: Forward, signal: jax.Array) -> jax.Array:
        """From `(batch, time, lead)` at `fs`, NaN in gaps, to `(batch, time, lead, class)`."""

    @abstractmethod
    def chunking(self) -> Chunking: ...

    def describe(self, model: Model, data: TrainingData) -> dict[str, Any]:
        return {"labels": list(CLASSES)}

    def evaluate(self, model: Model, split: str) -> dict[str, "pd.DataFrame"]:
        from ecgjax.tasks.delineation.evaluation import evaluate

        return evaluate(model, split)


def sample_scores(
    logits: jax.Array, bits: jax.Array, weight: jax.Array | float = 1.0
) -> dict[str, Mean]:
    """The loss and the share of errors over the samples about which something is known."""
    allowed, known = as_sets(bits), bits != UNKNOWN
    right = jnp.where(allowed, logits, -jnp.inf).max(-1) == logits.max(-1)
    return {
        "loss": Mean.of(partial_label_loss(logits, allowed), known * weight),
        "error": Mean.of(~right, known),
    }
