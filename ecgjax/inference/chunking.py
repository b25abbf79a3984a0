"""The one chunker: runs a network over a recording of any length, in few array shapes."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import jax
import numpy as np

from ecgjax.dsp.resampling import Resampled
from ecgjax.progress import progress_bar
from ecgjax.record import Recording, padded_samples

_SAMPLES_PER_BATCH = 2**16
_SHORTEST = 1280
_LEAD_COUNTS = (1, 2, 3, 4, 5, 6, 8, 12)


@dataclass(frozen=True)
class Chunking:
    """Lengths are in samples at `fs`.

    There are no seams if `context` is at least the reach of the network and its preprocessing, and
    if they take NaN for absent signal.
    """

    fs: float
    context: int
    """Samples at each end of a chunk whose outputs are not kept."""
    stride: int = 1
    """Chunks start and end at multiples of this."""
    size: int = 40960
    """The longest chunk."""
    shrink: bool = True
    """Whether a short recording gets a shorter chunk: one of a few lengths, each twice the last."""


class Chunk(NamedTuple):
    start: int
    """Where `signal` starts in the recording, in samples at the chunker's rate."""
    signal: np.ndarray
    output: Any
    """What the network gave for `signal`: `(time, lead, ...)` arrays."""
    core: slice
    """The samples that this chunk answers for. The cores tile the recording."""


def predict_chunks(
    predict: Callable[[np.ndarray], Any], recording: Recording, chunking: Chunking
) -> Iterator[Chunk]:
    """Call `predict` on `(batch, time, lead)` arrays, and yield its outputs in order of time.

    Time and leads are padded with NaN, and the padding is cut off the outputs. Only a batch or two
    is in memory at once.
    """
    source = Resampled(recording, chunking.fs)
    n, n_leads = source.n_samples, len(source.leads)
    size, context, starts = _layout(n, chunking)
    width = next((count for count in _LEAD_COUNTS if count >= n_leads), 4 * math.ceil(n_leads / 4))
    per_batch = min(_power_of_two(len(starts)), max(1, _SAMPLES_PER_BATCH // (size * width)))

    def launch(group: list[int]) -> tuple[list[int], np.ndarray, Any]:
        batch = np.full((per_batch, size, width), np.nan, np.float32)
        for row, start in enumerate(group):
            batch[row, :, :n_leads] = padded_samples(source, start, start + size)
        return group, batch, predict(batch)

    remaining = iter(starts)
    launched = map(launch, iter(lambda: list(islice(remaining, per_batch)), []))
    with progress_bar(recording.name, n, show=len(starts) > 4 * per_batch) as update:
        for group, batch, outputs in _one_ahead(launched):
            leaves, structure = jax.tree.flatten(jax.device_get(outputs))
            for row, start in enumerate(group):
                length = min(size, n - start)
                core = slice(
                    context if start else 0, length if start == starts[-1] else size - context
                )
                # An output may have one value for every few samples.
                kept = [x[row, : math.ceil(length * x.shape[1] / size), :n_leads] for x in leaves]
                output = jax.tree.unflatten(structure, kept)
                yield Chunk(start, batch[row, :length, :n_leads], output, core)
                update(start + length)


def stitched(chunks: Iterator[Chunk], margin: int) -> Iterator[Chunk]:
    """Join the chunks' cores, and cut them anew with `margin` final outputs to each side of a core.

    This is for decoding that looks around a sample. The outputs have to be per sample.
    """
    held: Chunk | None = None
    for chunk in chunks:
        start, answered = chunk.start + chunk.core.start, 0
        signal, output = chunk.signal[chunk.core], chunk.output[chunk.core]
        if held is not None:
            start, answered, length = held.start, held.core.start, len(held.signal)
            dropped = 0
            if length - answered > 2 * margin:
                yield held._replace(core=slice(answered, length - margin))
                dropped, answered = length - 2 * margin, margin
            signal = np.concatenate([held.signal[dropped:], signal])
            output = np.concatenate([held.output[dropped:], output])
            start += dropped
        held = Chunk(start, signal, output, slice(answered, len(signal)))
    if held is not None:
        yield held


def predict_rows(predict: Callable[[np.ndarray], Any], rows: np.ndarray, batch_size: int) -> Any:
    """Call `predict` on batches of `rows`, with the last one padded to the same shape."""
    outputs = []
    for start in range(0, len(rows), batch_size):
        outputs.append(
            predict(rows[np.minimum(np.arange(start, start + batch_size), len(rows) - 1)])
        )
    return jax.tree.map(lambda *parts: np.concatenate(parts)[: len(rows)], *outputs)


def _layout(n: int, chunking: Chunking) -> tuple[int, int, range]:
    """The chunks' length, their context and their starts."""

    def aligned(samples: int) -> int:
        return chunking.stride * math.ceil(samples / chunking.stride)

    context = aligned(chunking.context)
    size = aligned(max(chunking.size, 2 * context + 1))
    if chunking.shrink:
        size = min(size, aligned(_SHORTEST * _power_of_two(math.ceil(n / _SHORTEST))))
    if n <= size:
        return size, context, range(1)
    return size, context, range(0, n - 2 * context, size - 2 * context)


def _power_of_two(at_least: int) -> int:
    return 1 << (at_least - 1).bit_length()


def _one_ahead(items: Iterator[Any]) -> Iterator[Any]:
    """Start the next batch on the device before the host works on this one."""
    current = next(items)
    for following in items:
        yield current
        current = following
    yield current
