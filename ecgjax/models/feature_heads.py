"""Classifiers of feature vectors: an ensemble of small networks, and a forest held as arrays."""

from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ecgjax.models.layers import Dropout, batch_norm


class Ensemble(nn.Module):
    """`members` networks of two hidden layers, side by side. Few examples make any one unsteady."""

    outputs: int
    members: int = 8
    width: int = 48
    dropout: float = 0.2

    @nn.compact
    def __call__(
        self, x: Float[Array, "batch feature"], train: bool = False
    ) -> Float[Array, "batch members outputs"]:
        x = jnp.repeat(batch_norm(x, train).clip(-5, 5)[:, None], self.members, 1)
        for layer, width in enumerate((self.width, self.width, self.outputs)):
            x = Dropout(self.dropout)(nn.gelu(x) if layer else x, train)
            init = nn.initializers.lecun_normal(batch_axis=0)
            kernel = self.param(f"kernel_{layer}", init, (self.members, x.shape[-1], width))
            bias = self.param(f"bias_{layer}", nn.initializers.zeros, (self.members * width,))
            x = jnp.einsum("bmi,mio->bmo", x, kernel) + bias.reshape(self.members, width)
        return x


class Calibration(nn.Module):
    """Logits from probabilities, with one learnt temperature."""

    @nn.compact
    def __call__(
        self, x: Float[Array, "batch classes"], train: bool = False
    ) -> Float[Array, "batch classes"]:
        return jnp.log(x + 0.005) * jnp.exp(self.param("sharpness", nn.initializers.zeros, ()))


def forest_arrays(forest: Any, classes: int) -> dict[str, np.ndarray]:
    """A fitted scikit-learn forest as `(tree, node)` arrays, which can be saved without pickle."""
    trees = [estimator.tree_ for estimator in forest.estimators_]
    shape = (len(trees), max(tree.node_count for tree in trees))
    arrays = {name: np.zeros(shape, np.int32) for name in ("feature", "left", "right")}
    arrays |= {
        "threshold": np.zeros(shape, np.float32),
        "value": np.zeros((*shape, classes), np.float32),
    }
    for row, tree in enumerate(trees):
        nodes, leaf = np.arange(tree.node_count), tree.children_left < 0
        # Rounded down, so that float32 features fall on the same side as in float64.
        rounded = tree.threshold.astype(np.float32)
        arrays["threshold"][row, nodes] = np.where(
            rounded > tree.threshold, np.nextafter(rounded, -np.inf), rounded
        )
        arrays["feature"][row, nodes] = tree.feature.clip(0)
        arrays["left"][row, nodes] = np.where(leaf, nodes, tree.children_left)
        arrays["right"][row, nodes] = np.where(leaf, nodes, tree.children_right)
        arrays["value"][row, nodes[:, None], forest.classes_] = tree.value[:, 0]
    return arrays


def forest_votes(
    arrays: dict[str, Any], x: Float[Array, "batch feature"], depth: int
) -> Float[Array, "batch classes"]:
    """`predict_proba` of the forest. A leaf is its own child, so `depth` may be too large."""

    def votes(tree: dict[str, Array]) -> Array:
        def descend(_: Any, node: Array) -> Array:
            goes_left = x[jnp.arange(len(x)), tree["feature"][node]] <= tree["threshold"][node]
            return jnp.where(goes_left, tree["left"][node], tree["right"][node])

        return tree["value"][jax.lax.fori_loop(0, depth, descend, jnp.zeros(len(x), jnp.int32))]

    return jax.vmap(votes)(arrays).mean(0)
