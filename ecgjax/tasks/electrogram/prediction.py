"""Running an electrogram model over a recording."""

from functools import partial

import jax
import numpy as np

from ecgjax.errors import InputError
from ecgjax.inference.chunking import Chunking, predict_chunks
from ecgjax.inference.model import Model
from ecgjax.inference.programs import bound
from ecgjax.record import Recording
from ecgjax.segments import Segments
from ecgjax.tasks.electrogram.decoding import decode
from ecgjax.tasks.electrogram.recipes.base import ElectrogramRecipe


def find_activity(model: Model, channels: Recording, chunking: Chunking | None = None) -> Segments:
    """`beat` and `fibrillation` segments in order of time, from all of these channels."""
    recipe = model.recipe
    if not recipe.any_channels and len(channels.leads) != recipe.channels:
        raise InputError(
            f"this model takes exactly {recipe.channels} channels, not {len(channels.leads)}; "
            "choose them with --leads, or use the default model"
        )
    predict = bound(_probabilities, recipe.program(), model.on_device)
    chunks = predict_chunks(predict, channels, chunking or recipe.chunking())
    chances = np.concatenate([chunk.output[chunk.core, 0].astype(np.float16) for chunk in chunks])
    return decode(chances[:, 0], chances[:, 1], recipe.fs)


@jax.jit(static_argnums=0)
def _probabilities(recipe: ElectrogramRecipe, variables: dict, signal: jax.Array) -> jax.Array:
    return recipe.probabilities(partial(recipe.network().apply, variables), signal)[:, :, None]
