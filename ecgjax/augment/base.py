"""What all augmentations share: a probability of being applied, and composition."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PyTree

from ecgjax.errors import InputError

Pair = tuple[Float[Array, "time lead"], PyTree]


@dataclass(frozen=True, kw_only=True)
class Transform(ABC):
    """A change made with this `probability`, drawn for the record or else for each lead."""

    probability: float = 1.0
    per_lead: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if not 0 <= self.probability <= 1:
            raise InputError(f"a probability of {self.probability}; give one from 0 to 1")

    @abstractmethod
    def apply(self, key: Array, signal: Float[Array, "time lead"], labels: PyTree) -> Pair:
        """The change itself, always made."""

    def __call__(
        self, key: Array, signal: Float[Array, "time lead"], labels: PyTree = None
    ) -> Pair:
        signal, labels = jnp.asarray(signal, jnp.float32), jax.tree.map(jnp.asarray, labels)
        if self.probability == 0:
            return signal, labels
        choice_key, key = jax.random.split(key)
        changed, moved = self.apply(key, signal, labels)
        shape = signal.shape[-1:] if self.per_lead else ()
        chosen = jax.random.bernoulli(choice_key, float(self.probability), shape)
        if not self.per_lead:
            labels = jax.tree.map(lambda new, old: jnp.where(chosen, new, old), moved, labels)
        return jnp.where(chosen, changed, signal), labels


@dataclass(frozen=True)
class Compose(Transform):
    """Transforms one after another, each with a key of its own.

    >>> from ecgjax.augment import Gain, TimeStretch
    >>> augment = jax.jit(Compose((TimeStretch(), Gain())))
    >>> signal, labels = augment(jax.random.key(0), jnp.ones((500, 2)), jnp.zeros(500, int))
    """

    transforms: tuple[Transform, ...]

    def apply(self, key: Array, signal: Float[Array, "time lead"], labels: PyTree) -> Pair:
        for number, transform in enumerate(self.transforms):
            signal, labels = transform(jax.random.fold_in(key, number), signal, labels)
        return signal, labels


def uniform(key: Array, bounds: tuple[Any, Any], shape: tuple[int, ...] = ()) -> Array:
    return jax.random.uniform(key, shape, minval=bounds[0], maxval=bounds[1])
