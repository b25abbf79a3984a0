"""The backbone of Hejč (2023): bottleneck blocks, dilated branches and a pyramid decoder."""

import flax.linen as nn
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ecgjax.models.layers import batch_norm
from ecgjax.models.strided import folded


def upsampled(x: Float[Array, "batch time channel"], factor: int) -> Array:
    """Linear interpolation between the centres of cells, as `jax.image.resize` but far cheaper."""
    padded = jnp.pad(x, ((0, 0), (1, 1), (0, 0)), "edge")[:, :, None]
    place = ((np.arange(factor, dtype=np.float32) + 0.5) / factor - 0.5)[:, None]
    own = padded[:, 1:-1]
    spread = own + (-place).clip(0) * (padded[:, :-2] - own) + place.clip(0) * (padded[:, 2:] - own)
    return spread.reshape(len(x), -1, x.shape[-1])


def _averaged(x: Array, factor: int) -> Array:
    return x.reshape(len(x), -1, factor, x.shape[-1]).mean(2)


class _Unit(nn.Module):
    """Pre-activation: norm, a PReLU for each channel, and a convolution."""

    width: int
    kernel: int = 1
    dilation: int = 1

    @nn.compact
    def __call__(self, x: Array, train: bool) -> Array:
        x = batch_norm(x, train)
        x = jnp.where(
            x > 0, x, self.param("slope", nn.initializers.constant(0.25), x.shape[-1:]) * x
        )
        if self.kernel == 1:
            return nn.Dense(self.width, use_bias=False)(x)
        return nn.Conv(self.width, (self.kernel,), kernel_dilation=self.dilation, use_bias=False)(x)


class _Block(nn.Module):
    kernel: int
    bottleneck: bool

    @nn.compact
    def __call__(self, x: Array, train: bool) -> Array:
        width = x.shape[-1]
        if not self.bottleneck:
            return x + _Unit(width, self.kernel)(x, train)
        half = max(1, width // 2)
        inner = _Unit(half, self.kernel)(_Unit(half)(x, train), train)
        return x + _Unit(width)(inner, train)


class Pyramid(nn.Module):
    """Gives the decoder's maps, finest first. Map `i` has one value for `stem_pool * 2**(i + 1)`
    samples, and the length must be a multiple of `stride`."""

    widths: tuple[int, ...]
    blocks: tuple[int, ...]
    kernel: int
    stem_kernel: int
    stem_pool: int
    branches: int
    decoder: int
    dilated: bool = True
    bottleneck: bool = True
    """Without it a block is one convolution, which at narrow widths a CPU runs far sooner."""

    @property
    def stride(self) -> int:
        return self.stem_pool * 2 ** len(self.widths)

    @property
    def reach(self) -> int:
        """How many samples to either side can change an output."""
        stages = sum(count * (self.kernel // 2) * 2**n for n, count in enumerate(self.blocks))
        return self.stem_kernel + self.stem_pool * stages + self.stride * (2**self.branches + 3)

    @nn.compact
    def __call__(self, x: Float[Array, "batch time lead"], train: bool = False) -> list[Array]:
        if self.bottleneck:
            x = _averaged(nn.Conv(self.widths[0], (self.stem_kernel,))(x), self.stem_pool)
        else:
            x = nn.Conv(self.widths[0], (self.stem_kernel // self.stem_pool | 1,))(
                folded(x, self.stem_pool)
            )
        stages = []
        for stage, count in enumerate(self.blocks):
            # Not `nn.scan`: inside a loop, XLA's CPU convolution is some twenty times slower.
            for _ in range(count):
                x = _Block(self.kernel, self.bottleneck)(x, train)
            following = self.widths[min(stage + 1, len(self.widths) - 1)]
            x = nn.Dense(following)(_averaged(x, 2) if self.bottleneck else folded(x, 2))
            stages.append(x)
        quarter, parts = max(1, x.shape[-1] // 4), []
        for branch in range(self.branches):
            narrow = _Unit(quarter)(x, train)
            parts.append(
                narrow + _Unit(quarter, 3, 2 ** (branch + 1) if self.dilated else 1)(narrow, train)
            )
        stages[-1] = jnp.concatenate(parts, -1) if parts else x

        maps = [_Unit(self.decoder)(stages[-1], train)]
        for finer in reversed(stages[:-1]):
            maps.insert(0, _Unit(self.decoder)(finer, train) + upsampled(maps[0], 2))
        return maps


class PyramidSegmenter(nn.Module):
    """One logit for each input sample."""

    backbone: Pyramid

    @nn.compact
    def __call__(
        self, x: Float[Array, "batch time lead"], train: bool = False
    ) -> Float[Array, "batch time"]:
        merged = _Unit(1, 3)(self.backbone(x, train)[0], train)
        return upsampled(merged, 2 * self.backbone.stem_pool)[..., 0] + self.param(
            "bias", nn.initializers.zeros, ()
        )
