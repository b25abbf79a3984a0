"""A classifier small enough to be trained dozens of times on a CPU."""

import flax.linen as nn
import jax.numpy as jnp
from jaxtyping import Array, Float

from ecgjax.models.layers import batch_norm


def folded(x: Array, factor: int) -> Array:
    """Each `factor` samples as the channels of one, with zeros after the end.

    A convolution of this is a strided one, whose gradient a CPU works out far sooner.
    """
    x = jnp.pad(x, ((0, 0), (0, -x.shape[1] % factor), (0, 0)))
    return x.reshape(len(x), -1, factor * x.shape[-1])


class StridedClassifier(nn.Module):
    """Convolutions that shorten time by 4 and then by 2 each, and their mean and maximum."""

    classes: int
    width: int = 32
    levels: int = 6

    @nn.compact
    def __call__(
        self, x: Float[Array, "batch time lead"], train: bool = False
    ) -> Float[Array, "batch classes"]:
        for level in range(self.levels):
            # The late levels are short and so cheap, and their reach has to span several beats.
            conv = nn.Conv(self.width, (3 if level < 3 else 5,), use_bias=False)
            x = nn.relu(batch_norm(conv(folded(x, 2 if level else 4)), train))
        return nn.Dense(self.classes)(jnp.concatenate([x.mean(1), x.max(1)], -1))
