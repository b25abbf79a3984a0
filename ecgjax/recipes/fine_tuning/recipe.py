"""The recipe that gives the encoder a new head."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import jax
import numpy as np
import optax
import pandas as pd

from ecgjax.errors import DataError, InputError, ModelError
from ecgjax.evaluation.classes import auroc_table
from ecgjax.inference.chunking import predict_rows
from ecgjax.inference.design import Forward
from ecgjax.inference.inputs import surface_ecg
from ecgjax.inference.model import Model
from ecgjax.losses import binary_cross_entropy
from ecgjax.pipeline.encoder import EncoderDesign
from ecgjax.pipeline.fine_tuned import FineTunedDesign, embedded, encoder_weights
from ecgjax.pipeline.models import ENCODER, model_for
from ecgjax.recipes.fine_tuning.windows import Window, classes_of, load_cases, windows_of
from ecgjax.recipes.validation import require_validation_patients
from ecgjax.training.examples import Example, Examples, TrainingData
from ecgjax.training.optimizer import Optimizer
from ecgjax.training.recipe import Batch, Mean, Recipe

_WINDOWS_AT_ONCE = 4


@dataclass(frozen=True, kw_only=True)
class FineTuneRecipe(FineTunedDesign, Recipe):
    """The encoder with a new head, for the labels or the marks of your records.

    `ecgjax train fine-tune --set data=FOLDER` fits the head alone. To go on with all weights, add
    `--init` with that run, and `--set frozen=false`. docs/encoder.md has the times and the scores.
    """

    name = "fine-tune"

    data: tuple[str, ...] = ("ptbxl",)
    """Data sets by name, folders of labelled or marked records, or `simulated`."""
    records: int = 0
    """How many training records are used, drawn by the seed; 0 for all."""
    encoder: str = ENCODER
    """The run or the file of the encoder to start from, or the name of the shipped one."""
    encoder_digest: str = ""
    """Filled in, so that a run or a compiled program is never reused for other weights."""
    pretrained: bool = True
    """If false, the encoder gives only its sizes, and the weights start at random."""
    frozen: bool = True
    """A frozen encoder reads each window once, and only the head is trained."""
    encoder_rate: float = 0.3
    """The encoder's share of the learning rate, unless it is frozen."""
    epochs: int = 10
    steps_per_epoch: int = 40
    batch_size: int = 16
    optimizer: Optimizer = Optimizer(  # noqa: RUF009
        learning_rate=3e-3, schedule="cosine", warmup=0.05, weight_decay=0.1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.records < 0 or self.encoder_rate <= 0 or self.batch_size < 2:
            raise InputError("give records from 0, a batch_size from 2, and an encoder_rate over 0")

    def resolved(self) -> Self:
        encoder, leads, classes = self._encoder(), self.leads, self.classes
        if type(encoder.design) is not EncoderDesign:
            raise ModelError(f"{self.encoder}: a network of your own; give a run of `encoder`")
        if not leads or not classes:
            cases, _ = load_cases(self.data, "train")
            leads = leads or surface_ecg(cases[0].recording).leads
            classes = classes or classes_of(cases)
        filled: dict[str, Any] = {"leads": leads, "classes": classes}
        return replace(self, encoder_design=encoder.design, encoder_digest=encoder.digest, **filled)

    def program(self) -> Self:
        # Random first weights are drawn as the program is traced, so their seed is part of it.
        return replace(self, records=0, seed=0 if self.pretrained else self.seed)

    def frozen_models(self) -> tuple[Model, ...]:
        return (self._encoder(),) if self.pretrained else ()

    def windows(self, split: str) -> list[Window]:
        """Those that it learns from or is scored on: each has `signal()`, `has` and `patient`."""
        return self.resolved()._windows(split)[0]

    def load_data(self) -> TrainingData:
        require_validation_patients(self.data)
        (train, sources), (val, _) = self._windows("train"), self._windows("val")
        for column, name in enumerate(self.classes):
            if (count := sum(window.has[column] for window in train)) in (0, len(train)):
                raise DataError(
                    f"{count} of {len(train)} training windows have {name}; "
                    "give classes that some have and others lack"
                )
        weights = self._first_weights() if self.frozen else None
        examples = self._examples(train, weights), self._examples(val, weights)
        return TrainingData(*examples, sources, {ENCODER: weights} if self.frozen else None)

    def initialize(self, key: jax.Array, batch: Batch) -> dict[str, Any]:
        if self.frozen:
            return super().initialize(key, batch)
        weights = self._first_weights()
        features = embedded(self.encoder_design, weights, batch["signal"])
        head: Any = self.network().init(key, features)
        return head | {"params": head["params"] | {ENCODER: weights}}

    def gradient_transformation(self, steps_per_epoch: int) -> optax.GradientTransformation:
        slowed = optax.masked(
            optax.scale(self.encoder_rate), lambda params: {own: own == ENCODER for own in params}
        )
        return optax.chain(super().gradient_transformation(steps_per_epoch), slowed)

    def loss(self, forward: Forward, batch: Batch) -> dict[str, Mean]:
        logits = forward(batch["features" if self.frozen else "signal"])
        return {"loss": Mean.of(binary_cross_entropy(logits, batch["has"].astype(float)))}

    def describe(self, model: Model, data: TrainingData) -> dict[str, Any]:
        return {"labels": list(self.classes)}

    def evaluate(self, model: Model, split: str) -> dict[str, pd.DataFrame]:
        windows, _ = self._windows(split)
        features = self._embeddings(windows, encoder_weights(model.variables))
        logits = predict_rows(partial(_logits, model.design, model.on_device), features, 64)
        has, patients = np.array([own.has for own in windows]), [own.patient for own in windows]
        table = auroc_table(has, logits, self.classes, patients)
        return {"labels": table.assign(data=", ".join(self.data))}

    def _windows(self, split: str) -> tuple[list[Window], dict[str, str]]:
        cases, sources = load_cases(self.data, split)
        if split == "train" and self.records:
            drawn = np.random.default_rng(self.seed).permutation(len(cases))[: self.records]
            cases = [cases[row] for row in drawn]
        return windows_of(self, cases), sources

    def _encoder(self) -> Model:
        return model_for(ENCODER, None if self.encoder == ENCODER else self.encoder)

    def _first_weights(self) -> dict[str, Any]:
        if self.pretrained:
            return self._encoder().variables["params"]
        return _random_weights(self.encoder_design, self.seed)

    def _examples(self, windows: Sequence[Window], frozen: dict[str, Any] | None) -> Examples:
        def get(index: int, _: np.random.Generator) -> Example:
            return {"signal": windows[index].signal(), "has": windows[index].has}

        if frozen is None:
            return Examples(len(windows), get)
        has = np.array([window.has for window in windows])
        return Examples.of_arrays(features=self._embeddings(windows, frozen), has=has)

    def _embeddings(self, windows: Sequence[Window], weights: dict[str, Any]) -> np.ndarray:
        embed = partial(embedded, self.encoder_design, jax.device_put(weights))

        def of_rows(rows: np.ndarray) -> jax.Array:
            return embed(np.stack([windows[row].signal() for row in rows]))

        return predict_rows(of_rows, np.arange(len(windows)), _WINDOWS_AT_ONCE)


@jax.jit(static_argnums=0)
def _logits(design: FineTunedDesign, variables: dict[str, Any], features: jax.Array) -> Any:
    return design.network().apply(variables, features)


def _random_weights(design: EncoderDesign, seed: int) -> dict[str, Any]:
    """LeCun-normal kernels and zero biases. Flax's `init` would take seconds to compile."""
    network, rng = design.network(), np.random.default_rng(seed)
    signal = np.zeros((1, network.stride, 1), np.float32)

    def drawn(array: Any) -> np.ndarray:
        sd = (array.shape[-1] / array.size) ** 0.5 if array.ndim > 1 else 0
        return rng.normal(0, sd, array.shape).astype(np.float32)

    return jax.tree.map(drawn, jax.eval_shape(network.init, jax.random.key(0), signal)["params"])
