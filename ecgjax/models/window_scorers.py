"""The networks of Koleda (2023), which give one logit for a window of one lead."""

from typing import Any

import flax.linen as nn
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ecgjax.models.layers import Dropout, batch_norm
from ecgjax.models.lstm import LSTM

_LONG_KERNEL = 32
"""From this many taps on, a convolution is quicker as a product of spectra."""
_FFT_BLOCK = 64


def _dense_head(x: Array, widths: tuple[int, ...], train: bool) -> Array:
    for width in widths:
        x = Dropout(0.5)(nn.leaky_relu(nn.Dense(width)(x)), train)
    return nn.Dense(1, kernel_init=nn.initializers.zeros)(x)[:, 0]


class WindowCNN(nn.Module):
    filters: int = 10
    kernel: int = 5
    pool: int = 7
    blocks: int = 2
    convs: int = 2
    dense: tuple[int, ...] = (100,)

    @nn.compact
    def __call__(
        self, x: Float[Array, "batch time 1"], train: bool = False
    ) -> Float[Array, " batch"]:
        for _ in range(self.blocks):
            for _ in range(self.convs):
                x = batch_norm(nn.Conv(self.filters, (self.kernel,), use_bias=False)(x), train)
                x = Dropout(0.1)(nn.leaky_relu(x), train)
            x = jnp.pad(x, ((0, 0), (0, -x.shape[1] % self.pool), (0, 0)), "edge")
            x = x.reshape(len(x), -1, self.pool, self.filters).max(2)
        return _dense_head(x.reshape(len(x), -1), self.dense, train)


class WindowLSTM(nn.Module):
    units: tuple[int, ...] = (50,)
    dense: tuple[int, ...] = (100,)

    @nn.compact
    def __call__(
        self, x: Float[Array, "batch time 1"], train: bool = False
    ) -> Float[Array, " batch"]:
        x = self._steps(x)
        for units in self.units:
            x = LSTM(units)(x)
        return _dense_head(self._summary(x), self.dense, train)

    def _steps(self, window: Array) -> Array:
        return window

    def _summary(self, outputs: Array) -> Array:
        return outputs[:, -1]


class VariedWindowLSTM(WindowLSTM):
    """With changes that the thesis does not have. Its defaults make none."""

    gain: float = 1.0
    samples_a_step: int = 1
    pooled: bool = False

    def _steps(self, window: Array) -> Array:
        return self.gain * window.reshape(len(window), -1, self.samples_a_step)

    def _summary(self, outputs: Array) -> Array:
        return outputs.max(1) if self.pooled else outputs[:, -1]


class OmniScale(nn.Module):
    """Parallel convolutions whose sizes, 1 and the primes, add up to any (Tang et al. 2022)."""

    filters: int = 2
    """For each size, in the first two layers."""
    largest_share: float = 0.25
    """Of the window: sizes stay under this."""

    @nn.compact
    def __call__(
        self, x: Float[Array, "batch time 1"], train: bool = False
    ) -> Float[Array, " batch"]:
        limit = max(3, int(np.ceil(x.shape[1] * self.largest_share)))
        sizes = [n for n in range(1, limit) if all(n % k for k in range(2, n))]
        for layer, filters in ((sizes, self.filters), (sizes, self.filters), ([1, 2], 16)):
            x = nn.leaky_relu(batch_norm(_parallel_convs(x, layer, filters), train))
        return nn.Dense(1, kernel_init=nn.initializers.zeros)(x.mean(1))[:, 0]


def _parallel_convs(x: Array, sizes: list[int], filters: int) -> Array:
    """As one convolution whose kernel is masked, which is far quicker than many narrow ones."""
    size_of = np.repeat(sizes, filters)
    taps = np.arange(sizes[-1])[:, None, None] - (sizes[-1] - 1) // 2 + (size_of - 1) // 2
    mask = np.broadcast_to((taps >= 0) & (taps < size_of), (sizes[-1], x.shape[-1], len(size_of)))
    return nn.Conv(
        len(size_of),
        (sizes[-1],),
        use_bias=False,
        mask=jnp.asarray(mask, x.dtype),
        conv_general_dilated=_conv_by_fft if sizes[-1] >= _LONG_KERNEL else None,
    )(x)


def _conv_by_fft(x: Array, kernel: Array, *_: Any, **__: Any) -> Array:
    """`lax.conv_general_dilated` for `SAME` padding and no stride, at a cost free of the size."""
    time, taps = x.shape[1], len(kernel)
    size = _FFT_BLOCK * -(-(time + taps - 1) // _FFT_BLOCK)
    signals = jnp.fft.rfft(x.astype(jnp.float32), size, axis=1)
    responses = jnp.fft.rfft(kernel[::-1].astype(jnp.float32), size, axis=0)
    full = jnp.fft.irfft(jnp.einsum("bfi,fio->bfo", signals, responses), size, axis=1)
    return full[:, taps // 2 : taps // 2 + time].astype(x.dtype)
