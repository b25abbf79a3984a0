"""Band-limited resampling between any two rates. Sample `j` of the result is at `j / target` s."""

import math
from functools import lru_cache

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ecgjax.dsp.types import SignalLike
from ecgjax.record import Recording, checked_rate, padded_samples

_ZERO_CROSSINGS = 8
_KAISER_BETA = 6.0
_PHASES = 1024
# Ten seconds at 125 Hz just fit, and longer recordings run no slower for it.
_BLOCK = 1280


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

    It works in blocks of one size, so records of any length share a compilation.
    """

    def __init__(self, source: Recording, fs: float) -> None:
        self.name, self.leads, self.fs = source.name, source.leads, checked_rate(fs)
        self._source, self._step = source, source.fs / self.fs
        self.n_samples = _resampled_length(source.n_samples, self._step)

    def samples(self, start: int, stop: int) -> np.ndarray:
        if self._step == 1:
            return self._source.samples(start, stop)
        kernels = _kernels(self._step)
        half = kernels.shape[1] // 2
        span = math.ceil(_BLOCK * self._step) + 2 * half + 2
        blocks = max(1, math.ceil((stop - start) / _BLOCK))
        index, phase = _positions(
            start, start + blocks * _BLOCK, self._step, self._source.n_samples
        )
        index, phase = index.reshape(blocks, _BLOCK), phase.reshape(blocks, _BLOCK)
        firsts = index[:, 0] - half
        source = padded_samples(self._source, int(firsts[0]), int(firsts[-1]) + span)
        pieces = [
            _interpolate(
                source[first - firsts[0] :][:span], (i - first).astype(np.int32), p, kernels
            )
            for first, i, p in zip(firsts, index, phase, strict=True)
        ]
        return np.concatenate(pieces)[: stop - start]


def _resampled_length(n: int, step: float) -> int:
    return max(1, math.ceil(n / step - 1e-6))


def _positions(start: int, stop: int, step: float, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Each output's nearest input, and its kernel. In float64: float32 drifts within minutes."""
    position = np.minimum(np.arange(start, stop) * step, n - 1)
    index = np.rint(position)
    return index.astype(np.int64), np.rint((position - index + 0.5) * _PHASES).astype(np.int32)


@lru_cache(maxsize=16)
def _kernels(step: float) -> np.ndarray:
    width = max(step, 1.0)
    half = math.ceil(_ZERO_CROSSINGS * width)
    distance = np.arange(-half, half + 1) - np.linspace(-0.5, 0.5, _PHASES + 1)[:, None]
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (distance / (half + 0.5)) ** 2))
    kernels = np.sinc(distance / width) * window
    return (kernels / kernels.sum(1, keepdims=True)).astype(np.float32)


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
