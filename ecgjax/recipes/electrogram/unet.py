"""The default electrogram model."""

from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np

from ecgjax import augment
from ecgjax.augment.base import uniform
from ecgjax.evaluation.activations import UNKNOWN
from ecgjax.inference.design import Forward
from ecgjax.losses import partial_label_loss
from ecgjax.pipeline.electrogram.network import ElectrogramUNetDesign
from ecgjax.recipes.electrogram.base import ElectrogramRecipe, dice_error
from ecgjax.training.optimizer import MUON, Optimizer
from ecgjax.training.recipe import Batch, Mean


@dataclass(frozen=True, kw_only=True)
class ElectrogramUNetRecipe(ElectrogramUNetDesign, ElectrogramRecipe):
    """A U-Net that tells beats from fibrillation, in any number of channels. Its weights ship.

    It reads each channel's slope, compressed, so neither drift nor a 200 mV stimulus sets its
    scale. docs/models.md has the time and the scores of `ecgjax train electrogram`.
    """

    name = "electrogram"

    window: int = 1280
    gain_range: float = 5.0
    """Training scales a record by up to this factor, either way."""
    epochs: int = 8
    steps_per_epoch: int = 600
    batch_size: int = 8
    optimizer: Optimizer = replace(MUON, weight_decay=0.05)  # noqa: RUF009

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
        gain, draw, colour = uniform(gain_key, (-1, 1), (3,))
        # Now and then noise alone, however strong, which must not pass for fibrillation.
        noise = jax.random.normal(noise_key, signal.shape)
        noise = 0.2 * (noise + (colour > 0) * (jnp.roll(noise, 1, 0) + jnp.roll(noise, 2, 0)))
        is_noise = draw > 0.94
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
