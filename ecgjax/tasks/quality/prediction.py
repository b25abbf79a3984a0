"""Running a quality model over a recording."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from ecgjax.inference.chunking import Chunk, predict_records
from ecgjax.inference.model import Model
from ecgjax.inference.programs import bound
from ecgjax.record import Recording
from ecgjax.tasks.quality.network import QualityDesign

# Longer than any stretch between beats that a coarse converter records as one value.
_FLAT_S = 2.0


class Frames(NamedTuple):
    """`(frame, lead)` arrays. A frame is `design.frame` samples at `design.fs`."""

    scores: np.ndarray
    top: np.ndarray
    bottom: np.ndarray
    """The signal's extremes; NaN in a gap."""


def frame_scores(model: Model, recordings: Sequence[Recording]) -> list[Frames]:
    design = model.design
    predict = bound(_frames, design, model.on_device)
    streams = predict_records(predict, recordings, design.chunking())
    return [_joined(chunks, design) for chunks in streams]


def _joined(chunks: Iterator[Chunk], design: QualityDesign) -> Frames:
    parts = []
    for chunk in chunks:
        core = slice(chunk.core.start // design.frame, -(-chunk.core.stop // design.frame))
        scores, gaps = chunk.output[core, :, 0], chunk.output[core, :, 1] > 0
        if chunk.core.stop % design.frame:
            # The last frame reaches past the recording's end, which is no gap.
            gaps[-1] = np.isnan(chunk.signal[(core.stop - 1) * design.frame :]).any(0)
        extremes = (chunk.output[core, :, part].copy() for part in (2, 3))
        parts.append(Frames(np.where(gaps, np.float32(1), scores), *extremes))
    return Frames(*map(np.concatenate, zip(*parts, strict=True)))


@jax.jit(static_argnums=0)
def _frames(design: QualityDesign, variables: dict, signal: jax.Array) -> jax.Array:
    """Each frame's mean score, whether it has a gap, and its extremes. A flat line scores 1."""
    batch, _, leads = signal.shape
    scores = design.scores(partial(design.network().apply, variables), signal)
    shape = (batch, -1, design.frame, leads)
    framed, present = signal.reshape(shape), jnp.isfinite(signal).reshape(shape)
    mean = jnp.where(present, scores.reshape(shape), 0).sum(2) / jnp.maximum(present.sum(2), 1)

    def highest_nearby(values: jax.Array) -> jax.Array:
        size = (1, round(_FLAT_S * design.fs / design.frame) | 1, 1)
        return jax.lax.reduce_window(values, -jnp.inf, jax.lax.max, size, (1, 1, 1), "SAME")

    top = highest_nearby(jnp.where(present, framed, -jnp.inf).max(2))
    bottom = -highest_nearby(jnp.where(present, -framed, -jnp.inf).max(2))
    whole = highest_nearby((~present).any(2).astype(float)) == 0
    flat = highest_nearby(((top == bottom) & whole).astype(float)) > 0
    dead = jnp.nanmax(signal, 1, keepdims=True) == jnp.nanmin(signal, 1, keepdims=True)
    extremes = jnp.nanmax(framed, 2), jnp.nanmin(framed, 2)
    return jnp.stack([jnp.where(flat | dead, 1, mean), (~present).any(2), *extremes], -1)
