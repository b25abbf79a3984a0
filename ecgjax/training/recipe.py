"""A recipe: everything that decides a training run, as a frozen dataclass."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

import jax
import jax.numpy as jnp

from ecgjax.errors import InputError
from ecgjax.inference.design import Design, Forward
from ecgjax.inference.model import Model
from ecgjax.training.examples import TrainingData
from ecgjax.training.leakage import checked
from ecgjax.training.optimizer import Optimizer

if TYPE_CHECKING:
    import optax
    import pandas as pd

Batch = dict[str, jax.Array]


class Mean(NamedTuple):
    """A weighted mean before its division: a `total` and a `weight` for each example.

    The trainer divides once it has summed over devices and batches, so neither changes the result.
    """

    total: jax.Array
    weight: jax.Array

    @classmethod
    def of(cls, values: jax.Array, weights: jax.Array | float = 1.0) -> "Mean":
        """From values of shape `(batch, ...)`."""
        weights = jnp.broadcast_to(jnp.asarray(weights, jnp.float32), values.shape)
        axes = tuple(range(1, values.ndim))
        return cls(jnp.where(weights > 0, values * weights, 0).sum(axes), weights.sum(axes))


@dataclass(frozen=True, kw_only=True)
class Recipe(Design):
    """A design, and all that training adds to it: data, augmentation, loss and optimiser.

    A subclass with a `name` can be trained, saved and loaded; see docs/training.md.

    A saved model holds its recipe's fields, and is rebuilt from them. So a released field keeps
    its name and meaning, and a new field's default has to give the earlier behaviour.
    """

    name: ClassVar[str]
    monitor: ClassVar[str] = "loss"
    """The validation metric that picks the best model. Lower is better."""

    seed: int = 0
    epochs: int = 10
    steps_per_epoch: int = 0
    """Steps between two validations and checkpoints; 0 for one pass over the data."""
    batch_size: int = 32
    """Over all devices together."""
    accumulate: int = 1
    """A batch is worked through in this many parts, to save memory, before its one update."""
    precision: Literal["float32", "bfloat16"] = "float32"
    """Of convolutions and dense layers in training. Weights and sums stay float32."""
    patience: int = 0
    """Stop after this many epochs without a better model; 0 never stops early."""
    optimizer: Optimizer = Optimizer()  # noqa: RUF009

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "evaluate" in vars(cls):
            cls.evaluate = checked(cls.evaluate)  # type: ignore[method-assign]

    def __post_init__(self) -> None:
        super().__post_init__()
        if min(self.epochs, self.batch_size, self.accumulate) < 1:
            raise InputError("epochs, batch_size and accumulate must be at least 1")
        if min(self.seed, self.steps_per_epoch, self.patience) < 0:
            raise InputError("seed, steps_per_epoch and patience must not be negative")

    def resolved(self) -> "Recipe":
        """With the fields that are left to the data, such as the classes, filled in."""
        return self

    def draws_version(self) -> int:
        """Raised when a seed comes to give other examples, so that a resumed run is told of it."""
        return 1

    def program(self) -> Self:
        """Without the fields that reach the step only as data, so that runs share a compilation."""
        return replace(self, seed=0)

    @abstractmethod
    def load_data(self) -> TrainingData: ...

    def frozen_models(self) -> tuple[Model, ...]:
        """The models that this one holds or builds on, whose patients it counts as its own."""
        return ()

    def augment(self, key: jax.Array, example: Batch) -> Batch:
        """Change one training example. It runs on the device, inside the step."""
        return example

    @abstractmethod
    def loss(self, forward: Forward, batch: Batch) -> dict[str, Mean]:
        """Preprocess, call `forward` and score. `loss` is minimised; every entry is logged."""

    def initialize(self, key: jax.Array, batch: Batch) -> dict[str, Any]:
        """The network's first variables, shaped by what `loss` passes to it."""
        variables: dict[str, Any] = {}

        def forward(*args: Any, **kwargs: Any) -> Any:
            output, created = self.network().init_with_output(key, *args, **kwargs)
            variables.update(created)
            return output

        self.loss(forward, batch)
        return variables

    def gradient_transformation(self, steps_per_epoch: int) -> "optax.GradientTransformation":
        return self.optimizer.build(self.epochs, steps_per_epoch)

    def pace(self, history: list[dict[str, float]]) -> float:
        """The next epoch's share of the learning rate, from the metrics log so far; 0 to stop."""
        return float(not 0 < self.patience <= self.epochs_since_best(history))

    def epochs_since_best(self, history: list[dict[str, float]]) -> int:
        scores = [row[f"val_{self.monitor}"] for row in history]
        return len(scores) - 1 - scores.index(min(scores)) if scores else 0

    def search_space(self) -> dict[str, str]:
        """What `ecgjax tune` varies by default: `LOW..HIGH`, `LOW..HIGH:log` or `A|B`."""
        rate = self.optimizer.learning_rate
        return {"optimizer.learning_rate": f"{rate / 10:e}..{rate * 5:e}:log"}

    def describe(self, model: Model, data: TrainingData) -> dict[str, Any]:
        """JSON saved with the trained model: its labels, and what is fitted on validation data."""
        return {}

    @checked
    def evaluate(self, model: Model, split: str) -> dict[str, "pd.DataFrame"]:
        """Named tables of scores, each of which says what data it is from.

        It warns if the model learnt from any of the patients, and so does an override.
        """
        raise InputError(f"{self.name} has no scores; give its class an `evaluate` method")
