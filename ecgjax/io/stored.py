"""What each format's module says about a file, before units and leads are settled."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np


class StoredSignal(NamedTuple):
    fs: float
    leads: Sequence[str | None]
    units: Sequence[str | None]
    n_samples: int
    samples: Callable[[int, int], np.ndarray]
    """`(start, stop)` to a `(time, lead)` array in `units`."""
