"""The default delineator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ecgjax import augment, dsp
from ecgjax.augment.base import uniform
from ecgjax.dsp.normalize import BLOCK, local_standardize_reach
from ecgjax.errors import InputError
from ecgjax.inference.chunking import Chunking
from ecgjax.models.unet import UNet
from ecgjax.tasks.delineation.recipes.base import DelineationRecipe, sample_scores
from ecgjax.tasks.delineation.data.targets import CLASSES, QRS, UNKNOWN
from ecgjax.training.examples import TrainingData
from ecgjax.training.optimizer import MUON, Optimizer
from ecgjax.training.recipe import Batch, Forward, Mean


@dataclass(frozen=True, kw_only=True)
class UNetRecipe(DelineationRecipe):
    """A compact U-Net for any leads, polarity and gain. Its weights ship.

    `ecgjax train delineation` takes about 15 minutes on one core; docs/delineation.md has the
    scores to expect.
    """

    name = "delineation"
    # The validation loss rises with confidence on a few disputed waves while edges still improve.
    monitor = "error"

    data: tuple[str, ...] = ("ludb", "qtdb", "mitdb", "simulated")
    recomposed_records: int = 800
    """Records made from the first data set's own beats, in other rhythms."""
    recorded_noise: bool = True
    """Add nstdb's noise; otherwise synthetic noise alone."""
    widths: tuple[int, ...] = (16, 32, 48, 64, 64, 64)
    kernel: int = 5
    share_leads: bool = True
    baseline_s: float = 2.0
    scale_s: float = 8.0
    window: int = 1536
    leads_per_example: int = 3
    alone: float = 0.25
    """The share of examples whose leads may not consult one another."""
    stretch: float = 0.2
    noise_snr_db: tuple[float, float] = (0.0, 24.0)
    qrs_edge_weight: float = 4.0
    """How much more a sample near a QRS edge counts. T edges, being vague, would rule the loss."""
    epochs: int = 10
    steps_per_epoch: int = 650
    batch_size: int = 12
    optimizer: Optimizer = replace(MUON, warmup=0.02, average=0.998)  # noqa: RUF009

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.widths) < 2 or min(self.widths) < 2 or self.window % self.network().stride:
            raise InputError(
                "give two or more widths from 2 up, and a window that is a multiple of 2**levels"
            )

    def network(self) -> UNet:
        return UNet(len(CLASSES), self.widths, self.kernel, self.share_leads)

    def logits(self, forward: Forward, signal: jax.Array, **options: Any) -> jax.Array:
        return forward(jnp.arcsinh(self.standardized(signal)), **options)

    def standardized(self, signal: jax.Array) -> jax.Array:
        scaled = dsp.local_standardize(signal, *self._windows)
        # A flat stretch is absent signal too: a dead lead must not dilute what the others show.
        flat = (scaled == 0) & (jnp.roll(scaled, 1, -2) == 0)
        return jnp.where(flat, jnp.nan, scaled)

    def chunking(self) -> Chunking:
        network = self.network()
        context = network.reach + local_standardize_reach(*self._windows)
        return Chunking(self.fs, context, max(network.stride, BLOCK))

    @property
    def _windows(self) -> tuple[int, int]:
        return round(self.baseline_s * self.fs), round(self.scale_s * self.fs)

    def load_data(self) -> TrainingData:
        from ecgjax.tasks.delineation.data.examples import training_data

        return training_data(self)

    def augment(self, key: jax.Array, example: Batch) -> Batch:
        keys = jax.random.split(key, 6)
        stretch = augment.TimeStretch(
            probability=0.8, limit=self.stretch, fill=np.nan, fill_label=UNKNOWN
        )
        signal, allowed = stretch(keys[0], example["signal"], example["allowed"])
        signal = _smoothed(keys[4], _modulated(keys[5], signal, self.fs))
        snr_db = uniform(keys[1], self.noise_snr_db) + uniform(keys[2], (-4, 8), signal.shape[1:])
        signal = augment.add_at_snr(signal, example["noise"], snr_db)
        others: Sequence[augment.Transform] = (
            augment.Invert(probability=0.5),
            augment.WhiteNoise(probability=0.2, snr_db=(12, 36)),
            augment.MainsHum(fs=self.fs, probability=0.1, snr_db=(5, 30)),
        )
        signal, _ = augment.Compose(tuple(others))(keys[3], signal)
        return example | {"signal": signal, "allowed": allowed}

    def loss(self, forward: Forward, batch: Batch) -> dict[str, Mean]:
        logits = self.logits(forward, batch["signal"], together=batch["together"])
        allowed = jnp.where(jnp.isnan(batch["signal"]), jnp.uint8(UNKNOWN), batch["allowed"])
        return sample_scores(
            logits, allowed, 1 + (self.qrs_edge_weight - 1) * _near_qrs_edge(allowed)
        )


def _near_qrs_edge(allowed: jax.Array) -> jax.Array:
    def nearby(found: jax.Array) -> jax.Array:
        return jax.lax.reduce_window(found, False, jax.lax.max, (1, 13, 1), (1, 1, 1), "SAME")

    return nearby(allowed == QRS) & nearby(allowed & QRS == 0)


def _modulated(key: jax.Array, signal: jax.Array, fs: float) -> jax.Array:
    """A gain that wanders within a beat, so that the waves' heights vary against one another."""
    hertz, phase, depth = jax.random.uniform(key, (3, signal.shape[1]))
    cycles = jnp.arange(len(signal))[:, None] * (0.2 + 2 * hertz) / fs + phase
    return (signal - jnp.nanmean(signal, 0)) * jnp.exp(
        0.5 * depth**2 * jnp.sin(2 * jnp.pi * cycles)
    )


def _smoothed(key: jax.Array, signal: jax.Array) -> jax.Array:
    """Sometimes as a device with a low-pass filter or a low sampling rate would record it."""
    share = uniform(key, (-3, 1)).clip(0)
    for _ in range(2):
        padded = jnp.pad(signal, ((1, 1), (0, 0)), "edge")
        signal += 0.25 * share * jnp.nan_to_num(padded[2:] + padded[:-2] - 2 * signal)
    return signal
