"""The generator and the discriminator of Šandová (2022), as one module for the one trainer."""

from functools import partial
from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from ecgjax.models.layers import batch_norm
from ecgjax.models.strided import folded

_LATENT = 64
_leaky = partial(nn.leaky_relu, negative_slope=0.2)


class _Layers(nn.Module):
    widths: tuple[int, ...]
    kernel: int
    init_sd: float
    """0 scales each layer by its number of inputs."""

    @property
    def initializer(self) -> Any:
        if self.init_sd:
            return nn.initializers.normal(self.init_sd)
        return nn.initializers.lecun_normal()

    def down(self, x: Array, width: int) -> Array:
        """A convolution with stride 2."""
        return nn.Conv(width, (self.kernel // 2,), kernel_init=self.initializer)(folded(x, 2))

    def up(self, x: Array, width: int) -> Array:
        """A transposed convolution with stride 2."""
        conv = nn.Conv(2 * width, (self.kernel // 2,), kernel_init=self.initializer)
        return conv(x).reshape(len(x), -1, width)


class UNetGenerator(_Layers):
    """From noise of the output's size, through a block down and a block up for each width."""

    @nn.compact
    def __call__(
        self, noise: Float[Array, "batch time"], train: bool
    ) -> Float[Array, "batch time"]:
        x, skips = noise[..., None], []
        for width in self.widths:
            x = _leaky(batch_norm(self.down(x, width), train))
            skips.append(x)
        for skip in reversed(skips[:-1]):
            x = nn.relu(batch_norm(self.up(x, skip.shape[-1]), train))
            x = jnp.concatenate([x[:, : skip.shape[1]], skip], -1)
        return jnp.tanh(self.up(x, 1)[:, : noise.shape[1], 0])


class DecoderGenerator(_Layers):
    """The way up alone, from the first few noise values, which also scale every layer.

    No path carries white noise to the output, and all beats of a sample share one shape code.
    """

    @nn.compact
    def __call__(
        self, noise: Float[Array, "batch time"], train: bool
    ) -> Float[Array, "batch time"]:
        dense = partial(nn.Dense, kernel_init=self.initializer)
        code = _leaky(dense(2 * _LATENT)(noise[:, :_LATENT]))
        coarsest = -(-noise.shape[1] // 2 ** len(self.widths))
        x = _leaky(dense(coarsest * self.widths[-1])(code)).reshape(len(noise), coarsest, -1)
        for width in reversed(self.widths[:-1]):
            scale = 1 + nn.Dense(width, kernel_init=nn.initializers.zeros)(code)[:, None] / 4
            x = _leaky(self.up(x, width)) * scale
        return jnp.tanh(self.up(x, 1)[:, : noise.shape[1], 0])


class Discriminator(_Layers):
    """A strided convolution for each width, with no normalisation, and a dense layer."""

    phase_shuffle: int = 0
    """How far `shifts` may move a layer's output (Donahue et al. 2019)."""

    @nn.compact
    def __call__(
        self, signal: Float[Array, "batch time"], shifts: Int[Array, "batch layer"]
    ) -> Float[Array, " batch"]:
        x, reach = signal[..., None], self.phase_shuffle
        for layer, width in enumerate(self.widths):
            x = _leaky(self.down(x, width))
            if reach and layer < len(self.widths) - 1:
                padded, shift = jnp.pad(x, ((0, 0), (reach, reach), (0, 0))), shifts[:, layer]
                moved = [
                    padded[:, reach + by :][:, : x.shape[1]] * (shift == by)[:, None, None]
                    for by in range(-reach, reach + 1)
                ]
                x = sum(moved[1:], moved[0])
        return nn.Dense(1, kernel_init=self.initializer)(x.reshape(len(x), -1))[:, 0]


class Verdicts(NamedTuple):
    """Each score's gradient reaches one of the two networks, so their losses can be added."""

    fake: Array
    of_real: Array
    of_fake: Array
    fooled: Array
    """`of_fake` again, with its gradient going to the generator."""
    slope: Array
    """The norm of the score's gradient at `mix` of the way from real to fake; 0 without `mix`."""


class GAN(nn.Module):
    generator: nn.Module
    discriminator: Discriminator

    @nn.compact
    def __call__(
        self,
        noise: Float[Array, "batch time"],
        real: Array | None = None,
        shifts: Array | None = None,
        mix: Array | None = None,
        train: bool = False,
    ) -> Any:
        """Samples; or, given `real`, their `Verdicts`."""
        fake = self.generator(noise, train)
        if real is None:
            return fake
        # Applied as a function of its weights, so that they can be held still for the generator.
        judge = self.discriminator.clone(parent=None)
        weights = self.param("judge", lambda key: judge.init(key, real, shifts)["params"])

        def score(signal: Array, weights: Any = weights) -> Any:
            return judge.apply({"params": weights}, signal, shifts)

        still, slope = jax.lax.stop_gradient(fake), jnp.zeros(len(real))
        if mix is not None:
            gradient = jax.grad(lambda x: score(x).sum())(real + mix[:, None] * (still - real))
            slope = jnp.sqrt((gradient**2).sum(1) + 1e-12)
        fooled = score(fake, jax.lax.stop_gradient(weights))
        return Verdicts(fake, score(real), score(still), fooled, slope)
