"""What the models share that read a table of beats in place of a signal."""

from dataclasses import dataclass
from typing import ClassVar

import jax
import numpy as np

from ecgjax.inference.chunking import Chunking, predict_chunks
from ecgjax.inference.design import Design
from ecgjax.inference.model import Model
from ecgjax.inference.programs import bound
from ecgjax.models.sequence import BeatSequence
from ecgjax.record import Record

Features = dict[str, np.ndarray]
"""By name, a value or a row of values for each beat. NaN is unknown, and is read as 0."""

_LARGEST = 8.0
_SHORT_SIZES = (64, 1024)


@dataclass(frozen=True, kw_only=True)
class SequenceDesign(Design):
    """Gives each beat one of `outputs`."""

    outputs: ClassVar[tuple[str, ...]]

    width: int = 48
    dilations: tuple[int, ...] = (1, 2, 4)
    dropout: float = 0.1

    def network(self) -> BeatSequence:
        return BeatSequence(len(self.outputs), self.width, self.dilations, self.dropout)


def as_table(features: Features) -> np.ndarray:
    """`(beat, feature)`, as the network reads it."""
    table = np.column_stack(list(features.values())).astype(np.float32)
    return np.nan_to_num(table).clip(-_LARGEST, _LARGEST)


def beat_probabilities(model: Model, features: Features) -> np.ndarray:
    """`(beat, output)`, calibrated."""
    design = model.design
    if not features:
        return np.empty((0, len(design.outputs)), np.float32)
    table = as_table(features)
    # To the chunker a beat is a sample, and a feature is a lead.
    size = next((size for size in _SHORT_SIZES if len(table) <= size), 8 * _SHORT_SIZES[-1])
    chunking = Chunking(1.0, 0 if len(table) <= size else design.network().reach, 1, size, False)
    predict = bound(_logits, design, model.on_device)
    chunks = predict_chunks(predict, Record(table, 1.0), chunking)
    logits = np.concatenate([chunk.output[chunk.core] for chunk in chunks])
    odds = np.exp(model.facts["sharpness"] * (logits - logits.max(1, keepdims=True)))
    return odds / odds.sum(1, keepdims=True)


@jax.jit(static_argnums=0)
def _logits(design: SequenceDesign, variables: dict, table: jax.Array) -> jax.Array:
    n_features = len(variables["params"]["Dense_0"]["kernel"])
    return design.network().apply(variables, table[..., :n_features])  # type: ignore[return-value]
