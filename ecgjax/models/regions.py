"""Position codes, regions and bags (Hejč 2023), as pure functions of `(batch, time, ...)`."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Shaped


def position_codes(
    length: int, channels: int, base: float = 5000.0
) -> Float[Array, "length channels"]:
    """sin(t / base^(2i / channels)) in channel 2i, its cosine in 2i + 1 (Vaswani et al. 2017)."""
    channel = np.arange(channels)
    angles = np.arange(length)[:, None] / base ** (channel // 2 * 2 / channels)
    return jnp.asarray(np.where(channel % 2, np.cos(angles), np.sin(angles)), jnp.float32)


def regions(
    x: Shaped[Array, "batch time *rest"], size: int = 3, overlap: int = 1
) -> Shaped[Array, "batch region size *rest"]:
    """Whole regions of `size` samples, each sharing `overlap` with the next.

    >>> regions(jnp.arange(6)[None])[0].tolist()
    [[0, 1, 2], [2, 3, 4]]
    """
    step = size - overlap
    stop = step * ((x.shape[1] - size) // step) + 1
    return jnp.stack([x[:, first : first + stop : step] for first in range(size)], 2)


def bag_maximum(x: Shaped[Array, "batch time"], size: int) -> Shaped[Array, "batch bag"]:
    """Multiple-instance pooling: a bag is as positive as its most positive sample.

    The last bag may be short. The maximum of logits is the logit of the sigmoids' maximum.
    """
    return jnp.pad(x, ((0, 0), (0, -x.shape[1] % size)), "edge").reshape(len(x), -1, size).max(-1)
