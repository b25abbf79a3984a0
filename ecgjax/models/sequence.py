"""Small networks that give each beat its type and its rhythm, from the beats around it."""

import flax.linen as nn
import jax.numpy as jnp
from jaxtyping import Array, Float

from ecgjax.models.flat_layers import conv, dense
from ecgjax.models.layers import Dropout

_TAPS = 5


class SequenceModel(nn.Module):
    """An ensemble, each of whose `members` is dilated convolutions over the beats' features.

    A beat whose first feature is NaN is absent, and acts exactly as the array's end does.
    """

    types: int
    rhythms: int
    width: int = 48
    dilations: tuple[int, ...] = (1, 2, 4, 8, 1)
    dropout: float = 0.1
    members: int = 1

    @property
    def reach(self) -> int:
        """How many beats to either side can change an output."""
        return _TAPS // 2 * sum(self.dilations)

    @nn.compact
    def __call__(
        self, features: Float[Array, "batch beat feature"], train: bool = False
    ) -> tuple[Float[Array, "batch beat member types"], Float[Array, "batch beat member rhythms"]]:
        present = jnp.isfinite(features[..., :1])
        features = jnp.where(present, features, 0)
        sizes = self.types + self.rhythms, self.width, self.dilations, self.dropout
        members = [_Member(*sizes, name=member_name(own)) for own in range(self.members)]
        logits = jnp.stack([member(features, present, train) for member in members], -2)
        return logits[..., : self.types], logits[..., self.types :]


def member_name(number: int) -> str:
    return f"member_{number}"


class _Member(nn.Module):
    outputs: int
    width: int
    dilations: tuple[int, ...]
    dropout: float

    @nn.compact
    def __call__(self, features: Array, present: Array, train: bool) -> Array:
        def dropped(x: Array) -> Array:
            """Whole channels, since neighbouring beats would make up for single values."""
            return x * Dropout(self.dropout)(jnp.ones_like(x[:, :1]), train)

        x = nn.relu(dense(2 * self.width, name="features")(features))
        x = dense(self.width)(dropped(x))
        for dilation in self.dilations:
            mixed = nn.relu(conv(self.width, _TAPS, dilation)(nn.RMSNorm()(x) * present))
            x += dense(self.width)(dropped(mixed))
        return dense(self.outputs, kernel_init=nn.initializers.zeros, name="head")(nn.RMSNorm()(x))
