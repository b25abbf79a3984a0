"""Running a P-wave model over a recording."""

from collections.abc import Iterator
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from ecgjax.inference.chunking import Chunk, predict_chunks
from ecgjax.inference.model import Model
from ecgjax.inference.programs import bound
from ecgjax.models.pwave import MAP_STRIDE
from ecgjax.record import Recording
from ecgjax.segments import Segments
from ecgjax.tasks.delineation.beats import fuse_beats
from ecgjax.tasks.delineation.prediction import find_waves
from ecgjax.tasks.pwave.decoding import decode
from ecgjax.tasks.pwave.network import PWaveDesign
from ecgjax.tasks.pwave.preprocessing import FS, LEADS, WithTemplates
from ecgjax.tasks.registry import model_for


def chances_of(model: Model, eight_leads: Recording) -> np.ndarray:
    """For each sample at `FS`."""
    return np.concatenate(
        [c.output[0][c.core, 0].astype(np.float16) for c in _chunks(model, eight_leads)]
    )


def embeddings_of(model: Model, eight_leads: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Times in seconds, and a vector for each."""
    vectors = np.concatenate(
        [
            c.output[1][c.core.start // MAP_STRIDE : -(-c.core.stop // MAP_STRIDE), 0]
            for c in _chunks(model, eight_leads)
        ]
    )
    return ((np.arange(len(vectors)) + 0.5) * MAP_STRIDE - 0.5) / FS, vectors


def find_p_waves(model: Model, eight_leads: Recording) -> Segments:
    return decode(chances_of(model, eight_leads), model.facts["threshold"], model.facts["shift_s"])


def beats_in(eight_leads: Recording) -> np.ndarray:
    """The shipped delineator's beats, for an example that comes without a reading."""
    return fuse_beats(*find_waves(model_for("delineation", None), eight_leads))["time_s"]


def _chunks(model: Model, recording: Recording) -> Iterator[Chunk]:
    if model.design.templates and len(recording.leads) == len(LEADS):
        recording = WithTemplates(recording, beats_in(recording))
    predict = bound(_outputs, model.design, model.on_device)
    return predict_chunks(predict, recording, model.design.chunking())


@jax.jit(static_argnums=0)
def _outputs(
    design: PWaveDesign, variables: dict, signal: jax.Array
) -> tuple[jax.Array, jax.Array]:
    logits, embedding, _ = design.outputs(partial(design.network().apply, variables), signal)
    signal = signal[..., : len(LEADS)]
    varies = jnp.nanmax(signal, 1, keepdims=True) > jnp.nanmin(signal, 1, keepdims=True)
    present = (jnp.isfinite(signal) & varies).any(-1)
    return (jax.nn.sigmoid(logits) * present)[:, :, None], embedding[:, :, None]
