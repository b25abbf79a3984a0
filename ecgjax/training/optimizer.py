"""Optimiser settings, and the optax transformation that they stand for."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import jax
import jax.numpy as jnp

from ecgjax.errors import InputError

if TYPE_CHECKING:
    import optax


@dataclass(frozen=True)
class Optimizer:
    kind: Literal["adam", "muon", "sgd"] = "adam"
    """`muon` (Jordan et al. 2024) orthogonalises hidden kernels' updates; Adam has the rest."""
    learning_rate: float = 1e-3
    schedule: Literal["constant", "cosine", "cyclic", "rising"] = "constant"
    """`cyclic` is Smith's (2017) triangle between `lowest_rate` and the learning rate. `rising`
    goes from the one to the other exponentially, once, for a range test."""
    lowest_rate: float = 1e-6
    half_cycle_epochs: int = 3
    warmup: float = 0.0
    """The share of all steps over which the rate rises from 0."""
    weight_decay: float = 0.0
    """Decoupled, as in AdamW, and on kernels alone."""
    clip_norm: float = 0.0
    """The largest gradient norm; 0 for any."""
    average: float = 0.0
    """Decay of a moving average of the weights, which is what gets evaluated and exported."""

    def __post_init__(self) -> None:
        if min(self.learning_rate, self.lowest_rate, self.half_cycle_epochs) <= 0 or not (
            0 <= self.warmup < 1 and 0 <= self.average < 1
        ):
            raise InputError(
                "give rates and a half cycle above 0, and warmup and average from 0 to under 1"
            )

    def rate(self, epochs: int, steps_per_epoch: int) -> "optax.Schedule":
        """The learning rate as a function of the step."""
        import optax

        steps = epochs * steps_per_epoch
        warmup = int(self.warmup * steps)
        if self.schedule == "cosine":
            main = optax.cosine_decay_schedule(self.learning_rate, steps - warmup, alpha=0.01)
        elif self.schedule == "rising":
            growth = self.learning_rate / self.lowest_rate
            main = optax.exponential_decay(self.lowest_rate, max(steps - warmup - 1, 1), growth)
        elif self.schedule == "cyclic":
            half = self.half_cycle_epochs * steps_per_epoch
            climb = optax.linear_schedule(self.lowest_rate, self.learning_rate, half)

            def main(step: Any) -> Any:
                return climb(half - abs(step % (2 * half) - half))
        else:
            main = optax.constant_schedule(self.learning_rate)
        rise = optax.linear_schedule(0, self.learning_rate, warmup)
        return optax.join_schedules([rise, main], [warmup]) if warmup else main

    def build(self, epochs: int, steps_per_epoch: int) -> "optax.GradientTransformation":
        import optax

        direction = {"adam": optax.scale_by_adam, "muon": _muon, "sgd": lambda: optax.trace(0.9)}
        return optax.chain(
            optax.clip_by_global_norm(self.clip_norm) if self.clip_norm else optax.identity(),
            direction[self.kind](),
            optax.add_decayed_weights(
                self.weight_decay, lambda params: jax.tree.map(lambda p: p.ndim > 1, params)
            ),
            optax.scale_by_learning_rate(self.rate(epochs, steps_per_epoch)),
        )


MUON = Optimizer(
    kind="muon",
    learning_rate=4e-3,
    schedule="cosine",
    warmup=0.03,
    weight_decay=0.1,
    clip_norm=1.0,
    average=0.995,
)
"""What the shipped networks train with: in a short run it gets further than Adam."""


def _muon() -> Any:
    import optax
    from optax.contrib import MuonDimensionNumbers, scale_by_muon

    def as_matrices(params: Any) -> Any:
        return jax.tree.map(lambda p: MuonDimensionNumbers(tuple(range(p.ndim - 1)), -1), params)

    def rescale(update: jax.Array, _: Any) -> jax.Array:
        # To the RMS of an Adam update, so that one learning rate serves both (Liu et al. 2025).
        return 0.2 * update * jax.lax.rsqrt(jnp.mean(update**2) + 1e-12)

    def is_hidden(p: jax.Array) -> bool:
        return p.ndim > 1 and min(p.shape[-2:]) >= 16

    muon = scale_by_muon(weight_dimension_numbers=as_matrices)
    return optax.partition(
        {
            True: optax.chain(muon, optax.stateless_with_tree_map(rescale)),
            False: optax.scale_by_adam(b2=0.99),
        },
        lambda params: jax.tree.map(is_hidden, params),
    )
