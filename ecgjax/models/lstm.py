"""An LSTM layer that keeps only the recurrent product inside its loop."""

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float


class LSTM(nn.Module):
    """The cell of `flax.linen.LSTMCell`, with all inputs projected at once before the loop."""

    features: int
    reverse: bool = False

    @nn.compact
    def __call__(
        self, x: Float[Array, "batch time channel"]
    ) -> Float[Array, "batch time features"]:
        inputs = nn.Dense(4 * self.features, name="input")(x.swapaxes(0, 1))
        shape = (self.features, 4 * self.features)
        recurrent = self.param("recurrent", nn.initializers.orthogonal(), shape)

        def step(carry: tuple[Array, Array], now: Array) -> tuple[tuple[Array, Array], Array]:
            cell, hidden = carry
            enter, forget, candidate, leave = jnp.split(now + hidden @ recurrent, 4, -1)
            # The added 1 starts the forget gate open (Jozefowicz et al. 2015).
            cell = nn.sigmoid(forget + 1) * cell + nn.sigmoid(enter) * jnp.tanh(candidate)
            hidden = nn.sigmoid(leave) * jnp.tanh(cell)
            return (cell, hidden), hidden

        zeros = jnp.zeros((len(x), self.features), inputs.dtype)
        return jax.lax.scan(step, (zeros, zeros), inputs, reverse=self.reverse)[1].swapaxes(0, 1)
