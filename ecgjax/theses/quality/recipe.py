"""What the recipes that learn grades share: their data, and the choice of thresholds."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import jax
import numpy as np

from ecgjax.errors import DataError
from ecgjax.evaluation.grades import search_thresholds
from ecgjax.inference.chunking import full_precision
from ecgjax.inference.design import Forward
from ecgjax.inference.model import Model
from ecgjax.labels import GRADES
from ecgjax.pipeline.designs import QualityDesign
from ecgjax.pipeline.grades import Verdict
from ecgjax.pipeline.models import plain_delineator
from ecgjax.theses.quality.examples import ARRHYTHMIC, CONSTRUCTED, SIMULATED, graded_examples
from ecgjax.training.examples import Examples, TrainingData, concatenated, evaluation_batches
from ecgjax.training.recipe import Recipe


@dataclass(frozen=True, kw_only=True)
class QualityRecipe(QualityDesign, Recipe):
    beta: ClassVar[float]
    """Of the F-score by which the thresholds are chosen."""

    data: tuple[str, ...]
    """`butqdb`, `noise-marks`, graded folders, `arrhythmic`, `constructed` or `simulated`."""
    clean_strips: int = 3000
    """How many strips constructed data starts from; each is used three times."""

    @property
    @abstractmethod
    def example_size(self) -> int: ...

    @abstractmethod
    def judged(self, forward: Forward, batch: dict[str, jax.Array]) -> tuple[jax.Array, jax.Array]:
        """Scores `(batch, n)` and their true grades, 0 if unknown, to choose thresholds by."""

    def examples(self, split: str) -> tuple[Examples, dict[str, str]]:
        parts = {
            name: graded_examples(name, split, self.fs, self.example_size, self.clean_strips)
            for name in self.data
        }
        sources = {
            name: f"{part.size} {split} strips; {text}" for name, (part, text) in parts.items()
        }
        return concatenated([part for part, _ in parts.values()]), sources

    def frozen_models(self) -> tuple[Model, ...]:
        """The delineator grades the constructed strips."""
        return (
            (plain_delineator(),) if {CONSTRUCTED, ARRHYTHMIC, SIMULATED} & set(self.data) else ()
        )

    def load_data(self) -> TrainingData:
        train, sources = self.examples("train")
        return TrainingData(train, self.examples("val")[0], sources)

    def describe(self, model: Model, data: TrainingData) -> dict[str, Any]:
        scores, grades, _ = judge_examples(model, data.val)
        known = np.asarray(grades > 0)
        thresholds = search_thresholds(scores[known], grades[known], self.beta)
        return {
            "labels": list(GRADES),
            "thresholds": list(thresholds),
            "verdict": Verdict()._asdict(),
        }

    def evaluate(self, model: Model, split: str) -> dict[str, Any]:
        from ecgjax.theses.quality.evaluation import evaluate

        return evaluate(model, split)


def judge_examples(model: Model, examples: Examples) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Scores, true grades (0 if unknown) and patients, each `(example, n)`."""
    if not examples.size:
        raise DataError("the split has no graded segment; grade records of more patients")
    parts = []
    for batch, real in evaluation_batches(examples, 32):
        with full_precision():
            scores, grades = _judged(model.recipe, model.on_device, batch)
        patients = np.broadcast_to(batch["patient"][:, None], scores.shape)
        parts.append([np.asarray(values)[real] for values in (scores, grades, patients)])
    scores, grades, patients = map(np.concatenate, zip(*parts, strict=True))
    return scores, grades, patients


@jax.jit(static_argnums=0)
def _judged(recipe: QualityRecipe, variables: dict, batch: dict) -> tuple[jax.Array, jax.Array]:
    return recipe.judged(partial(recipe.network().apply, variables), batch)
