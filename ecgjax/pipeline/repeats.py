"""A wireless recorder can send a block of samples twice, which makes a normal QRS look wide."""

import numpy as np

from ecgjax.dsp.windowing import joined_runs
from ecgjax.record import Recording

_SHORTEST_S, _LONGEST_S = 0.03, 0.13
_FEWEST_SAMPLES = 6
_TOLERANCE, _LEAST_HEIGHT = 0.005, 0.3
"""Shares of the QRS's height. A later filter blurs a repeat, and a flat baseline repeats too."""


def has_repeated_block(recording: Recording, time: float) -> bool:
    """Whether a part of the QRS at this time comes twice, sample for sample in every lead."""
    longest, middle = round(_LONGEST_S * recording.fs), round(time * recording.fs)
    first, last = max(middle - 2 * longest, 0), min(middle + 2 * longest, recording.n_samples)
    signal = np.nan_to_num(recording.samples(first, last))
    height = np.ptp(signal, axis=0).max()
    for size in range(max(round(_SHORTEST_S * recording.fs), _FEWEST_SAMPLES), longest + 1):
        is_repeat = np.abs(signal[size:] - signal[:-size]).max(1) < _TOLERANCE * height
        for start, stop in zip(*joined_runs(is_repeat, 0, 1), strict=True):
            is_long = stop - start >= max(size / 2, _FEWEST_SAMPLES)
            if is_long and np.ptp(signal[start:stop], axis=0).max() > _LEAST_HEIGHT * height:
                return True
    return False
