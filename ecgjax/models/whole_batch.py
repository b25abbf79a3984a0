"""For a layer or a loss that looks across examples: the whole batch, without its padding.

The trainer spreads a batch over the devices in order, and fills the last of them with copies of a
real example. A loss that scores each example by itself needs nothing from here.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import jax
import jax.numpy as jnp
from jaxtyping import Array

from ecgjax.errors import TrainingError

DEVICE_AXIS = "devices"
"""The axis over which the trainer maps. With `train=True`, a model has to run under it."""

# Set only while a step is traced, like the axis itself, so that no network has to pass a mask on.
_real: ContextVar[Array | None] = ContextVar("real", default=None)


@contextmanager
def real_examples(mask: Array) -> Iterator[None]:
    """Within this, `mask` says which of this device's examples are not padding."""
    token = _real.set(mask)
    try:
        yield
    finally:
        _real.reset(token)


def is_real(x: Array) -> Array:
    """False for the rows of `x` that are padding, in a shape that broadcasts to `x`.

    An example may have several rows one after another, as when its leads are folded into the batch.
    """
    mask = _real.get()
    if mask is None:
        mask = jnp.ones(len(x), bool)
    if len(x) % len(mask):
        raise TrainingError(
            f"cannot find a device's {len(mask)} examples in an array of shape {x.shape}; "
            "keep the batch on the first axis"
        )
    return jnp.repeat(mask, len(x) // len(mask)).reshape(-1, *[1] * (x.ndim - 1))


def batch_sum(x: Array) -> Array:
    """The sum of all of `x`, which is `(batch, ...)`, over the real examples of all devices."""
    if _real.get() is None:
        return x.sum()
    return jax.lax.psum(jnp.where(is_real(x), x, 0).sum(), DEVICE_AXIS)


def previous_example(x: Array) -> Array:
    """`jnp.roll(x, 1, 0)` of the whole batch: the first example gets the last real one's row."""
    if _real.get() is None:
        return jnp.roll(x, 1, 0)
    every, count = jax.lax.all_gather(x, DEVICE_AXIS, tiled=True), batch_sum(jnp.ones(len(x), int))
    return every[(own_rows(len(x)) - 1) % jnp.maximum(count, 1)]


def own_rows(count: int) -> Array:
    """Where this device's `count` rows are among those of all devices."""
    return jax.lax.axis_index(DEVICE_AXIS) * count + jnp.arange(count)
