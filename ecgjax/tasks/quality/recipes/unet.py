"""The default quality model."""

from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ecgjax import augment, dsp
from ecgjax.dsp.normalize import BLOCK, local_standardize_reach
from ecgjax.inference.chunking import Chunking
from ecgjax.inference.model import Model
from ecgjax.losses import binary_cross_entropy
from ecgjax.models.unet import UNet
from ecgjax.tasks.quality.recipes.base import QualityRecipe
from ecgjax.training.examples import Examples, TrainingData, mixture
from ecgjax.training.optimizer import MUON, Optimizer
from ecgjax.training.recipe import Batch, Forward, Mean


@dataclass(frozen=True, kw_only=True)
class QualityUNetRecipe(QualityRecipe):
    """A U-Net that scores every sample of a lead, at any gain and polarity. Its weights ship.

    Two outputs give the chances that the grade is at least 2 and that it is 3, and the score is
    their mean. `ecgjax train quality` takes about 10 minutes on one core; docs/quality.md has the
    scores to expect.
    """

    name = "quality"
    frame = 4
    beta = 1.0

    fs: float = 125.0
    data: tuple[str, ...] = ("constructed",)
    clean_strips: int = 5400
    record_labels: float = 0.3
    """With `constructed` data, the weight of the loss on CinC 2011's and 2017's record labels."""
    widths: tuple[int, ...] = (16, 24, 32, 32, 32, 32)
    baseline_s: float = 2.0
    scale_s: float = 8.0
    window: int = 1024
    epochs: int = 16
    steps_per_epoch: int = 500
    batch_size: int = 32
    optimizer: Optimizer = MUON

    @property
    def example_size(self) -> int:
        return self.window

    @property
    def uses_record_labels(self) -> bool:
        return "constructed" in self.data and self.record_labels > 0

    def network(self) -> UNet:
        return UNet(2, self.widths, share_leads=False)

    def scores(self, forward: Forward, signal: jax.Array) -> jax.Array:
        return jax.nn.sigmoid(self._logits(forward, signal)).mean(-1)

    def _logits(self, forward: Forward, signal: jax.Array) -> jax.Array:
        # A steep arcsinh keeps the small waves visible beside an artefact that sets the scale.
        return forward(0.6 * jnp.arcsinh(3 * dsp.local_standardize(signal, *self._windows)))

    @property
    def _windows(self) -> tuple[int, int]:
        return round(self.baseline_s * self.fs), round(self.scale_s * self.fs)

    def chunking(self) -> Chunking:
        network = self.network()
        context = network.reach + local_standardize_reach(*self._windows)
        return Chunking(self.fs, context, max(network.stride, BLOCK))

    def load_data(self) -> TrainingData:
        data = super().load_data()
        parts, sources = [(_with_verdict(data.train, np.nan), 1.0)], data.sources
        if self.uses_record_labels:
            from ecgjax.tasks.quality.data.examples import loosely_labelled

            good, bad, more = loosely_labelled(self.fs, self.window)
            parts += [(_with_verdict(good, 0), 0.2), (_with_verdict(bad, 1), 0.1)]
            sources |= more
        return TrainingData(
            mixture(parts, data.train.size), _with_verdict(data.val, np.nan), sources
        )

    def augment(self, key: jax.Array, example: Batch) -> Batch:
        change_key, gap_key = jax.random.split(key)
        change = augment.Compose(
            (augment.TimeStretch(limit=0.25, fill=np.nan), augment.Invert(probability=0.5))
        )
        signal, levels = change(change_key, example["signal"], example["levels"])
        # Some strips end early or have a gap, as records do.
        start, length = jax.random.uniform(gap_key, (2,)) * jnp.array([8, 1]) * self.window
        since = jnp.arange(self.window)[:, None] - start
        return example | {
            "signal": jnp.where((since > 0) & (since < length), jnp.nan, signal),
            "levels": levels,
        }

    def loss(self, forward: Forward, batch: Batch) -> dict[str, Mean]:
        logits = self._logits(forward, batch["signal"])[:, :, 0]
        present = jnp.isfinite(batch["signal"])
        known = present & jnp.isfinite(batch["levels"])
        graded = Mean.of(binary_cross_entropy(logits, jnp.nan_to_num(batch["levels"])), known)
        # A record's label says only that its mean score is high, or is low.
        mean_score = Mean.of(jax.nn.sigmoid(logits), present)
        margin = 8 * (mean_score.total / jnp.maximum(mean_score.weight, 1) - 0.5)
        weight = self.record_labels * jnp.isfinite(batch["verdict"]) * mean_score.weight
        labelled = weight * binary_cross_entropy(margin, jnp.nan_to_num(batch["verdict"]))
        return {"loss": Mean(graded.total + labelled, graded.weight + weight)}

    def judged(self, forward: Forward, batch: Batch) -> tuple[jax.Array, jax.Array]:
        levels = batch["levels"][:, ::32]
        known = jnp.isfinite(levels[..., 0] + batch["signal"][:, ::32, 0])
        return self.scores(forward, batch["signal"])[:, ::32, 0], known * (
            1 + (levels >= 0.5).sum(-1)
        )

    def describe(self, model: Model, data: TrainingData) -> dict[str, Any]:
        facts = super().describe(model, data)
        if self.uses_record_labels:
            from ecgjax.tasks.quality.evaluation import fit_verdict

            facts["verdict"] = fit_verdict(replace(model, facts=facts))._asdict()
        return facts


def _with_verdict(examples: Examples, bad: float) -> Examples:
    verdict = {"verdict": np.array(bad, np.float32)}
    return Examples(examples.size, lambda index, rng: examples.get(index, rng) | verdict)
