"""What each format's module says about a file, before units and leads are settled."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.io.limits import require_room
from ecgjax.segments import Segments


class StoredSignal(NamedTuple):
    fs: float | None
    leads: Sequence[str | None]
    units: Sequence[str | None]
    """None where the file does not say."""
    n_samples: int
    samples: Callable[[int, int], np.ndarray]
    """`(start, stop)` to a `(time, lead)` array in `units`."""
    marks: Segments | None = None
    identifiers: Mapping[str, str] | None = None
    """Who and when. These are written out only on request."""
    notes: Sequence[str] = ()
    """What the user should be warned of."""
    select: Callable[[Sequence[int]], "StoredSignal"] | None = None
    """Where channels differ in rate: the file with these columns alone, at their highest."""
    why_no_rate: str = "it states no sampling rate"

    @classmethod
    def of_array(
        cls,
        signal: np.ndarray,
        fs: float | None,
        leads: Sequence[str | None] | None = None,
        units: Sequence[str | None] | str | None = None,
    ) -> "StoredSignal":
        """For a `(time, lead)` signal that is in memory already."""
        width = signal.shape[1]
        each = [units] * width if units is None or isinstance(units, str) else units
        return cls(fs, leads or [None] * width, each, len(signal), lambda a, b: signal[a:b])


def held(
    read: Callable[[int, int], np.ndarray], index: np.ndarray, own: int, fastest: int
) -> np.ndarray:
    """A channel that has `own` samples for every `fastest`, each held until its next."""
    places = index * own // fastest
    return read(int(places[0]), int(places[-1]) + 1)[places - places[0]]


def side_by_side(parts: Sequence[tuple[int, np.ndarray]]) -> np.ndarray:
    """Leads given as `(first sample, values)`, with gaps before and after the shorter ones."""
    length = max(first + len(values) for first, values in parts)
    if min(first for first, _ in parts) < 0 or length > 4 * sum(len(values) for _, values in parts):
        raise ReadError("its leads lie far apart in time; export it again")
    require_room(length * len(parts))
    signal = np.full((length, len(parts)), np.nan, np.float32)
    for column, (first, values) in enumerate(parts):
        signal[first : first + len(values), column] = values
    return signal
