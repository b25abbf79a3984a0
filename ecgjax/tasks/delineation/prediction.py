"""Running a delineator over a recording."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import jax
import numpy as np

from ecgjax.dsp.windowing import runs
from ecgjax.inference.chunking import Chunk, predict_records, stitched
from ecgjax.inference.model import Model
from ecgjax.inference.programs import bound
from ecgjax.record import Recording
from ecgjax.segments import Segments
from ecgjax.tasks.delineation.decoding import decode
from ecgjax.tasks.delineation.network import DelineationDesign

# How far around a wave decoding looks.
_DECODING_REACH_S = 2.0


def predictor(model: Model) -> Callable[[np.ndarray], jax.Array]:
    """From `(batch, time, lead)` at the model's rate to the probability of each class."""
    return bound(_probabilities, model.design, model.on_device)


@jax.jit(static_argnums=0)
def _probabilities(design: DelineationDesign, variables: dict, signal: jax.Array) -> jax.Array:
    logits = design.logits(partial(design.network().apply, variables), signal)
    return jax.nn.softmax(logits)


def find_waves(model: Model, recording: Recording) -> tuple[Segments, Segments]:
    """The waves, by lead and then by time, and the gaps in which no lead has signal."""
    return find_all_waves(model, [recording])[0]


def find_all_waves(
    model: Model, recordings: Sequence[Recording]
) -> list[tuple[Segments, Segments]]:
    chunking = model.design.chunking()
    streams = predict_records(predictor(model), recordings, chunking)
    return [
        _decoded(chunks, recording.leads, chunking.fs)
        for chunks, recording in zip(streams, recordings, strict=True)
    ]


def _decoded(chunks: Iterator[Chunk], leads: Sequence[str], fs: float) -> tuple[Segments, Segments]:
    parts, columns, gaps = [], [], []
    for chunk in stitched(chunks, margin=round(_DECODING_REACH_S * fs)):
        waves, column = decode(chunk.output, chunk.signal, fs)
        # In whole samples, so that rounding cannot give a wave to two chunks or to none.
        place = np.rint(waves.peak * fs)
        own = (place >= chunk.core.start) & (place < chunk.core.stop)
        parts.append(waves[own].shifted(chunk.start / fs))
        columns.append(column[own])
        starts, stops, blank = runs(np.isnan(chunk.signal[chunk.core]).all(1))
        gaps.append(
            Segments("gap", starts[blank] / fs, stops[blank] / fs).shifted(
                (chunk.start + chunk.core.start) / fs
            )
        )
    waves, column = Segments.concatenate(parts), np.concatenate(columns)
    waves.lead = np.array(leads)[column]
    return waves[np.argsort(column, kind="stable")], Segments.concatenate(gaps)
