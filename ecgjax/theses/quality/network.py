"""Koleda's four window networks, each with its preprocessing."""

import math
from dataclasses import dataclass

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np

from ecgjax import dsp
from ecgjax.errors import InputError
from ecgjax.inference.chunking import Chunking
from ecgjax.inference.design import Forward
from ecgjax.models.window_scorers import OmniScale, VariedWindowLSTM, WindowCNN
from ecgjax.pipeline.designs import QualityDesign

_SETTLING_S = 20.0
"""After this long, the high-pass filter has forgotten a chunk's end."""


@dataclass(frozen=True, kw_only=True)
class WindowDesign(QualityDesign):
    """Scores whole windows, and averages the scores of those that overlap."""

    frame = 10

    fs: float = 250.0
    window_s: float = 2.0
    stride_s: float = 1.0
    clean: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0.1 <= self.stride_s <= self.window_s:
            raise InputError(
                f"a stride of {self.stride_s:g} s; give 0.1 s up to {self.window_s:g} s"
            )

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


@dataclass(frozen=True, kw_only=True)
class WindowCNNDesign(WindowDesign):
    """Koleda's CNN."""

    filters: int = 10
    kernel: int = 5
    pool: int = 7
    blocks: int = 2
    convs: int = 2
    dense: tuple[int, ...] = (100,)

    def network(self) -> nn.Module:
        return WindowCNN(self.filters, self.kernel, self.pool, self.blocks, self.convs, self.dense)


@dataclass(frozen=True, kw_only=True)
class WindowLSTMDesign(WindowDesign):
    """Koleda's LSTM."""

    units: tuple[int, ...] = (50,)
    dense: tuple[int, ...] = (100,)
    gain: float = 1.0
    """Of the input, in mV. The CNNs' batch normalisation finds a scale by itself."""
    samples_a_step: int = 1
    pooled: bool = False
    """The largest of each unit's outputs goes to the dense layers, in place of its last."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.samples_a_step < 1 or self._size % self.samples_a_step:
            raise InputError(f"give a samples_a_step that divides the window's {self._size}")

    def network(self) -> nn.Module:
        return VariedWindowLSTM(self.units, self.dense, self.gain, self.samples_a_step, self.pooled)


@dataclass(frozen=True, kw_only=True)
class OmniScaleDesign(WindowDesign):
    """Koleda's Omni-Scale CNN."""

    filters: int = 2
    largest_share: float = 0.25

    def network(self) -> nn.Module:
        return OmniScale(self.filters, self.largest_share)
