"""A recipe that trains in a moment, with all that makes training stateful."""

from dataclasses import dataclass

import flax.linen as nn
import jax
import numpy as np

from ecgjax.models.layers import Dropout, batch_norm
from ecgjax.training.examples import Examples, TrainingData
from ecgjax.training.optimizer import Optimizer
from ecgjax.training.recipe import Mean, Recipe


class Net(nn.Module):
    width: int

    @nn.compact
    def __call__(self, x, train=False):
        x = nn.relu(batch_norm(nn.Dense(self.width)(x), train))
        return nn.Dense(1)(Dropout(0.1)(x, train))[:, 0]


@dataclass(frozen=True, kw_only=True)
class Toy(Recipe):
    name = task = "toy"

    width: int = 16
    val_sign: float = 1.0
    epochs: int = 4
    batch_size: int = 8
    # Not Adam, which would hide gradients that are wrong by a factor.
    optimizer: Optimizer = Optimizer(kind="sgd", learning_rate=0.02, schedule="cosine", average=0.5)  # noqa: RUF009

    def network(self):
        return Net(self.width)

    def load_data(self):
        rng = np.random.default_rng(0)
        x, weight = rng.normal(size=(51, 3)).astype("f4"), rng.uniform(0, 2, 51).astype("f4")
        y = x @ np.float32([1, -2, 0.5])
        train = Examples.of_arrays(x=x[:40], y=y[:40], weight=weight[:40])
        val = Examples.of_arrays(x=x[40:], y=self.val_sign * y[40:], weight=weight[40:])
        return TrainingData(train, val, {"toy": "1"})

    def augment(self, key, example):
        return example | {"x": example["x"] + 0.05 * jax.random.normal(key, (3,))}

    def loss(self, forward, batch):
        return {"loss": Mean.of((forward(batch["x"]) - batch["y"]) ** 2, batch["weight"])}
