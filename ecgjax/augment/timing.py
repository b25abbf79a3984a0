"""Augmentations that move samples in time. Defaults are from Hejč (2023)."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PyTree

from ecgjax.augment.base import Pair, Transform, uniform


@dataclass(frozen=True, kw_only=True)
class _TimeMap(Transform):
    fill: float = 0.0
    """The signal where it comes from beyond the ends."""
    fill_label: int = 0

    def _read_at(self, position: Array, signal: Array, labels: PyTree) -> Pair:
        """Catmull-Rom interpolation of the signal, and the nearest label."""
        n = len(signal)
        index, nearest = jnp.floor(position).astype(int), jnp.rint(position).astype(int)
        inside = (nearest >= 0) & (nearest < n)

        def rows(values: Array, at: Array) -> Array:
            return values[jnp.clip(at, 0, n - 1)]

        def filled(values: Array, fill: float) -> Array:
            keep = inside.reshape(-1, *[1] * (values.ndim - 1))
            return jnp.where(keep, values, jnp.asarray(fill, values.dtype))

        a, b, c, d = (rows(signal, index + k) for k in (-1, 0, 1, 2))
        t = (position - index)[:, None]
        cubic = b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
        values = jnp.where(jnp.isnan(cubic), rows(signal, nearest), cubic)
        moved = jax.tree.map(lambda x: filled(rows(x, nearest), self.fill_label), labels)
        return filled(values, self.fill), moved


@dataclass(frozen=True, kw_only=True)
class TimeStretch(_TimeMap):
    """Lengthen or shorten everything by up to the share `limit`, about the middle."""

    probability: float = 0.5
    limit: float = 0.2

    def apply(self, key: Array, signal: Float[Array, "time lead"], labels: PyTree) -> Pair:
        middle = (len(signal) - 1) / 2
        factor = uniform(key, (1 - self.limit, 1 + self.limit))
        return self._read_at(middle + (jnp.arange(len(signal)) - middle) / factor, signal, labels)


@dataclass(frozen=True, kw_only=True)
class TimeShift(_TimeMap):
    """Shift by whole samples, up to the share `limit` of the length."""

    probability: float = 0.8
    limit: float = 0.9

    def apply(self, key: Array, signal: Float[Array, "time lead"], labels: PyTree) -> Pair:
        n = len(signal)
        shift = jnp.rint(n * uniform(key, (-self.limit, self.limit))).astype(int)

        # A slice and not `_read_at`, which XLA fuses with a stretch before it into one slow loop.
        def moved(values: Array, fill: float) -> Array:
            padding = [(n, n)] + [(0, 0)] * (values.ndim - 1)
            padded = jnp.pad(values, padding, constant_values=jnp.asarray(fill, values.dtype))
            return jax.lax.dynamic_slice_in_dim(padded, (n - shift).clip(0, 2 * n), n)

        return moved(signal, self.fill), jax.tree.map(lambda x: moved(x, self.fill_label), labels)


@dataclass(frozen=True, kw_only=True)
class TimeReverse(Transform):
    """Play backward."""

    probability: float = 0.5

    def apply(self, key: Array, signal: Float[Array, "time lead"], labels: PyTree) -> Pair:
        return jax.tree.map(lambda x: x[::-1], (signal, labels))
