"""Running a P-wave model over a recording."""

from collections.abc import Iterator
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from ecgjax.dsp.windowing import joined_runs
from ecgjax.inference.chunking import Chunk, predict_chunks
from ecgjax.inference.model import Model
from ecgjax.inference.programs import bound
from ecgjax.models.pwave import MAP_STRIDE
from ecgjax.record import Recording
from ecgjax.segments import Segments
from ecgjax.tasks.pwave.inputs import FS, LEADS
from ecgjax.tasks.pwave.recipes.contrastive import PWaveRecipe
from ecgjax.tasks.pwave.preprocessing import WithTemplates

_LONGEST_BREAK_S, _SHORTEST_S = 0.08, 0.012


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


def decode(chances: np.ndarray, threshold: float, shift_s: float) -> Segments:
    """A peak is its segment's middle. `shift_s` undoes the labels' lying late in each wave."""
    starts, stops = joined_runs(chances > threshold, _LONGEST_BREAK_S * FS, _SHORTEST_S * FS)
    onsets, offsets = np.clip(
        (np.array([starts, stops]) - 0.5) / FS + shift_s, 0, (len(chances) - 1) / FS
    )
    return Segments("P", onsets, offsets, (onsets + offsets) / 2)


def find_p_waves(model: Model, eight_leads: Recording) -> Segments:
    return decode(chances_of(model, eight_leads), model.facts["threshold"], model.facts["shift_s"])


def _chunks(model: Model, recording: Recording) -> Iterator[Chunk]:
    if model.recipe.templates and len(recording.leads) == len(LEADS):
        recording = WithTemplates(recording)
    predict = bound(_outputs, model.recipe.program(), model.on_device)
    return predict_chunks(predict, recording, model.recipe.chunking())


@jax.jit(static_argnums=0)
def _outputs(
    recipe: PWaveRecipe, variables: dict, signal: jax.Array
) -> tuple[jax.Array, jax.Array]:
    logits, embedding, _ = recipe.outputs(partial(recipe.network().apply, variables), signal)
    signal = signal[..., : len(LEADS)]
    varies = jnp.nanmax(signal, 1, keepdims=True) > jnp.nanmin(signal, 1, keepdims=True)
    present = (jnp.isfinite(signal) & varies).any(-1)
    return (jax.nn.sigmoid(logits) * present)[:, :, None], embedding[:, :, None]
