"""Choosing a record's ordinary sinus cycles, which are what AV blocks are made of."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ecgjax.augment.marks import OFFSET, ONSET, PEAK, QRS, SHORTEST_CYCLE_S, P, T, rows_at

FEWEST_CYCLES = 3
# Marks are medians over leads, so in some leads a wave starts sooner than they say.
_MARGIN_S = 0.02
# By wave and edge: how far an ordinary beat may be from the record's median.
_TOLERANCE_S = np.array([[0.04, np.inf, 0.04], [0.02, np.inf, 0.02], [np.inf, np.inf, 0.06]])
_CYCLE_TOLERANCE = 0.25


class Cycles(NamedTuple):
    """A cycle runs from just before a P wave to just before the next. All is in samples."""

    start: Array
    size: Array
    """The first `usable` are ordinary, and in order of time."""
    usable: Array
    edges: Array
    """`(wave, edge)` from a cycle's start: the median, which errs less than one beat's marks."""
    junction: Array
    """Where in the PQ segment the atrial part of a cycle ends and the ventricular part starts."""
    ok: Array

    @property
    def ordinary(self) -> Array:
        return jnp.arange(len(self.start)) < self.usable

    @property
    def shortest(self) -> Array:
        return jnp.where(self.ordinary, self.size, self.size[0]).min()

    def sample(self, wave: int, edge: int) -> Array:
        return jnp.rint(self.edges[wave, edge]).astype(int)


def find_cycles(signal: Array, marks: Array, fs: float) -> Cycles:
    """Leaves out ectopic beats, pauses and gaps.

    `ok` takes three ordinary cycles, four P waves, and a usual P wave before half of the beats.
    """
    marks = marks * fs
    middle = (marks[..., ONSET] + marks[..., OFFSET]) / 2
    marks = marks.at[..., PEAK].set(
        jnp.where(jnp.isnan(marks[..., PEAK]), middle, marks[..., PEAK])
    )
    anchor = middle[:, QRS]
    relative = marks - anchor[:, None, None]
    cycle = jnp.diff(anchor, append=jnp.nan)
    medians = jnp.nanmedian(jnp.column_stack([relative.reshape(-1, 9), cycle]), 0)
    typical, typical_cycle = medians[:9].reshape(3, 3), medians[9]

    # A flat T wave is often unmarked, so only one that is marked elsewhere counts against a beat.
    unusual = (jnp.abs(relative - typical) > _TOLERANCE_S * fs).any((1, 2))
    conducted = jnp.isfinite(middle[:, P] + anchor) & ~unusual
    regular = jnp.abs(cycle - typical_cycle) <= _CYCLE_TOLERANCE * typical_cycle

    lead_in = typical[P, ONSET] - _MARGIN_S * fs
    start = jnp.rint(jnp.nan_to_num(anchor + lead_in, nan=-1)).astype(int)
    stop = jnp.roll(start, -1)
    known = jnp.isfinite(signal)
    gaps = jnp.cumsum((~known & known.any(0)).any(1))
    reach = round(_MARGIN_S * fs)
    whole = (start >= reach) & (stop + reach < len(signal))
    whole &= rows_at(gaps, stop + reach) == rows_at(gaps, start - reach - 1)
    ordinary = conducted & regular & whole & (stop - start >= SHORTEST_CYCLE_S * fs)

    edges = jnp.nan_to_num(typical - lead_in)
    before_qrs = jnp.clip((edges[QRS, ONSET] - edges[P, OFFSET]) / 2, 0.008 * fs, _MARGIN_S * fs)
    junction = jnp.floor(edges[QRS, ONSET] - before_qrs).astype(int)
    ok = (ordinary.sum() >= FEWEST_CYCLES) & (jnp.isfinite(middle[:, P]).sum() > FEWEST_CYCLES)
    ok &= 2 * conducted.sum() >= jnp.isfinite(anchor).sum()
    ok &= jnp.isfinite(typical[T]).all() & (typical[P, ONSET] < typical[QRS, ONSET])
    first = jnp.argsort(~ordinary)
    size = jnp.maximum(stop - start, 1)
    return Cycles(start[first], size[first], jnp.maximum(ordinary.sum(), 1), edges, junction, ok)
