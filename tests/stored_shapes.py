"""The names and shapes of a recipe's weights, without computing any."""

import hashlib

import jax
import numpy as np


def blank_batch(example, size):
    """`example` gives each array's shape and type."""
    return {name: np.zeros((size, *shape), kind) for name, (shape, kind) in example.items()}


def blank_variables(recipe, example):
    return jax.eval_shape(recipe.initialize, jax.random.key(0), blank_batch(example, 2))


def weight_shapes(recipe, example):
    """How many arrays there are, and a digest of their names and shapes."""
    leaves = jax.tree.leaves_with_path(blank_variables(recipe, example))
    shapes = sorted(("/".join(k.key for k in keys), array.shape) for keys, array in leaves)
    return [len(shapes), hashlib.sha256(repr(shapes).encode()).hexdigest()[:16]]
