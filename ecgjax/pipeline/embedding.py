"""The encoder for others to build on: `ecgjax.embed` and `ecgjax.encoder_heads`."""

import math
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Literal, overload

import jax
import jax.numpy as jnp
import numpy as np

from ecgjax.dsp.resampling import resample
from ecgjax.dsp.sequences import means_between
from ecgjax.dsp.types import SignalLike
from ecgjax.errors import InputError, RecordWarning
from ecgjax.inference.chunking import Chunk, predict_records, predict_rows
from ecgjax.inference.inputs import surface_ecg
from ecgjax.inference.programs import bound
from ecgjax.leads import STANDARD_LEADS, standard_name
from ecgjax.models.encoder import SLOW_FRAME, Heads
from ecgjax.pipeline.corrections.reading import corrected_readings
from ecgjax.pipeline.encoder import FS, EncoderDesign
from ecgjax.pipeline.models import ENCODER, ModelLike, model_for, models_of
from ecgjax.pipeline.pooling import Moments, moments, pooled
from ecgjax.record import Recording
from ecgjax.views import Columns

_AROUND_A_BEAT_S = (-0.25, 0.45)
"""From before its P wave to the end of its T wave."""
_RECORDS_AT_ONCE = _BEATS_AT_ONCE = 64

BeatVectors = tuple[np.ndarray, np.ndarray]
"""The beats' times, and `(beat, feature)`."""


def encoder_heads(signal: SignalLike, fs: float, *, model: ModelLike = None) -> Heads:
    """The encoder's logits and features, as a pure function for `jit`, `vmap` and `grad`.

    `signal` is `(..., time, lead)` of any length, and `fs` is static. Each output is
    `(..., lead, step, class)`, with steps of 4 ms (`waves`, and `p_waves`, which has no classes),
    32 ms (`grades`, `features`) or 64 ms (`types`, `rhythms`, `slow_features`). In a gap or a flat
    lead the outputs are finite, and mean nothing.

    >>> encoder_heads(np.zeros((5000, 2)), 500).waves.shape
    (2, 2500, 4)
    """
    if jnp.ndim(signal) < 2 or not jnp.size(signal):
        raise InputError(f"the signal has shape {jnp.shape(signal)}; give it as (time, lead)")
    encoder = model_for(ENCODER, model)
    # Not `on_device`, which under `jit` would keep a tracer.
    return _heads(encoder.design, encoder.variables, resample(signal, fs, FS))


@jax.jit(static_argnums=0)
def _heads(design: EncoderDesign, variables: dict, signal: jax.Array) -> Heads:
    *batch, length, leads = signal.shape
    network = design.network()
    padding = (0, 0), (0, -length % network.stride), (0, 0)
    padded = jnp.pad(signal.reshape(-1, length, leads), padding, constant_values=jnp.nan)

    def unpadded(values: jax.Array) -> jax.Array:
        kept = values[:, :, : math.ceil(length * values.shape[2] / padded.shape[1])]
        return kept.reshape(*batch, *kept.shape[1:])

    heads = design.heads(partial(network.apply, variables), design.standardized(padded))
    return jax.tree.map(unpadded, heads)


@overload
def embed(
    records: Recording | Sequence[Recording],
    *,
    per_beat: Literal[False] = False,
    model: ModelLike = None,
) -> np.ndarray: ...
@overload
def embed(
    records: Recording, *, per_beat: Literal[True], model: ModelLike = None
) -> BeatVectors: ...
@overload
def embed(
    records: Sequence[Recording], *, per_beat: Literal[True], model: ModelLike = None
) -> list[BeatVectors]: ...
@overload
def embed(
    records: Recording | Sequence[Recording], *, per_beat: bool, model: ModelLike = None
) -> np.ndarray | BeatVectors | list[BeatVectors]: ...
def embed(
    records: Recording | Sequence[Recording], *, per_beat: bool = False, model: ModelLike = None
) -> np.ndarray | BeatVectors | list[BeatVectors]:
    """`(record, feature)`: what the encoder sees in each record, with each lead's amplitudes.

    The records need the same leads, in any order, and may have any rate and length. The columns of
    a lead with no signal are NaN. With `per_beat`, each record gives a pair instead: the times of
    the beats that `delineate` finds, and `(beat, feature)`. One record gives one row, or one pair.

    >>> from ecgjax.simulate import simulate_ecg
    >>> len(embed([simulate_ecg(seed, leads=["II", "V1"]) for seed in range(3)]))
    3
    """
    if not isinstance(records, list | tuple):
        return embed([records], per_beat=per_beat, model=model)[0]  # type: ignore[list-item]
    _require_same_leads(records)
    if names := [own.name for own in records if not getattr(own, "calibrated", True)]:
        warnings.warn(
            f"{len(names)} of {len(records)} records, such as {names[0]}, are not in mV, "
            "so their amplitudes do not compare with those of others",
            RecordWarning,
            stacklevel=2,
        )
    models = models_of(model, ENCODER)
    encoder = model_for(ENCODER, models.get(ENCODER))
    predict, results = bound(_moments, encoder.design, encoder.on_device), list[Any]()
    for first in range(0, len(records), _RECORDS_AT_ONCE):
        group = list(records[first : first + _RECORDS_AT_ONCE])
        read = corrected_readings(group, models, marks=per_beat)
        signals = [Columns(own.signal, _lead_order(own.signal)) for own in read]
        streams = predict_records(predict, signals, encoder.design.chunking())
        for reading, chunks in zip(read, streams, strict=True):
            if per_beat:
                times = np.array(reading.waves.beats["time_s"], float)
                results.append((times, _of_beats(chunks, times)))
            else:
                results.append(_of_record(chunks))
    return results if per_beat else np.stack(results)


def _lead_order(record: Recording) -> list[int]:
    """The standard leads in their order, and then any others by name."""
    names = [standard_name(lead) for lead in record.leads]
    keys = [((*STANDARD_LEADS, name).index(name), name) for name in names]
    return sorted(range(len(names)), key=keys.__getitem__)


def _require_same_leads(records: Sequence[Recording]) -> None:
    if not records:
        raise InputError("no records; give one, or a list of them")
    first, *others = map(surface_ecg, records)
    for other in others:
        if sorted(map(standard_name, other.leads)) != sorted(map(standard_name, first.leads)):
            raise InputError(
                f"{other.name} has the leads {', '.join(other.leads)}, and {first.name} has "
                f"{', '.join(first.leads)}; choose the same for all, with read(path, leads=)"
            )


@jax.jit(static_argnums=0)
def _moments(design: EncoderDesign, variables: dict, signal: jax.Array) -> Moments:
    return moments(design, partial(design.network().apply, variables), signal)


def _of_record(chunks: Iterator[Chunk]) -> np.ndarray:
    totals: Any = [0.0] * len(Moments._fields)
    for chunk in chunks:
        core = chunk.core_frames(SLOW_FRAME)
        totals = [a + b[core].sum(0, float) for a, b in zip(totals, chunk.output, strict=True)]
    # Sums do as well as means, since `pooled` divides by the share that is present.
    return np.asarray(pooled(Moments(*(total[None].astype(np.float32) for total in totals))))[0]


def _of_beats(chunks: Iterator[Chunk], times: np.ndarray) -> np.ndarray:
    """A beat is of the chunk whose core it lies in. The chunk's context holds the rest of it."""
    parts, done = [], 0
    for chunk in chunks:
        stop = times.searchsorted((chunk.start + chunk.core.stop) / FS, "right")
        own, done = times[done:stop], stop
        edges = (np.add.outer(_AROUND_A_BEAT_S, own) * FS - chunk.start) / SLOW_FRAME
        parts.append(_of_spans(chunk.output, *edges))
    return np.concatenate(parts)


def _of_spans(by_frame: Sequence[np.ndarray], first: np.ndarray, last: np.ndarray) -> np.ndarray:
    # With one more, so that a chunk without beats still gives an array of the right width.
    first, last = np.append(first, 0), np.append(last, 1)
    means = [means_between(values.T, first, last).T.astype(np.float32) for values in by_frame]

    def of_rows(rows: np.ndarray) -> jax.Array:
        return pooled(Moments(*(values[rows] for values in means)))

    return predict_rows(of_rows, np.arange(len(first)), _BEATS_AT_ONCE)[:-1]
