"""How a batch of any size lies on any number of devices, with padding that changes nothing."""

import math
from collections.abc import Callable
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np

from ecgjax.models.whole_batch import DEVICE_AXIS, is_real


def laid_out(size: int, parts: int, devices: int) -> tuple[np.ndarray, np.ndarray]:
    """Each row's place in the batch, and whether it is real. Both are `(part, device, row)`.

    Which examples make a part does not depend on the devices. A part's padding comes at its end,
    and repeats its last example: zeros could give NaN, which no mask removes from a gradient.

    >>> laid_out(5, 1, 2)[0].tolist()
    [[[0, 1, 2], [3, 4, 4]]]
    """
    split = np.array_split(np.arange(size), min(parts, size))
    rows = np.arange(devices * math.ceil(len(split[0]) / devices)).reshape(devices, -1)
    places = np.stack([part[np.minimum(rows, len(part) - 1)] for part in split])
    return places, np.stack([rows < len(part) for part in split])


def norm_without_padding(method: Callable[..., Any], args: Any, kwargs: Any, context: Any) -> Any:
    """For `nn.intercept_methods`: every `nn.BatchNorm` takes its statistics from real examples.

    Its own `mask` will not do, since it weighs all devices alike, however little is real on one.
    """
    if not isinstance(context.module, nn.BatchNorm) or context.method_name != "__call__":
        return method(*args, **kwargs)

    def call(x: jax.Array, use_running_average: bool | None = None, *, mask: Any = None) -> Any:
        if use_running_average or context.module.use_running_average:
            return method(*args, **kwargs)
        return _normalized(context.module, x, is_real(x) & (True if mask is None else mask))

    return call(*args, **kwargs)


def _normalized(norm: nn.BatchNorm, x: jax.Array, counted: jax.Array) -> jax.Array:
    features = np.atleast_1d(norm.axis) % x.ndim
    others = tuple(axis for axis in range(x.ndim) if axis not in features)
    wide = x.astype(jnp.promote_types(x.dtype, jnp.float32))
    terms = (jnp.ones_like(wide), wide, wide**2)
    own = jnp.stack([jnp.where(counted, term, 0).sum(others, keepdims=True) for term in terms])
    count, total, squares = jax.lax.psum(own, DEVICE_AXIS)
    mean = total / count
    variance = jnp.maximum(squares / count - mean**2, 0)
    for name, value in (("mean", mean), ("var", variance)):
        running: Any = norm.get_variable("batch_stats", name)
        moved = norm.momentum * running + (1 - norm.momentum) * value.reshape(running.shape)
        norm.put_variable("batch_stats", name, moved)
    y = (wide - mean) * jax.lax.rsqrt(variance + norm.epsilon)
    if norm.use_scale:
        y *= norm.get_variable("params", "scale").reshape(mean.shape)
    if norm.use_bias:
        y += norm.get_variable("params", "bias").reshape(mean.shape)
    return y.astype(norm.dtype or y.dtype)
