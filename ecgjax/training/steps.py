"""The training and evaluation steps, data-parallel over devices. pmap appears here alone."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from ecgjax.errors import TrainingError
from ecgjax.models.layers import DEVICE_AXIS, example_keys
from ecgjax.training.examples import Example
from ecgjax.training.recipe import Batch, Mean, Recipe

Variables = dict[str, Any]
Sums = dict[str, Mean]


class State(NamedTuple):
    step: jax.Array
    seed: jax.Array
    """Held as data, so that runs that differ in it alone share a compiled step."""
    variables: Variables
    averaged: Any
    """The moving average of the parameters; None where the recipe has none."""
    optimizer: Any

    @property
    def for_use(self) -> Variables:
        return self.variables | ({} if self.averaged is None else {"params": self.averaged})


class Steps:
    """Each device gets an equal part of the batch, and all hold the same state."""

    def __init__(self, recipe: Recipe, steps_per_epoch: int, devices: Sequence[Any]) -> None:
        if recipe.batch_size % len(devices):
            raise TrainingError(
                f"a batch of {recipe.batch_size} does not divide over {len(devices)} devices; "
                f"set batch_size to a multiple of {len(devices)}"
            )
        self._recipe, self._network, self._count = recipe, recipe.network(), len(devices)
        self._optimizer = recipe.gradient_transformation(steps_per_epoch)
        mesh = jax.sharding.Mesh(devices, (DEVICE_AXIS,))
        self._everywhere = jax.sharding.NamedSharding(mesh, jax.sharding.PartitionSpec())
        shared: dict[str, Any] = {"axis_name": DEVICE_AXIS, "devices": devices, "out_axes": None}
        self._train = jax.pmap(self._train_on_device, in_axes=(None, 0, None), **shared)
        self._evaluate = jax.pmap(self._evaluate_on_device, in_axes=(None, 0, 0), **shared)

    def initial_state(self, variables: Variables, seed: int) -> State:
        averaged = variables["params"] if self._recipe.optimizer.average else None
        optimizer = jax.jit(self._optimizer.init)(variables["params"])
        return State(jnp.int32(0), jnp.uint32(seed), variables, averaged, optimizer)

    def train(self, state: State, batch: Example, pace: float = 1.0) -> tuple[State, Sums]:
        # Placed as the step returns it, or the second step would be compiled anew.
        if getattr(state.step, "sharding", None) != self._everywhere:
            state = jax.device_put(state, self._everywhere)
        return self._train(state, self._sharded(batch), np.float32(pace))

    def evaluate(self, variables: Variables, batch: Example, real: Any) -> Sums:
        return self._evaluate(variables, self._sharded(batch), self._sharded(real))

    def _sharded(self, tree: Any) -> Any:
        return jax.tree.map(lambda x: x.reshape(self._count, -1, *x.shape[1:]), tree)

    def _train_on_device(self, state: State, batch: Batch, pace: jax.Array) -> tuple[State, Sums]:
        recipe = self._recipe
        key = jax.random.fold_in(jax.random.key(state.seed), state.step)
        augment_key, dropout_key = jax.random.split(key)
        keys = example_keys(augment_key, recipe.batch_size // self._count)
        batch = jax.vmap(recipe.augment)(keys, batch)

        def own_share_of_loss(params: Any) -> tuple[jax.Array, tuple[Variables, Sums]]:
            variables = state.variables | {"params": params}

            def forward(*args: Any, **kwargs: Any) -> Any:
                output, updated = self._network.apply(
                    variables,
                    *args,
                    train=True,
                    rngs={"dropout": dropout_key},
                    mutable=["batch_stats"],
                    **kwargs,
                )
                variables.update(updated)
                return output

            means = recipe.loss(forward, batch)
            sums = _summed(jax.lax.stop_gradient(means), 1.0)
            share = means["loss"].total.sum() / jnp.maximum(sums["loss"].weight, 1e-9)
            return share, (variables, sums)

        params = state.variables["params"]
        grads, (variables, sums) = jax.grad(own_share_of_loss, has_aux=True)(params)
        grads = jax.lax.psum(grads, DEVICE_AXIS)
        updates, optimizer = self._optimizer.update(grads, state.optimizer, params)
        params = optax.apply_updates(params, optax.tree.scale(pace, updates))
        averaged = None
        if state.averaged is not None:
            # The decay starts low, or a short run would average mostly its first weights.
            decay = jnp.minimum(recipe.optimizer.average, state.step / (state.step + 10))
            averaged = optax.incremental_update(params, state.averaged, 1 - decay)
        variables = variables | {"params": params}
        return State(state.step + 1, state.seed, variables, averaged, optimizer), sums

    def _evaluate_on_device(self, variables: Variables, batch: Batch, real: jax.Array) -> Sums:
        def forward(*args: Any, **kwargs: Any) -> Any:
            return self._network.apply(variables, *args, train=False, **kwargs)

        return _summed(self._recipe.loss(forward, batch), real)


@lru_cache(maxsize=2)
def shared_steps(program: Recipe, steps_per_epoch: int, devices: tuple[Any, ...]) -> Steps:
    """A study trains one program dozens of times, and compiling can take longer than a run."""
    return Steps(program, steps_per_epoch, devices)


@jax.jit(static_argnums=0)
def first_variables(program: Recipe, seed: int, batch: Batch) -> Variables:
    return program.initialize(jax.random.key(seed), batch)


def _summed(means: dict[str, Mean], mask: jax.Array | float) -> Sums:
    return jax.lax.psum(jax.tree.map(lambda x: (x * mask).sum(), means), DEVICE_AXIS)
