"""What every quality recipe has."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import jax
import numpy as np

from ecgjax.inference.chunking import Chunking
from ecgjax.inference.model import Model
from ecgjax.training.examples import Examples, TrainingData, concatenated
from ecgjax.training.recipe import Forward, Recipe

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class QualityRecipe(Recipe):
    task = "quality"
    frame: ClassVar[int]
    """Scores are kept as means over this many samples."""
    beta: ClassVar[float]
    """Of the F-score by which the thresholds are chosen."""

    fs: float
    data: tuple[str, ...]
    """`butqdb`, folders of graded records, `constructed` or `simulated`."""
    clean_strips: int = 3000
    """How many strips constructed data starts from; each is used three times."""

    @property
    @abstractmethod
    def example_size(self) -> int: ...

    @abstractmethod
    def scores(self, forward: Forward, signal: jax.Array) -> jax.Array:
        """From `(batch, time, lead)` in mV, with NaN for gaps, to a score for each sample."""

    @abstractmethod
    def chunking(self) -> Chunking: ...

    @abstractmethod
    def judged(self, forward: Forward, batch: dict[str, jax.Array]) -> tuple[jax.Array, jax.Array]:
        """Scores `(batch, n)` and their true grades, 0 if unknown, to choose thresholds by."""

    def examples(self, split: str) -> tuple[Examples, dict[str, str]]:
        from ecgjax.tasks.quality.data.examples import graded_examples

        parts = {
            name: graded_examples(name, split, self.fs, self.example_size, self.clean_strips)
            for name in self.data
        }
        sources = {
            name: f"{part.size} {split} strips; {text}" for name, (part, text) in parts.items()
        }
        return concatenated([part for part, _ in parts.values()]), sources

    def load_data(self) -> TrainingData:
        train, sources = self.examples("train")
        return TrainingData(train, self.examples("val")[0], sources)

    def describe(self, model: Model, data: TrainingData) -> dict[str, Any]:
        from ecgjax.tasks.quality.evaluation import judge_examples
        from ecgjax.tasks.quality.decoding import GRADES, Verdict, search_thresholds

        scores, grades, _ = judge_examples(model, data.val)
        known = np.asarray(grades > 0)
        thresholds = search_thresholds(scores[known], grades[known], self.beta)
        return {
            "labels": list(GRADES),
            "thresholds": list(thresholds),
            "verdict": Verdict()._asdict(),
        }

    def evaluate(self, model: Model, split: str) -> dict[str, "pd.DataFrame"]:
        from ecgjax.tasks.quality.evaluation import evaluate

        return evaluate(model, split)
