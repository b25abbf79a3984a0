"""The default classifier."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from ecgjax.inference.model import Model
from ecgjax.losses import partial_label_loss
from ecgjax.models.feature_heads import Ensemble
from ecgjax.tasks.rhythm.preprocessing import Features
from ecgjax.tasks.rhythm.data.labels import SINUS
from ecgjax.tasks.rhythm.recipes.encoded import EncodedRecipe
from ecgjax.training.examples import TrainingData, evaluation_batches
from ecgjax.training.optimizer import Optimizer
from ecgjax.training.recipe import Batch, Forward, Mean

# Bradycardia is under 60 a minute and tachycardia over 100, once the rate is rounded.
_SLOW_BPM, _FAST_BPM = 59.5, 100.5


@dataclass(frozen=True, kw_only=True)
class DefaultRecipe(EncodedRecipe):
    """SR, SB, ST, flutter or AF from any leads, or `uncertain`. Its weights ship.

    Small networks judge features that the delineator yields. They tell sinus rhythm from the rest,
    and the measured rate then divides it into SR, SB and ST. `ecgjax train rhythm` takes about
    3 minutes on one core; docs/rhythm.md has the scores to expect.
    """

    name = "rhythm"

    data: tuple[str, ...] = ("chapman", "cinc2017", "mitdb")
    variants: int = 6
    """Of each record of the main data set; the others get a third as many."""
    made_up_records: int = 1200
    """Simulated, recomposed from LUDB's beats, or pure noise; for the standard classes alone."""
    permuted_flutter: int = 0
    """Records made from each flutter record by permuting its cycles; see reports/rhythm."""
    recorded_noise: bool = True
    balance: float = 0.7
    """A class is drawn in proportion to its size to the power of 1 minus this."""
    use_embedding: bool = False
    members: int = 8
    width: int = 48
    dropout: float = 0.25
    rate_doubt: float = 0.008
    """The relative error of the rate, which softens the limits of 60 and 100 a minute."""
    epochs: int = 8
    steps_per_epoch: int = 150
    batch_size: int = 128
    optimizer: Optimizer = Optimizer(  # noqa: RUF009
        learning_rate=4e-3, schedule="cosine", warmup=0.05, weight_decay=0.1, average=0.99
    )

    def program(self) -> Self:
        return replace(super().program(), permuted_flutter=0, balance=0.0)

    def network(self) -> Ensemble:
        return Ensemble(len(self.classes) + 1, self.members, self.width, self.dropout)

    def member_logits(self, forward: Forward, features: Features) -> jax.Array:
        """`(batch, member, output)`."""
        parts = [features.intervals, features.atrial, *[features.embedding] * self.use_embedding]
        logits = forward(jnp.concatenate(parts, -1))
        if not set(SINUS) <= set(self.classes):
            return logits
        slow, fast = (
            (jnp.log(features.rate.clip(1) / limit) / self.rate_doubt).clip(-12, 12)
            * (features.rate > 0)
            for limit in (_SLOW_BPM, _FAST_BPM)
        )
        log_sigmoid = jax.nn.log_sigmoid
        shares = jnp.stack(
            [log_sigmoid(slow) + log_sigmoid(-fast), log_sigmoid(-slow), log_sigmoid(fast)], -1
        )
        columns = np.array([self.classes.index(name) for name in SINUS])
        return logits.at[..., columns].set(
            logits[..., columns[:1]] + jax.nn.log_softmax(shares)[:, None]
        )

    def probabilities(self, variables: dict[str, Any], signal: jax.Array) -> jax.Array:
        return self._judge(variables, self.features(variables, signal))

    def _judge(self, variables: dict[str, Any], features: Features) -> jax.Array:
        logits = self.member_logits(partial(self.network().apply, variables), features)
        return jax.nn.softmax(logits).mean(1)

    def load_data(self) -> TrainingData:
        from ecgjax.tasks.rhythm.data.examples import training_data

        return training_data(self)

    def loss(self, forward: Forward, batch: Batch) -> dict[str, Mean]:
        logits = self.member_logits(forward, Features(*(batch[name] for name in Features._fields)))
        allowed = jnp.broadcast_to(batch["allowed"][:, None], logits.shape)
        guess = jax.nn.softmax(logits).mean(1).argmax(-1, keepdims=True)
        return {
            "loss": Mean.of(partial_label_loss(logits, allowed)),
            "accuracy": Mean.of(jnp.take_along_axis(batch["allowed"], guess, -1)),
        }

    def describe(self, model: Model, data: TrainingData) -> dict[str, Any]:
        from ecgjax.metrics.calibration import fit_sharpness

        batch, _ = next(evaluation_batches(data.val, data.val.size))
        chances = jax.jit(self._judge)(
            model.variables, Features(*(jnp.asarray(batch[name]) for name in Features._fields))
        )
        sharpness = fit_sharpness(np.asarray(chances), batch["allowed"])
        return super().describe(model, data) | {"sharpness": sharpness, "least_probability": 0.4}
