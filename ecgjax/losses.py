"""Losses, per element and unreduced."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from ecgjax.models.whole_batch import is_real

__all__ = ["binary_cross_entropy", "focal_tversky", "local_contrastive", "partial_label_loss"]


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


def focal_tversky(
    probability: Float[Array, "*batch time"],
    target: Float[Array, "*batch time"],
    alpha: Array | float,
    beta: Array | float,
    gamma: Array | float,
) -> Float[Array, "*batch"]:
    """(1 - TP / (TP + α FN + β FP))^γ (Abraham and Khan 2019). Dice is 0.5, 0.5, 1.

    One true positive is added, so that finding nothing where there is nothing costs nothing.

    >>> focal_tversky(jnp.array([1.0, 1.0, 0.0]), jnp.array([1.0, 0.0, 1.0]), 0.5, 0.5, 1).round(3)
    Array(0.333, dtype=float32)
    """
    hits = (probability * target).sum(-1)
    errors = alpha * (target.sum(-1) - hits) + beta * (probability.sum(-1) - hits)
    # The slope of a root is infinite at 0.
    return (errors / (hits + 1 + errors) + 1e-6) ** gamma


def local_contrastive(
    vectors: Float[Array, "batch region width"],
    classes: Int[Array, "batch region"],
    temperature: float = 0.15,
    axis_name: str | None = None,
) -> tuple[Float[Array, "batch region"], Bool[Array, "batch region"]]:
    """Each region's supervised contrastive loss (Khosla et al. 2020), and whether it is an anchor.

    Class 0 is background, which is no anchor, so its pairs are free (Hejč 2023). A negative class
    takes no part. An anchor is drawn to the other regions of its class in the whole batch, on all
    devices along `axis_name`, and away from the rest. One with no such partner has a loss of 0.
    The examples with which the trainer pads a batch take no part either.
    """
    classes = jnp.where(is_real(classes), classes, -1)
    own = vectors * jax.lax.rsqrt((vectors**2).sum(-1, keepdims=True) + 1e-12)
    every, labels = own.reshape(-1, own.shape[-1]), classes.ravel()
    places = jnp.arange(labels.size).reshape(classes.shape)
    if axis_name:
        places += jax.lax.axis_index(axis_name) * labels.size
        every, labels = jax.lax.all_gather((every, labels), axis_name, tiled=True)

    # An example at a time and worked out anew for the gradient, so that all pairs are never held.
    @jax.checkpoint
    def of_example(example: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        anchors, kinds, selves = example
        similarity = anchors @ every.T / temperature
        others = (labels >= 0) & (jnp.arange(len(labels)) != selves[:, None])
        partners = others & (labels == kinds[:, None]) & (kinds[:, None] > 0)
        count = partners.sum(1)
        attraction = jnp.where(partners, similarity, 0).sum(1) / jnp.maximum(count, 1)
        everything = jax.nn.logsumexp(jnp.where(others, similarity, -1e9), 1)
        return jnp.where(count > 0, everything - attraction, 0), count > 0

    return jax.lax.map(of_example, (own, classes, places))
