"""The square calibration pulse that some carts, such as Philips's, add to a resting ECG."""

import numpy as np

_PULSE_S = (0.08, 0.5)
_SHORTEST_FLAT_S = 0.02
_LONGEST_S = 1.5


def synthetic_end(signal: np.ndarray, fs: float) -> int:
    """How many of the last samples are a flat line, a pulse and that line again, in every lead."""
    end = np.nan_to_num(signal[::-1][: int(min(_LONGEST_S * fs, len(signal)))])
    edges = np.flatnonzero((end[1:] != end[:-1]).any(1))[:4] + 1
    if len(edges) < 4:
        return 0
    after, pulse, before, recorded = np.diff(edges, prepend=0) / fs
    is_square = _PULSE_S[0] <= pulse <= _PULSE_S[1] and (end[0] == end[edges[1]]).all()
    # What was recorded changes from sample to sample.
    is_added = min(after, before) >= _SHORTEST_FLAT_S > recorded
    return int(edges[2]) if is_square and is_added else 0
