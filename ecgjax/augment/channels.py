"""Augmentations of whole leads. Defaults are from Hejč (2023)."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PyTree

from ecgjax.augment.base import Pair, Transform, uniform


@dataclass(frozen=True, kw_only=True)
class Invert(Transform):
    """Turn a lead upside down."""

    probability: float = 0.1
    per_lead = True

    def apply(self, key: Array, signal: Float[Array, "time lead"], labels: PyTree) -> Pair:
        return -signal, labels


@dataclass(frozen=True, kw_only=True)
class Gain(Transform):
    """Scale a lead by up to the share `limit`."""

    probability: float = 0.8
    limit: float = 0.2
    per_lead = True

    def apply(self, key: Array, signal: Float[Array, "time lead"], labels: PyTree) -> Pair:
        return signal * uniform(key, (1 - self.limit, 1 + self.limit), signal.shape[-1:]), labels


@dataclass(frozen=True, kw_only=True)
class ZeroLeads(Transform):
    """Replace a lead by `fill`. Its labels stay: the other leads still show the events."""

    probability: float = 0.1
    fill: float = 0.0
    per_lead = True

    def apply(self, key: Array, signal: Float[Array, "time lead"], labels: PyTree) -> Pair:
        return jnp.full_like(signal, self.fill), labels


@dataclass(frozen=True, kw_only=True)
class SwapNeighbours(Transform):
    """Swap two neighbouring leads among those from column `first` on, with their own labels."""

    probability: float = 0.2
    first: int = 0

    def apply(self, key: Array, signal: Float[Array, "time lead"], labels: PyTree) -> Pair:
        n = signal.shape[1]
        if n - self.first < 2:
            return signal, labels
        left, column = jax.random.randint(key, (), self.first, n - 1), jnp.arange(n)
        order = column + (column == left) - (column == left + 1)
        return jax.tree.map(lambda x: x[:, order] if x.ndim > 1 else x, (signal, labels))
