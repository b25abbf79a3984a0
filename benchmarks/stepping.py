"""A recipe's training step on one batch, as the trainer runs it."""

import jax

from ecgjax.training.steps import Steps, first_variables


def stepper(recipe, batch):
    steps = Steps(recipe, 1000, jax.devices())
    state = steps.initial_state(first_variables(recipe, 0, batch), 0)

    def step():
        nonlocal state
        state, sums = steps.train(state, batch)
        jax.block_until_ready(state)
        return state, sums

    return step
