"""The lowest and highest value of a signal in each bin of time, at any zoom."""

from typing import NamedTuple

import numpy as np

from ecgjax.progress import progress_bar
from ecgjax.record import Recording

# Finer bins than this are made from the samples when they are asked for.
_FINEST_STEP = 64
_GROWTH = 4
_PIECE_VALUES = 2**21
_BEAT_S = 2.0


class Envelope(NamedTuple):
    first: int
    """The sample at which the first bin starts."""
    step: int
    """Samples in a bin."""
    values: np.ndarray
    """Float32 `(2, lead, bin)`: lowest, then highest. NaN where a whole bin is a gap."""


class Pyramid:
    """Reads a recording once, a piece at a time, and keeps a 24th as many values."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        n, n_leads = recording.n_samples, len(recording.leads)
        piece = _FINEST_STEP * max(1, _PIECE_VALUES // (_FINEST_STEP * n_leads))
        level = np.empty((2, n_leads, -(-n // _FINEST_STEP)), np.float32)
        with progress_bar("Reading", n, show=n > 4 * piece) as update:
            for start in range(0, n, piece):
                bins = slice(start // _FINEST_STEP, (start + piece) // _FINEST_STEP)
                level[..., bins] = self._from_samples(start, min(start + piece, n), _FINEST_STEP)
                update(start + piece)
        self._levels = {_FINEST_STEP: level}
        while level.shape[-1] > _GROWTH:
            level = _pooled(level[0], level[1], _GROWTH)
            self._levels[max(self._levels) * _GROWTH] = level

    def envelope(self, start: float, stop: float, bins: int) -> Envelope:
        """From `start` to `stop` seconds, in one to two times `bins` bins, or sample by sample.

        Bins lie on a fixed grid, so a peak does not flicker as the view moves.
        """
        fs, n = self._recording.fs, self._recording.n_samples
        first = min(max(int(start * fs), 0), n - 1)
        last = min(max(int(stop * fs) + 2, first + 1), n)
        step = 1 << (max(1, (last - first) // bins).bit_length() - 1)
        first, last = first // step * step, -(-last // step) * step
        if step < _FINEST_STEP:
            return Envelope(first, step, self._from_samples(first, min(last, n), step))
        stored = max(size for size in self._levels if size <= step)
        low, high = self._levels[stored][..., first // stored : last // stored]
        return Envelope(first, step, _pooled(low, high, step // stored))

    def usual_heights(self) -> list[float]:
        """Each lead's median range within a beat or two, in mV, which artefacts do not sway."""
        size = min(self._levels, key=lambda size: abs(size - _BEAT_S * self._recording.fs))
        low, high = self._levels[size]
        ranges = [lead[np.isfinite(lead) & (lead > 0)] for lead in high - low]
        return [float(np.median(lead)) if len(lead) else 1.0 for lead in ranges]

    def _from_samples(self, start: int, stop: int, step: int) -> np.ndarray:
        signal = np.ascontiguousarray(self._recording.samples(start, stop).T, np.float32)
        return _pooled(signal, signal, step)


def _pooled(low: np.ndarray, high: np.ndarray, size: int) -> np.ndarray:
    starts = np.arange(0, low.shape[1], size)
    return np.stack([np.fmin.reduceat(low, starts, 1), np.fmax.reduceat(high, starts, 1)])
