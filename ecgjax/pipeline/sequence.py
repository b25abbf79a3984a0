"""The sequence model's design, and running it over a recording's beats."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ecgjax.errors import ModelError
from ecgjax.inference.chunking import Chunking, predict_chunks
from ecgjax.inference.design import Design
from ecgjax.inference.model import Model
from ecgjax.inference.programs import bound
from ecgjax.labels import BEAT_TYPES, LEARNT_RHYTHMS
from ecgjax.metrics.calibration import sharpened
from ecgjax.metrics.matching import match_events
from ecgjax.models.sequence import SequenceModel
from ecgjax.paging import joined
from ecgjax.pipeline.features.table import feature_names

OUTPUTS = {"types": list(BEAT_TYPES), "rhythms": list(LEARNT_RHYTHMS)}
_SAME_BEAT_S = 0.15
_CHUNK_BEATS = (64, 1024, 8192)


@dataclass(frozen=True, kw_only=True)
class SequenceDesign(Design):
    """Gives each beat its type, and the interval that it ends a rhythm."""

    task = "sequence"

    encoder: str = "encoder"
    """The model whose findings it reads: a shipped one's name, a run's folder or a file."""
    width: int = 48
    dilations: tuple[int, ...] = (1, 2, 4, 8, 1)
    dropout: float = 0.1
    members: int = 4
    """Networks whose answers are averaged. Each is kept from one fold of the patients."""

    def network(self) -> SequenceModel:
        sizes = self.width, self.dilations, self.dropout, self.members
        return SequenceModel(len(BEAT_TYPES), len(LEARNT_RHYTHMS), *sizes)

    def check(self, facts: dict[str, Any]) -> None:
        then, now = facts.get("features", []), list(feature_names())
        if then != now:
            others = sorted(set(then) ^ set(now))
            difference = f"such as {others[0]}" if others else "in another order"
            raise ModelError(
                f"it reads other features than this ecgjax gives ({difference}); train it again"
            )
        if facts.get("outputs") != OUTPUTS:
            raise ModelError("it has other types or rhythms than this ecgjax has; train it again")


class BeatProbabilities(NamedTuple):
    types: np.ndarray
    """`(beat, type)`, for `BEAT_TYPES`."""
    rhythms: np.ndarray
    """`(beat, rhythm)`, for `LEARNT_RHYTHMS`."""


class BeatTable:
    """Features as a recording: to the chunker a beat is a sample, and a feature is a lead."""

    name, fs = "beats", 1.0

    def __init__(self, columns: dict[str, np.ndarray]) -> None:
        self._columns, self.leads = columns, feature_names()
        self.n_samples = len(columns[self.leads[0]])

    def samples(self, start: int, stop: int) -> np.ndarray:
        return np.array([self._columns[name][start:stop] for name in self.leads]).T


def beat_probabilities(model: Model, columns: dict[str, np.ndarray]) -> BeatProbabilities:
    """`columns` are the features by name, and empty if there is no beat."""
    if not columns:
        return BeatProbabilities(*(np.empty((0, len(own)), "f4") for own in OUTPUTS.values()))
    table = BeatTable(columns)
    size = next((size for size in _CHUNK_BEATS if table.n_samples <= size), _CHUNK_BEATS[-1])
    context = 0 if table.n_samples <= size else model.design.network().reach
    predict = bound(_probabilities, model.design, model.on_device)
    chunks = predict_chunks(predict, table, Chunking(table.fs, context, size=size, shrink=False))
    both = np.split(joined(chunk.output[chunk.core] for chunk in chunks), [len(BEAT_TYPES)], 1)
    tempered = map(sharpened, both, (model.facts["sharpness"][name] for name in OUTPUTS))
    return BeatProbabilities(*(own.astype(np.float32) for own in tempered))


@jax.jit(static_argnums=0)
def _probabilities(design: SequenceDesign, variables: dict, table: jax.Array) -> jax.Array:
    logits: Any = design.network().apply(variables, table[..., : len(feature_names())])
    return jnp.concatenate([jax.nn.softmax(own.mean(-2)) for own in logits], -1)


def at_beats(
    times: np.ndarray, other: tuple[np.ndarray, np.ndarray], ours: np.ndarray
) -> np.ndarray:
    """Another model's probabilities for the beats at `times`; `ours` for those that it missed."""
    their_times, theirs = other
    pairs, merged = match_events(times, their_times, _SAME_BEAT_S), ours.copy()
    merged[pairs.reference] = theirs[pairs.predicted]
    return merged
