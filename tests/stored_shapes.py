"""The names and shapes of a recipe's weights, without computing any."""

import jax
import numpy as np

from ecgjax.tasks.rhythm.features import WINDOW, describe_windows
from ecgjax.tasks.rhythm.recipes.encoded import EncodedRecipe


def weight_shapes(recipe):
    def zeros(*shape):
        return jax.ShapeDtypeStruct(shape, np.float32)

    def shapes(network, x):
        return jax.eval_shape(network.init, jax.random.key(0), x)

    if recipe.name == "rhythm-forest":
        x = zeros(1, len(recipe.classes))
    elif isinstance(recipe, EncodedRecipe):
        signal = zeros(1, WINDOW, 1)
        encoder = shapes(recipe.encoder.network(), signal)["params"]
        features = describe_windows.eval_shape(recipe.encoder, encoder, signal)
        x = zeros(1, sum(part.shape[1] for part in features[1 : 3 + recipe.use_embedding]))
    elif recipe.task == "rhythm":
        x = zeros(1, recipe.chunking().size, len(recipe.leads))
    elif hasattr(recipe, "window_s"):
        x = zeros(1, round(recipe.window_s * recipe.fs), 1)
    else:
        x = zeros(1, recipe.window, 3 if "bilstm" in recipe.name else 1)
    leaves = jax.tree.leaves_with_path(shapes(recipe.network(), x))
    return {"/".join(k.key for k in keys): "x".join(map(str, a.shape)) for keys, a in leaves}
