"""The four window models of Koleda (2023)."""

import math
from dataclasses import dataclass

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np

from ecgjax import dsp
from ecgjax.errors import InputError
from ecgjax.inference.chunking import Chunking
from ecgjax.models.window_scorers import OmniScale, WindowCNN, WindowLSTM
from ecgjax.tasks.quality.recipes.base import QualityRecipe
from ecgjax.training.optimizer import Optimizer
from ecgjax.training.recipe import Batch, Forward, Mean

_SETTLING_S = 20.0
"""After this long, the high-pass filter has forgotten a chunk's end."""


@dataclass(frozen=True, kw_only=True)
class WindowRecipe(QualityRecipe):
    """Regresses a window's worst grade, as 0, 0.5 or 1. Overlapping windows' scores are averaged.

    The bounds of the cyclic rate are open in the thesis, which takes them from a range test:
    `ecgjax tune RECIPE --range-test`. Unlike the thesis, a last, partial window covers the tail.
    """

    frame = 10
    beta = 0.5

    fs: float = 250.0
    data: tuple[str, ...] = ("butqdb",)
    window_s: float = 2.0
    stride_s: float = 1.0
    clean: bool = True
    epochs: int = 100
    steps_per_epoch: int = 500
    batch_size: int = 64
    patience: int = 25
    optimizer: Optimizer = Optimizer(learning_rate=3e-3, schedule="cyclic", lowest_rate=1e-4)  # noqa: RUF009

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0.1 <= self.stride_s <= self.window_s:
            raise InputError(
                f"a stride of {self.stride_s:g} s; give 0.1 s up to {self.window_s:g} s"
            )

    @property
    def example_size(self) -> int:
        """With room for the cleaning filter at both ends."""
        return self._size + 2 * round(2.5 * self.fs)

    @property
    def _size(self) -> int:
        return round(self.window_s * self.fs)

    @property
    def _stride(self) -> int:
        return round(self.stride_s * self.fs)

    def cleaned(self, signal: jax.Array) -> jax.Array:
        """Butterworth high-pass of order 5 at 0.5 Hz, then a mean over one period of 50 Hz."""
        if not self.clean:
            return signal
        period = round(self.fs / 50) | 1
        passed = dsp.filtfilt(signal, dsp.butterworth(self.fs, low=0.5, order=5))
        return dsp.fir_filter(passed, np.full(period, 1 / period))

    def scores(self, forward: Forward, signal: jax.Array) -> jax.Array:
        batch, time, leads = signal.shape
        cut = dsp.windows(self.cleaned(signal), self._size, self._stride).swapaxes(2, 3)
        score = jax.nn.sigmoid(forward(jnp.nan_to_num(cut).reshape(-1, self._size, 1)))
        # A window with a gap counts only where no whole one reaches.
        present = jnp.isfinite(cut).mean(-1)
        weight = jnp.where(present == 1, 1, 1e-4 * present)
        terms = jnp.stack([score.reshape(weight.shape) * weight, weight], -1)
        covered = self._stride * np.arange(cut.shape[1])[:, None] + np.arange(self._size)
        sums = jnp.zeros((batch, time, leads, 2)).at[:, covered].add(terms[:, :, None], mode="drop")
        return sums[..., 0] / jnp.maximum(sums[..., 1], 1e-12)

    def chunking(self) -> Chunking:
        context = self._size + round(_SETTLING_S * self.fs)
        return Chunking(self.fs, context, math.lcm(self._stride, self.frame))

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
class CNN2sRecipe(WindowRecipe):
    """Koleda's CNN on 2 s. The depths are open: two blocks of two convolutions, one dense layer.

    `ecgjax train quality-cnn2s` needs BUT QDB's signals; reports/quality has its score on
    constructed grades, after about a minute on one core.
    """

    name = "quality-cnn2s"

    filters: int = 10
    kernel: int = 5
    pool: int = 7
    blocks: int = 2
    convs: int = 2
    dense: tuple[int, ...] = (100,)

    def network(self) -> nn.Module:
        return WindowCNN(self.filters, self.kernel, self.pool, self.blocks, self.convs, self.dense)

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
class LSTM2sRecipe(WindowRecipe):
    """Koleda's LSTM on 2 s. The size is open: one layer of 50. Scores are in reports/quality."""

    name = "quality-lstm2s"

    units: tuple[int, ...] = (50,)
    dense: tuple[int, ...] = (100,)

    def network(self) -> nn.Module:
        return WindowLSTM(self.units, self.dense)

    def search_space(self) -> dict[str, str]:
        return super().search_space() | {
            "units": "50|100|200|100,50|100,100,50",
            "dense": "50|100|300|100,50",
        }


@dataclass(frozen=True, kw_only=True)
class OS2sRecipe(WindowRecipe):
    """Koleda's Omni-Scale CNN on 2 s. The filters are open: two a size. See reports/quality."""

    name = "quality-os2s"

    filters: int = 2
    largest_share: float = 0.25

    def network(self) -> nn.Module:
        return OmniScale(self.filters, self.largest_share)

    def search_space(self) -> dict[str, str]:
        return super().search_space() | {"filters": "1..4"}
