"""Hejč's contrastive loss on the features from which ecgjax's encoder reads its P waves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import pandas as pd

from ecgjax.evaluation.cards import card_tables
from ecgjax.inference.design import Forward
from ecgjax.inference.model import Model
from ecgjax.losses import local_contrastive
from ecgjax.models.encoder import FRAME, Heads
from ecgjax.models.regions import regions
from ecgjax.models.whole_batch import DEVICE_AXIS, batch_sum
from ecgjax.pipeline.models import ENCODER, model_for
from ecgjax.recipes.encoder.labelled import OUTSIDE_P, WITHIN_P
from ecgjax.recipes.encoder.recipe import EncoderRecipe
from ecgjax.theses.pwaves.encoder_network import ContrastiveEncoderDesign
from ecgjax.training.optimizer import Optimizer
from ecgjax.training.recipe import Batch, Mean

_REAL_HIDDEN_WAVES = ("steady_p_waves", "implied_p_waves", "retrograde_p_waves")


@dataclass(frozen=True, kw_only=True)
class ContrastiveEncoderRecipe(EncoderRecipe, ContrastiveEncoderDesign):
    """The shipped encoder, trained on with SIM's contrastive loss added to its own.

    With `contrastive_weight=0` it is the control. reports/pwaves has the scores of both.
    """

    name = "encoder-sim"

    contrastive_weight: float = 0.1
    temperature: float = 0.15
    optimizer: Optimizer = Optimizer(  # noqa: RUF009
        learning_rate=5e-4, schedule="cosine", warmup=0.1, clip_norm=1.0, average=0.99
    )

    def frozen_models(self) -> tuple[Model, ...]:
        return (model_for(ENCODER, None),)

    def initialize(self, key: jax.Array, batch: Batch) -> dict[str, Any]:
        (shipped,) = self.frozen_models()
        fresh = self.network().init(key, batch["signal"][:1], projected=True)
        return {"params": fresh["params"] | shipped.variables["params"]}

    def epochs_since_best(self, history: list[dict[str, Any]]) -> int:
        """The last epoch is kept, so that both arms have trained for as long."""
        return 0

    def loss(self, forward: Forward, batch: Batch) -> dict[str, Mean]:
        outputs: list[Heads] = []

        def noting(*args: Any, **kwargs: Any) -> Heads:
            outputs.append(forward(*args, **kwargs, projected=True))
            return outputs[-1]

        scores = super().loss(noting, batch)
        classes = _region_classes(batch["waves"][:, 0])
        losses, is_anchor = local_contrastive(
            outputs[0].features, classes, self.temperature, DEVICE_AXIS
        )
        total, samples = scores["loss"]
        # Scaled so that, once the trainer has divided by all samples, it is the anchors' mean.
        added = losses.sum(1) * batch_sum(samples) / jnp.maximum(batch_sum(is_anchor), 1)
        loss = Mean(total + self.contrastive_weight * added, samples)
        return scores | {"loss": loss, "contrastive": Mean.of(losses, is_anchor)}


def real_hidden_table(arms: Mapping[str, Sequence[Model]]) -> pd.DataFrame:
    """The model cards' questions about real hidden P waves, for each arm's encoders."""
    parts = [
        table.assign(method=name, seed=model.recipe.seed)
        for name, models in arms.items()
        for model in models
        for table in card_tables({ENCODER: model}, "test", _REAL_HIDDEN_WAVES).values()
    ]
    table = pd.concat(parts).sort_values(["data", "question"], kind="stable", ignore_index=True)
    first = ["data", "question", "method", "seed"]
    return table[first].join(table.drop(columns=first))


def _region_classes(bits: jax.Array) -> jax.Array:
    """1 if any of a region's samples lies in a P wave, 0 if none can, and otherwise -1."""
    by_region = regions(bits.reshape(len(bits), -1, FRAME))
    is_p, is_not_p = (by_region & (WITHIN_P | OUTSIDE_P) == own for own in (WITHIN_P, OUTSIDE_P))
    return jnp.where(is_p.any((2, 3)), 1, jnp.where(is_not_p.all((2, 3)), 0, -1))
