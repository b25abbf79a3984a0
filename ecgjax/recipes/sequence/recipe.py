"""The sequence model's recipe."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ecgjax.inference.design import Forward
from ecgjax.inference.model import Model
from ecgjax.labels import BEAT_TYPES
from ecgjax.losses import partial_label_loss
from ecgjax.metrics.calibration import fit_sharpness
from ecgjax.pipeline.features.table import HEAD, feature_names
from ecgjax.pipeline.models import ENCODER, model_for
from ecgjax.pipeline.sequence import OUTPUTS, SequenceDesign
from ecgjax.progress import progress_bar
from ecgjax.recipes.sequence.calibration import fit_calibration
from ecgjax.recipes.sequence.folds import fold_of
from ecgjax.recipes.sequence.labelled import Beats, labelled_beats
from ecgjax.recipes.sequence.strips import MINUTES, NOISE, SHARES, SequenceStrips
from ecgjax.recipes.validation import require_validation_patients
from ecgjax.training.examples import Example, Examples, TrainingData, evaluation_batches, mixture
from ecgjax.training.optimizer import MUON, Optimizer
from ecgjax.training.recipe import Batch, Mean, Recipe

_RESTING_SETS = ("rdb", "chapman", "ptbxl", "cinc2017", "ludb")
_LONG_SETS = ("mitdb", "svdb", "nsrdb", "vfdb", "cinc2015", "ltafdb")
_WINDOWS_A_STRIP = {MINUTES: 2.5, NOISE: 0.6}
"""A strip of minutes holds several windows, and many of noise hold no beat."""
_VAL_SHARE, _FEWEST_VAL_STRIPS = 1 / 8, 16


@dataclass(frozen=True, kw_only=True)
class SequenceRecipe(SequenceDesign, Recipe):
    """Each beat's type and rhythm, from the encoder's findings. Its weights ship.

    docs/models.md has the time and the scores of `ecgjax train sequence`.
    """

    name = "sequence"

    data: tuple[str, ...] = (*_RESTING_SETS, *_LONG_SETS, "simulated")
    """Data sets by name, folders of marked records, or `simulated`."""
    strips: int = 12000
    """How many strips are read, if `data` are the public sets; other data give a part of that."""
    window: int = 56
    """Beats in an example."""
    head_doubt: float = 0.4
    """The SD of a bias on each of the encoder's opinions. It is surer of the patients that it
    learnt from than it has a right to be of others."""
    blind_share: float = 0.25
    """Of the examples, those in which the encoder's opinions of the types are hidden."""
    feature_noise: float = 0.15
    least_probability: float = 0.5
    """An episode whose mean probability is lower is `uncertain`."""
    epochs: int = 6
    steps_per_epoch: int = 500
    batch_size: int = 48
    optimizer: Optimizer = replace(MUON, learning_rate=5e-3)  # noqa: RUF009

    def frozen_models(self) -> tuple[Model, ...]:
        return (model_for(ENCODER, None if self.encoder == ENCODER else self.encoder),)

    def load_data(self) -> TrainingData:
        require_validation_patients(self.data)
        train, sources = self._read("train", self.strips)
        val, _ = self._read("val", max(round(_VAL_SHARE * self.strips), _FEWEST_VAL_STRIPS))
        parts = []
        for name in sorted({own.source for own in train}):
            weight = SHARES.get(name, 4 * SHARES["rdb"]) * _WINDOWS_A_STRIP.get(name, 1)
            parts.append((self._windows([own for own in train if own.source == name]), weight))
        return TrainingData(mixture(parts, len(train)), self._windows(val), sources)

    def _read(self, split: str, count: int) -> tuple[list[Beats], dict[str, str]]:
        (encoder,) = self.frozen_models()
        strips, found = SequenceStrips(self.data, split, self.seed, encoder), []
        read = strips.read(strips.all_kinds(count), partial(labelled_beats, encoder))
        with progress_bar(f"Reading {split} strips", count) as update:
            for done, beats in enumerate(read):
                found += [beats] if beats else []
                update(min(done, count))
        return found, strips.sources | {"encoder": encoder.digest}

    def _windows(self, strips: Sequence[Beats]) -> Examples:
        known = [np.flatnonzero(~(own.types.all(1) & own.rhythms.all(1))) for own in strips]

        def get(index: int, rng: np.random.Generator) -> Example:
            strip, centre = strips[index], int(known[index][rng.integers(len(known[index]))])
            start = max(min(centre - self.window // 2, len(strip.features) - self.window), 0)
            return {
                "features": _rows(strip.features, start, self.window, np.float32(np.nan)),
                "types": _rows(strip.types, start, self.window, np.True_),
                "rhythms": _rows(strip.rhythms, start, self.window, np.True_),
                "fold": np.array(fold_of(strip.patient, self.members), np.int32),
            }

        return Examples(len(strips), get)

    def augment(self, key: jax.Array, example: Batch) -> Batch:
        bias_key, trust_key, noise_key, blind_key = jax.random.split(key, 4)
        features = example["features"]
        # A head's mean over like beats has the same bias as the head itself.
        heads = sorted({name.partition(HEAD)[0] for name in feature_names() if HEAD in name})
        of_head = np.array(
            [[name.startswith(own + HEAD) for name in feature_names()] for own in heads]
        )
        trust = jax.random.uniform(trust_key, minval=1 - self.head_doubt, maxval=1.1)
        bias = self.head_doubt * jax.random.normal(bias_key, (len(heads),)) @ of_head
        noise = (
            self.feature_noise
            * np.sqrt(3)
            * jax.random.uniform(noise_key, features.shape, minval=-1)
        )
        is_of_types = of_head[[own.rstrip("_") in BEAT_TYPES for own in heads]].any(0)
        is_hidden = is_of_types & jax.random.bernoulli(blind_key, self.blind_share)
        factors = jnp.where(of_head.any(0), trust, 1) * ~is_hidden
        return example | {"features": features * factors + bias + noise}

    def loss(self, forward: Forward, batch: Batch) -> dict[str, Mean]:
        present = jnp.isfinite(batch["features"][..., 0])
        # A short strip counts for more than its few beats, or slow rhythms would count for little.
        weight = present / jnp.sqrt(present.sum(1, keepdims=True).clip(1))
        is_held_out = batch["fold"][:, None, None] == jnp.arange(self.members)
        weight = weight[..., None] * ~is_held_out
        losses, errors = jnp.zeros_like(weight), {}
        for name, logits in zip(OUTPUTS, forward(batch["features"]), strict=True):
            allowed = jnp.broadcast_to(batch[name][:, :, None], logits.shape)
            losses += partial_label_loss(logits, allowed)
            is_wrong = ~jnp.take_along_axis(allowed, logits.argmax(-1, keepdims=True), -1)[..., 0]
            errors[f"{name}_error"] = Mean.of(is_wrong, weight * ~allowed.all(-1))
        return {"loss": Mean.of(losses, weight), **errors}

    def describe(self, model: Model, data: TrainingData) -> dict[str, Any]:
        batch, _ = next(evaluation_batches(data.val, data.val.size))
        outputs, sharpness = jax.jit(self.network().apply)(model.variables, batch["features"]), {}
        for name, logits in zip(OUTPUTS, outputs, strict=True):
            known = ~batch[name].all(-1)
            probabilities = np.asarray(jax.nn.softmax(logits.mean(-2)))[known]
            sharpness[name] = fit_sharpness(probabilities, batch[name][known]) if known.any() else 1
        facts = {
            "features": list(feature_names()),
            "outputs": OUTPUTS,
            "encoder": data.sources["encoder"],
            "sharpness": sharpness,
            "least_probability": self.least_probability,
        }
        uncalibrated, (encoder,) = replace(model, facts=facts), self.frozen_models()
        return facts | {"calibration": fit_calibration(uncalibrated, encoder, self.data)}

    def evaluate(self, model: Model, split: str) -> dict[str, Any]:
        from ecgjax.evaluation.cards import evaluate_sequence

        return evaluate_sequence(model, split)


def _rows(table: np.ndarray, start: int, count: int, filler: np.generic) -> np.ndarray:
    """In the type of `filler`, which stands beyond the end. `np.pad` takes ten times as long."""
    rows, present = np.full((count, table.shape[1]), filler), table[start : start + count]
    rows[: len(present)] = present
    return rows
