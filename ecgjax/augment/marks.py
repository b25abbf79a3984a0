"""Wave marks as one array, and what the generators of new rhythms share.

`marks[row, wave, edge]` is a time in seconds, or NaN. The waves are P, QRS and T, and the edges are
onset, peak and offset. A source has a row a beat, in order of time; rows of NaN may follow.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float
from numpy.typing import ArrayLike

from ecgjax.dsp.types import AnyArray
from ecgjax.errors import InputError
from ecgjax.labels import WAVES
from ecgjax.record import checked_rate
from ecgjax.segments import Segments

P, QRS, T = range(3)
ONSET, PEAK, OFFSET = range(3)
SHORTEST_CYCLE_S = 0.25
LONGEST = 2**22
"""In samples. Beyond it a float32 time no longer tells one sample from the next."""


class Generated(NamedTuple):
    signal: Float[Array, "time lead"]
    marks: Float[Array, "row wave edge"]
    """Every wave that reaches into the signal, hidden P waves too. A blocked beat has P alone."""
    ok: Bool[Array, ""]
    """If false, `signal` is the source, cut or padded with NaN, and `marks` is all NaN."""


@dataclass(frozen=True, kw_only=True)
class Generator(ABC):
    """Makes a new rhythm from one record and its marks, in all leads alike."""

    fs: float

    def __post_init__(self) -> None:
        checked_rate(self.fs)

    def __call__(
        self,
        key: Array,
        signal: AnyArray,
        marks: AnyArray,
        length: int | None = None,
        anywhere: bool | Array = False,
    ) -> Generated:
        """`length` is in samples, the source's by default, and static under `jit`.

        The result starts about where the source does. With `anywhere` it is cut from a random
        place in a much longer record.
        """
        length = checked_length(signal, marks, length)
        arrays = (jnp.asarray(array, jnp.float32) for array in (signal, marks))
        return _compiled(self, key, *arrays, length, anywhere)

    @abstractmethod
    def generate(
        self, key: Array, signal: Array, marks: Array, length: int, anywhere: Array
    ) -> Generated: ...


_compiled = jax.jit(lambda generator, *args: generator.generate(*args), static_argnums=(0, 4))


def checked_length(signal: AnyArray, marks: AnyArray, length: int | None) -> int:
    if signal.ndim != 2 or not signal.size or marks.shape[1:] != (3, 3) or not len(marks):
        raise InputError(
            f"a signal of shape {signal.shape} with marks of shape {marks.shape}; give "
            "(time, lead) and (beat, 3, 3), and use jax.vmap for a batch"
        )
    length = len(signal) if length is None else length
    if not 0 < length <= LONGEST or len(signal) > LONGEST:
        raise InputError(
            f"{length:,} samples from {len(signal):,}; give lengths from 1 to {LONGEST:,} samples"
        )
    return length


def most_beats(length: int, fs: float) -> int:
    """Rows enough for a signal of this length, and for the beats just beyond its ends."""
    return math.ceil(length / fs / SHORTEST_CYCLE_S) + 5


def locate(starts: Array, length: int) -> tuple[Array, Array]:
    """For each sample, the last piece that has started, and the samples since then."""
    # Several times quicker than `searchsorted`, by any of its methods.
    begun = jnp.zeros(length, int).at[jnp.maximum(starts, 0)].add(1, mode="drop")
    piece = jnp.maximum(jnp.cumsum(begun) - 1, 0)
    return piece, jnp.arange(length) - rows_at(starts, piece)


def rows_at(values: Array, index: Array) -> Array:
    return jnp.take(values, index, axis=0, mode="clip")


def finished(source: Array, signal: Array, marks: Array, ok: Array, fs: float) -> Generated:
    """From marks in samples. Waves that lie wholly beyond the ends are dropped."""
    length = len(signal)
    seen = (jnp.nanmax(marks, -1) > 0) & (jnp.nanmin(marks, -1) < length - 1) & ok
    missing = max(0, length - len(source))
    unchanged = jnp.pad(source[:length], ((0, missing), (0, 0)), constant_values=jnp.nan)
    marks = jnp.where(seen[..., None], marks / fs, jnp.nan)
    return Generated(jnp.where(ok, signal, unchanged), marks, ok)


def as_segments(marks: "ArrayLike") -> Segments:
    """The marked waves in order of time, for all leads."""
    times = np.asarray(marks, float)
    row, wave = np.nonzero(np.isfinite(times).any(-1))
    onset, peak, offset = times[row, wave].T
    return Segments(np.array(WAVES)[wave], onset, offset, peak).sorted()
