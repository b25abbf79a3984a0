"""A small network that labels each beat of a sequence from the beats around it."""

import flax.linen as nn
import jax.numpy as jnp
from jaxtyping import Array, Float

from ecgjax.models.layers import Dropout


class BeatSequence(nn.Module):
    """Dilated convolutions over each beat's features.

    A beat whose first feature is NaN is absent, and acts exactly as the array's end does.
    """

    classes: int
    width: int = 48
    dilations: tuple[int, ...] = (1, 2, 4)
    dropout: float = 0.1

    @property
    def reach(self) -> int:
        """How many beats to either side can change an output."""
        return 2 * sum(self.dilations)

    @nn.compact
    def __call__(
        self, features: Float[Array, "batch beat feature"], train: bool = False
    ) -> Float[Array, "batch beat classes"]:
        present = jnp.isfinite(features[..., :1])
        x = nn.gelu(nn.Dense(2 * self.width)(jnp.nan_to_num(features)))
        x = nn.Dense(self.width)(Dropout(self.dropout)(x, train))
        for dilation in self.dilations:
            normal = nn.LayerNorm()(x) * present
            mixed = nn.gelu(nn.Conv(self.width, (5,), kernel_dilation=dilation)(normal))
            x += nn.Dense(self.width)(Dropout(self.dropout)(mixed, train))
        return nn.Dense(self.classes, kernel_init=nn.initializers.zeros)(nn.LayerNorm()(x))
