"""Cutting a signal into windows, and a label sequence into runs."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ecgjax.dsp.types import SignalLike
from ecgjax.errors import InputError


@jax.jit(static_argnames=("size", "step"))
def windows(signal: SignalLike, size: int, step: int) -> Float[Array, "*batch window size lead"]:
    """Windows of `size` samples every `step`. The last covers the end, and is filled with NaN."""
    if size < 1 or step < 1:
        raise InputError(f"windows of {size} every {step} samples; give positive numbers")
    count = 1 + max(0, -((size - signal.shape[-2]) // step))
    index = step * jnp.arange(count)[:, None] + jnp.arange(size)
    return jnp.take(jnp.asarray(signal, jnp.float32), index, axis=-2, fill_value=np.nan)


def runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The start, the stop (not included) and the value of each run of equal values."""
    starts = np.flatnonzero(np.r_[len(values) > 0, values[1:] != values[:-1]])
    return starts, np.r_[starts, len(values)][1:], values[starts]


def joined_runs(
    mask: np.ndarray, longest_break: float, shortest: float
) -> tuple[np.ndarray, np.ndarray]:
    """Starts and stops of the true runs, with short breaks closed and short runs dropped."""
    starts, stops, values = runs(mask)
    starts, stops = starts[values], stops[values]
    apart = starts[1:] - stops[:-1] > longest_break
    starts, stops = (
        starts[np.r_[True, apart][: len(starts)]],
        stops[np.r_[apart, True][: len(stops)]],
    )
    kept = stops - starts >= shortest
    return starts[kept], stops[kept]
