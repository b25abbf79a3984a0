"""The Conv-BiLSTM of Malina (2021), with the self-attention that the thesis planned."""

import flax.linen as nn
import jax.numpy as jnp
from jaxtyping import Array, Float

from ecgjax.models.layers import batch_norm
from ecgjax.models.lstm import LSTM


class ConvBiLSTM(nn.Module):
    classes: int
    width: int = 64
    kernel: int = 9
    attention: bool = False

    @nn.compact
    def __call__(
        self, x: Float[Array, "batch time channel"], train: bool = False
    ) -> Float[Array, "batch time classes"]:
        x = nn.relu(batch_norm(nn.Conv(self.width, (self.kernel,))(x), train))
        x = self._both_ways(x)
        if self.attention:
            query, key, value = jnp.split(nn.Dense(3 * (self.width // 2))(x), 3, -1)
            weights = nn.softmax(query @ key.swapaxes(1, 2) / key.shape[-1] ** 0.5)
            # Added to its input: attention alone averages over time, and loses where a sample is.
            x += nn.Dense(x.shape[-1], kernel_init=nn.initializers.zeros)(weights @ value)
        return nn.Dense(self.classes)(self._both_ways(x))

    def _both_ways(self, x: Array) -> Array:
        return jnp.concatenate([LSTM(self.width)(x), LSTM(self.width, reverse=True)(x)], -1)
