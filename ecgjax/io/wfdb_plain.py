"""A short cut for the commonest WFDB record: 16-bit samples, all in one file.

The wfdb package parses a header through pandas, twice for each read, which takes twenty times as
long as reading a ten-second record here. Any header that is not plainly of this kind is left to it.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ecgjax.io.stored import StoredSignal

_RECORD = re.compile(r"[-\w]+ +(\d+) +(\d+(?:\.\d+)?) +([1-9]\d*)(?: .*)?", re.ASCII)
_SIGNAL = re.compile(
    r"(?P<file>[-\w]+\.\w+) +16(?:x1)?(?:\+(?P<offset>\d+))? +"
    r"(?P<gain>-?\d+(?:\.\d+)?)(?:\((?P<baseline>-?\d+)\))?(?:/(?P<units>\w+))? +"
    r"\d+ +(?P<zero>-?\d+) +-?\d+ +-?\d+ +0 +(?P<lead>[ -~]+)",
    re.ASCII,
)
_GAP = -32768
_DEFAULT_GAIN = 200


def open_plain(folder: Path, lines: Sequence[str]) -> StoredSignal | None:
    """The signal that these header lines describe, or None if it takes the wfdb package."""
    record = _RECORD.fullmatch(lines[0]) if lines else None
    signals = [match for line in lines[1:] if (match := _SIGNAL.fullmatch(line))]
    if not record or not int(record[1]) == len(signals) == len(lines) - 1:
        return None
    if len({signal.group("file", "offset") for signal in signals}) != 1:
        return None
    file, offset = (folder / signals[0]["file"]).absolute(), int(signals[0]["offset"] or 0)
    width, n_samples = len(signals), int(record[3])
    if not file.is_file() or file.stat().st_size < offset + 2 * width * n_samples:
        return None
    gains = np.array([float(signal["gain"]) or _DEFAULT_GAIN for signal in signals])
    baselines = np.array([float(signal["baseline"] or signal["zero"]) for signal in signals])

    def samples(start: int, stop: int) -> np.ndarray:
        flat = np.fromfile(file, "<i2", (stop - start) * width, offset=offset + 2 * width * start)
        counts = flat.reshape(-1, width)
        physical = counts - baselines
        physical /= gains
        physical[counts == _GAP] = np.nan
        return physical

    leads, units = [s["lead"] for s in signals], [s["units"] or "mV" for s in signals]
    return StoredSignal(float(record[2]), leads, units, n_samples, samples)
