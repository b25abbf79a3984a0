"""Running a classifier over a recording, a window at a time."""

from typing import NamedTuple

import jax
import numpy as np

from ecgjax.inference.chunking import predict_chunks
from ecgjax.inference.model import Model
from ecgjax.inference.programs import bound
from ecgjax.metrics.calibration import sharpened
from ecgjax.record import Recording
from ecgjax.tasks.quality.api import quality
from ecgjax.tasks.rhythm.recipes.base import RhythmRecipe
from ecgjax.views import Blanked, Columns

_ENOUGH_USABLE = 0.7
# A brief artefact costs less than a gap, which hides the RR intervals around it.
_SHORTEST_CUT_S = 0.5


class Windows(NamedTuple):
    start: np.ndarray
    end: np.ndarray
    seconds: np.ndarray
    """How much of each had usable signal."""
    probabilities: np.ndarray
    """Of each class, and last of none of them."""


def model_input(model: Model, recording: Recording) -> Recording:
    """The leads that the model is to read, without their unusable stretches.

    It takes the first of the model's choices of leads that is mostly usable, or else the best.
    """
    choices = [
        Columns(recording, columns) for columns in model.recipe.lead_choices(recording.leads)
    ]
    if not model.recipe.uses_grades:
        return choices[0]
    graded = []
    for choice in choices:
        result = quality(choice)
        graded.append(((result.grades < 3).any(1).mean(), result))
        if graded[-1][0] >= _ENOUGH_USABLE:
            break
    best = max(graded, key=lambda pair: pair[0])[1]
    unusable = best.segments.select("3")
    return Blanked(best.record, unusable[unusable.offset - unusable.onset >= _SHORTEST_CUT_S])


def classify_windows(model: Model, recording: Recording) -> Windows:
    chunking = model.recipe.chunking()
    rows = []
    for chunk in predict_chunks(
        bound(_per_chunk, model.recipe.program(), model.on_device), recording, chunking
    ):
        samples = [
            chunk.start,
            chunk.start + len(chunk.signal),
            np.isfinite(chunk.signal).any(1).sum(),
        ]
        rows.append([*np.divide(samples, chunking.fs), *chunk.output[0, 0]])
    table = np.array(rows)
    start, end, seconds = table[:, :3].T
    return Windows(start, end, seconds, calibrated(model, table[:, 3:]))


def window_probabilities(model: Model, windows: np.ndarray) -> np.ndarray:
    """For `(batch, time, lead)` that is already at the model's rate and length."""
    return calibrated(
        model, np.asarray(_per_chunk(model.recipe.program(), model.on_device, windows))[:, 0, 0]
    )


def calibrated(model: Model, probabilities: np.ndarray) -> np.ndarray:
    return (
        probabilities
        if model.recipe.several_labels
        else sharpened(probabilities, model.facts["sharpness"])
    )


@jax.jit(static_argnums=0)
def _per_chunk(recipe: RhythmRecipe, variables: dict, signal: jax.Array) -> jax.Array:
    return recipe.probabilities(variables, signal)[:, None, None]
