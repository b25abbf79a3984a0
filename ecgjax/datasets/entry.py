"""One record of a data set: what is known of it, and its signal with its marks."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgjax.record import Recording
from ecgjax.segments import Segments


class Entry(NamedTuple):
    """One record of a corpus, known without reading its signal."""

    name: str
    path: Path
    patient: str
    labels: tuple[str, ...] = ()
    split: str = ""
    """Set by a corpus that has an official split."""
    sources: tuple[Path, ...] = ()
    """Files that `load` reads besides those that share `path`'s name."""
    fault: str = ""
    """Why the record cannot be used, if `find` can already tell. `entries` leaves these out."""
    person: str = ""
    """The patient under a name that is the same in every data set, such as `mitdb/100`.

    `entries` fills it in. `find` need set it only for a patient whom `person_of` does not know.
    """


class Marked:
    """A `Recording` that stays on disk, with its marks."""

    def __init__(self, recording: Recording, marks: Segments, name: str) -> None:
        self.name, self.marks, self._recording = name, marks, recording
        self.fs, self.leads, self.n_samples = recording.fs, recording.leads, recording.n_samples

    def samples(self, start: int, stop: int) -> np.ndarray:
        return self._recording.samples(start, stop)
