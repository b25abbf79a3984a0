"""Band-limited resampling between any two rates. Sample `j` of the result is at `j / target` s."""

import math
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.lib.stride_tricks import sliding_window_view

from ecgjax.dsp.types import SignalLike
from ecgjax.record import Recording, checked_rate, padded_samples

_ZERO_CROSSINGS = 8
_KAISER_BETA = 6.0
_PHASES = 1024
_BLOCK = 2**13
_LONGEST_PATTERN = 256


def resample(signal: SignalLike, fs: float, target: float) -> Float[Array, "*batch new lead"]:
    """Resample from `fs` to `target` Hz with a Kaiser-windowed sinc, which also stops aliasing.

    The rates decide the result's shape, so they are static under `jit`.

    >>> resample(np.zeros((3600, 2)), 360, 250).shape
    (2500, 2)
    """
    step = checked_rate(fs) / checked_rate(target)
    if step == 1:
        return jnp.asarray(signal, jnp.float32)
    n = signal.shape[-2]
    index, phase = _positions(0, _resampled_length(n, step), step, n)
    return _interpolate(signal, index.astype(np.int32), phase, _kernels(step))


class Resampled:
    """A recording seen at another rate. Any range equals that part of `resample`'s result.

    It works on the host, so that records of any rate and length need no compilation.
    """

    def __init__(self, source: Recording, fs: float) -> None:
        self.name, self.leads, self.fs = source.name, source.leads, checked_rate(fs)
        self._source, self._step = source, source.fs / self.fs
        self.n_samples = _resampled_length(source.n_samples, self._step)

    def samples(self, start: int, stop: int) -> np.ndarray:
        if self._step == 1:
            return self._source.samples(start, stop)
        if start == stop:
            return np.empty((0, len(self.leads)), np.float32)
        # Outputs beyond the last input take its place, and so break the kernels' pattern.
        regular = int((self._source.n_samples - 1) / self._step) + 1
        regular = 0 if _band(self._step)[1] is None else regular
        cuts = sorted({*range(start, stop, _BLOCK), min(max(regular, start), stop), stop})
        return np.concatenate(
            [(self._tiled if b <= regular else self._gathered)(a, b) for a, b in pairwise(cuts)]
        )

    def _gathered(self, start: int, stop: int) -> np.ndarray:
        kernels = _kernels(self._step)
        half = kernels.shape[1] // 2
        index, phase = _positions(start, stop, self._step, self._source.n_samples)
        source = padded_samples(self._source, index[0] - half, index[-1] + half + 1).T
        around = sliding_window_view(source, 2 * half + 1, 1)[:, index - index[0]]
        nearest = around[..., half]
        difference = np.nan_to_num(around - nearest[..., None], copy=False)
        return (nearest + np.einsum("lnt,nt->ln", difference, kernels[phase])).T

    def _tiled(self, start: int, stop: int) -> np.ndarray:
        """The same as `_gathered`, as a matrix product."""
        step, half = self._step, _kernels(self._step).shape[1] // 2
        period, band = _band(step)
        assert band is not None
        width, outputs = band.shape
        first, last = start // outputs, -(-stop // outputs)
        low, high = first * period - half, (last - 1) * period - half + width
        source = padded_samples(self._source, low, high).T.astype(float, order="C")
        tiles = sliding_window_view(source, width, 1)[:, ::period].reshape(-1, width)
        result, gaps = tiles @ band, np.isnan(tiles)
        if (rows := gaps.any(1)).any():
            nearest = tiles[rows][:, _positions(0, outputs, step, 2**62)[0] + half]
            result[rows] = np.nan_to_num(tiles[rows]) @ band + nearest * (gaps[rows] @ band)
        joined = result.reshape(len(source), -1)[:, start - first * outputs :][:, : stop - start]
        return joined.T.astype(np.float32, order="C")


def _resampled_length(n: int, step: float) -> int:
    return max(1, math.ceil(n / step - 1e-6))


def _positions(start: int, stop: int, step: float, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Each output's nearest input, and its kernel. In float64: float32 drifts within minutes."""
    position = np.minimum(np.arange(start, stop) * step, n - 1)
    # A tie always goes up, whatever the rounding error, so that the pattern repeats.
    index = np.floor(position + 0.50001)
    return index.astype(np.int64), np.rint((position - index + 0.5) * _PHASES).astype(np.int32)


@lru_cache(maxsize=16)
def _kernels(step: float) -> np.ndarray:
    width = max(step, 1.0)
    half = math.ceil(_ZERO_CROSSINGS * width)
    distance = np.arange(-half, half + 1) - np.linspace(-0.5, 0.5, _PHASES + 1)[:, None]
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (distance / (half + 0.5)) ** 2))
    kernels = np.sinc(distance / width) * window
    return (kernels / kernels.sum(1, keepdims=True)).astype(np.float32)


@lru_cache(maxsize=16)
def _band(step: float) -> tuple[int, np.ndarray | None]:
    """Where the kernels repeat: after how many inputs, and the matrix that gives their outputs.

    In float64, and with columns that sum to 1, so that a flat line stays exactly flat.
    """
    ratio = Fraction(step).limit_denominator(_LONGEST_PATTERN)
    if abs(ratio - step) > 1e-15 * step:
        return 0, None
    repeats = math.ceil(32 / ratio.denominator)
    kernels, outputs = _kernels(step).astype(float), repeats * ratio.denominator
    kernels[:, kernels.shape[1] // 2] += 1 - kernels.sum(1)
    index, phase = _positions(0, outputs, step, 2**62)
    band = np.zeros((index[-1] + kernels.shape[1], outputs))
    band[index[:, None] + np.arange(kernels.shape[1]), np.arange(outputs)[:, None]] = kernels[phase]
    return repeats * ratio.numerator, band


@jax.jit
def _interpolate(x: jax.Array, index: jax.Array, phase: jax.Array, kernels: jax.Array) -> jax.Array:
    half = kernels.shape[1] // 2
    x = jnp.pad(
        x.astype(jnp.float32),
        [(0, 0)] * (x.ndim - 2) + [(half, half), (0, 0)],
        constant_values=jnp.nan,
    )
    around = jax.vmap(
        lambda first: jax.lax.dynamic_slice_in_dim(x, first, 2 * half + 1, x.ndim - 2), out_axes=-3
    )(index)
    # Working on differences from the nearest sample keeps a large offset exact, and lets that
    # sample stand in for those in a gap or beyond the ends.
    nearest = around[..., half, :]
    difference = around - nearest[..., None, :]
    difference = jnp.where(jnp.isfinite(difference), difference, 0)
    return nearest + (difference * kernels[phase][..., None]).sum(-2)
