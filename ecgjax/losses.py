"""Losses, per element and unreduced."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float


def partial_label_loss(
    logits: Float[Array, "*shape classes"], allowed: Bool[Array, "*shape classes"]
) -> Float[Array, "*shape"]:
    """-log of the probability that the class is an allowed one (Jin and Ghahramani 2002).

    With one class allowed it is the cross-entropy, and with all it is 0: a sample that nobody
    marked teaches nothing.

    >>> partial_label_loss(jnp.zeros(4), jnp.array([True, True, False, False])).round(3)
    Array(0.693, dtype=float32)
    """
    everything = jax.nn.logsumexp(logits, -1)
    return everything - jax.nn.logsumexp(jnp.where(allowed, logits, -1e9), -1)


def binary_cross_entropy(
    logits: Float[Array, "*shape"], target: Float[Array, "*shape"]
) -> Float[Array, "*shape"]:
    """optax's, which is imported late: it is slow to import, and inference does not need it."""
    import optax

    return optax.sigmoid_binary_cross_entropy(logits, target)
