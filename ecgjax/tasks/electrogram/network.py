"""The electrogram models, each with its preprocessing."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import jax
import jax.numpy as jnp

from ecgjax import dsp
from ecgjax.inference.chunking import Chunking
from ecgjax.inference.design import Design, Forward
from ecgjax.models.pyramid import Pyramid, PyramidSegmenter
from ecgjax.models.unet import UNet

KINDS = ("beat", "fibrillation")
# From one sample to the next. Steps under it pass as they are, and larger ones as logarithms.
_SMALL_STEP_MV = 0.03
_CLIP_MV, _SCALE_MV = 12.46, 0.79
_FILTER_S = 0.5
_STEM_HZ = 500


@dataclass(frozen=True, kw_only=True)
class ElectrogramDesign(Design):
    """Finds `KINDS` of atrial activity, in all channels together."""

    task = "electrogram"
    channels: ClassVar[int] = 5
    any_channels: ClassVar[bool]
    """Whether the network takes another number of channels than `channels`."""

    fs: float

    @abstractmethod
    def probabilities(self, forward: Forward, signal: jax.Array) -> jax.Array:
        """From `(batch, time, channel)` in mV, NaN in gaps, to the chance of each of `KINDS`."""

    @abstractmethod
    def chunking(self) -> Chunking: ...


@dataclass(frozen=True, kw_only=True)
class ElectrogramUNetDesign(ElectrogramDesign):
    """A U-Net on each channel's compressed slope."""

    trained_by = ("electrogram",)
    any_channels = True

    fs: float = 500.0
    widths: tuple[int, ...] = (16, 24, 32, 32, 32, 32)

    def network(self) -> UNet:
        return UNet(1 + len(KINDS), self.widths)

    def chunking(self) -> Chunking:
        return Chunking(self.fs, self.network().reach + 1, self.network().stride, size=20480)

    def probabilities(self, forward: Forward, signal: jax.Array) -> jax.Array:
        present = jnp.isfinite(signal).any(-1, keepdims=True)
        return jax.nn.softmax(self._logits(forward, signal))[..., 1:] * present

    def _logits(self, forward: Forward, signal: jax.Array) -> jax.Array:
        slope = jnp.diff(signal, axis=1, prepend=signal[:, :1])
        logits = forward(0.7 * jnp.arcsinh(slope / _SMALL_STEP_MV))
        # A soft maximum: an activation goes on for as long as any one channel shows it.
        present = jnp.isfinite(slope)[..., None]
        evidence = jnp.where(present, logits[..., 1:] - logits[..., :1], -30)
        pooled = jax.nn.logsumexp(evidence, 2) - jnp.log(jnp.maximum(present.sum(2), 1))
        return jnp.pad(pooled, ((0, 0), (0, 0), (1, 0)))


@dataclass(frozen=True, kw_only=True)
class PyramidDesign(ElectrogramDesign):
    """Hejč's network, which has one mask for both kinds."""

    trained_by = ("electrogram-pyramid",)
    any_channels = False

    fs: float = 2000.0
    stem_kernel: int = 17
    kernel: int = 5
    stages: int = 5
    blocks: int = 7
    width: int = 8
    """Of the first stage; each later one has twice as much."""
    branches: int = 4
    dilated: bool = True
    decoder: int = 48

    def network(self) -> PyramidSegmenter:
        widths = tuple(self.width * 2**stage for stage in range(self.stages))
        sizes = self.kernel, self.stem_kernel, max(1, round(self.fs / _STEM_HZ))
        shape = self.branches, self.decoder, self.dilated
        return PyramidSegmenter(Pyramid(widths, (self.blocks,) * self.stages, *sizes, *shape))

    def chunking(self) -> Chunking:
        backbone = self.network().backbone
        return Chunking(self.fs, backbone.reach + round(_FILTER_S * self.fs), backbone.stride)

    def probabilities(self, forward: Forward, signal: jax.Array) -> jax.Array:
        passed = dsp.fir_filter(signal, dsp.fir(self.fs, low=5.0, seconds=_FILTER_S))
        active = jax.nn.sigmoid(
            forward(jnp.nan_to_num(passed).clip(-_CLIP_MV, _CLIP_MV) / _SCALE_MV)
        )
        return jnp.stack([active * jnp.isfinite(signal).any(-1), 0 * active], -1)
