"""The four window models of Koleda (2023)."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp

from ecgjax.inference.design import Forward
from ecgjax.tasks.quality.network import (
    OmniScaleDesign,
    WindowCNNDesign,
    WindowDesign,
    WindowLSTMDesign,
)
from ecgjax.tasks.quality.recipes.base import QualityRecipe
from ecgjax.training.optimizer import Optimizer
from ecgjax.training.recipe import Batch, Mean


@dataclass(frozen=True, kw_only=True)
class WindowRecipe(WindowDesign, QualityRecipe):
    """Regresses a window's worst grade, as 0, 0.5 or 1. Overlapping windows' scores are averaged.

    The bounds of the cyclic rate are open in the thesis, which takes them from a range test:
    `ecgjax tune RECIPE --range-test`. Unlike the thesis, a last, partial window covers the tail.
    """

    beta = 0.5

    data: tuple[str, ...] = ("butqdb",)
    epochs: int = 100
    steps_per_epoch: int = 500
    batch_size: int = 64
    patience: int = 25
    optimizer: Optimizer = Optimizer(learning_rate=3e-3, schedule="cyclic", lowest_rate=1e-4)  # noqa: RUF009

    @property
    def example_size(self) -> int:
        """With room for the cleaning filter at both ends."""
        return self._size + 2 * round(2.5 * self.fs)

    def judged(self, forward: Forward, batch: Batch) -> tuple[jax.Array, jax.Array]:
        middle = slice((self.example_size - self._size) // 2, (self.example_size + self._size) // 2)
        window, levels = self.cleaned(batch["signal"])[:, middle], batch["levels"][:, middle]
        known = jnp.isfinite(levels + window).all((1, 2))
        worst = known * (1 + (levels >= 0.5).sum(-1).max(1))
        return jax.nn.sigmoid(forward(jnp.nan_to_num(window)))[:, None], worst[:, None]

    def loss(self, forward: Forward, batch: Batch) -> dict[str, Mean]:
        score, grade = self.judged(forward, batch)
        return {"loss": Mean.of((score - (grade - 1) / 2) ** 2, grade > 0)}


@dataclass(frozen=True, kw_only=True)
class CNN2sRecipe(WindowCNNDesign, WindowRecipe):
    """Koleda's CNN on 2 s. The depths are open: two blocks of two convolutions, one dense layer.

    `ecgjax train quality-cnn2s` needs BUT QDB's signals; reports/quality has its score on
    constructed grades, after about a minute on one core.
    """

    name = "quality-cnn2s"

    def search_space(self) -> dict[str, str]:
        depths = {"blocks": "1..3", "convs": "1..3", "dense": "50|100|300|100,50|300,100,50"}
        return (
            super().search_space()
            | depths
            | {"filters": "10|20|50", "kernel": "3|5|7", "pool": "3|5|7"}
        )


@dataclass(frozen=True, kw_only=True)
class CNN5sRecipe(CNN2sRecipe):
    """Koleda's CNN on 5 s, with the depths of `quality-cnn2s`. Scores are in reports/quality."""

    name = "quality-cnn5s"

    window_s: float = 5.0
    filters: int = 50
    kernel: int = 3


@dataclass(frozen=True, kw_only=True)
class LSTM2sRecipe(WindowLSTMDesign, WindowRecipe):
    """Koleda's LSTM on 2 s. The size is open: one layer of 50. Scores are in reports/quality."""

    name = "quality-lstm2s"

    def search_space(self) -> dict[str, str]:
        return super().search_space() | {
            "units": "50|100|200|100,50|100,100,50",
            "dense": "50|100|300|100,50",
        }


@dataclass(frozen=True, kw_only=True)
class OS2sRecipe(OmniScaleDesign, WindowRecipe):
    """Koleda's Omni-Scale CNN on 2 s. The filters are open: two a size. See reports/quality."""

    name = "quality-os2s"

    def search_space(self) -> dict[str, str]:
        return super().search_space() | {"filters": "1..4"}
