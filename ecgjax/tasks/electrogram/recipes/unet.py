"""The default electrogram model."""

from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np

from ecgjax import augment
from ecgjax.augment.base import uniform
from ecgjax.inference.chunking import Chunking
from ecgjax.losses import partial_label_loss
from ecgjax.models.unet import UNet
from ecgjax.tasks.electrogram.data.records import KINDS, UNKNOWN
from ecgjax.tasks.electrogram.recipes.base import ElectrogramRecipe, dice_error
from ecgjax.training.optimizer import MUON, Optimizer
from ecgjax.training.recipe import Batch, Forward, Mean

# From one sample to the next. Steps under it pass as they are, and larger ones as logarithms.
_SMALL_STEP_MV = 0.03


@dataclass(frozen=True, kw_only=True)
class ElectrogramUNetRecipe(ElectrogramRecipe):
    """A U-Net that tells beats from fibrillation, in any number of channels. Its weights ship.

    It reads each channel's slope, compressed, so neither drift nor a 200 mV stimulus sets its
    scale. `ecgjax train electrogram` takes about 12 minutes on one core; docs/atrial.md has the
    scores to expect.
    """

    name = "electrogram"
    any_channels = True

    fs: float = 500.0
    window: int = 1280
    widths: tuple[int, ...] = (16, 24, 32, 32, 32, 32)
    gain_range: float = 5.0
    """Training scales a record by up to this factor, either way."""
    epochs: int = 8
    steps_per_epoch: int = 600
    batch_size: int = 8
    optimizer: Optimizer = replace(MUON, weight_decay=0.05)  # noqa: RUF009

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

    def augment(self, key: jax.Array, example: Batch) -> Batch:
        change_key, gain_key, noise_key = jax.random.split(key, 3)
        change = augment.Compose(
            (
                augment.TimeStretch(limit=0.1, fill=np.nan, fill_label=UNKNOWN),
                augment.Invert(probability=0.5),
                augment.WhiteNoise(probability=0.1, snr_db=(6, 30)),
                augment.MainsHum(fs=self.fs, probability=0.1, snr_db=(0, 25)),
            )
        )
        signal, target = change(change_key, example["signal"], example["target"])
        gain, chance, colour = uniform(gain_key, (-1, 1), (3,))
        # Now and then noise alone, however strong, which must not pass for fibrillation.
        noise = jax.random.normal(noise_key, signal.shape)
        noise = 0.2 * (noise + (colour > 0) * (jnp.roll(noise, 1, 0) + jnp.roll(noise, 2, 0)))
        is_noise = chance > 0.94
        signal = jnp.where(is_noise, noise + 0 * signal, signal) * self.gain_range**gain
        return {"signal": signal, "target": jnp.where(is_noise, 0, target)}

    def loss(self, forward: Forward, batch: Batch) -> dict[str, Mean]:
        logits, target = self._logits(forward, batch["signal"]), batch["target"]
        known = (target != UNKNOWN) & jnp.isfinite(batch["signal"]).any(-1)
        own = target[..., None] == jnp.arange(logits.shape[-1])
        # An episode has as many samples as a hundred beats, and only two edges.
        weight = known * jnp.where(target == 2, 0.3, 1.0)
        return {
            "loss": Mean.of(partial_label_loss(logits, own), weight),
            "dice_error": dice_error(logits.argmax(-1) > 0, target > 0, known),
        }
