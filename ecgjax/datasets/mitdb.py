"""MIT-BIH Arrhythmia Database: every beat and rhythm of half-hour, two-lead Holter recordings."""

from collections.abc import Iterator
from pathlib import Path

from ecgjax.datasets.base import Corpus
from ecgjax.datasets.entry import Entry
from ecgjax.datasets.holter import BEAT_TYPES, NOISE, annotated_headers, load_holter
from ecgjax.datasets.people import patient_of


def _find(folder: Path) -> Iterator[Entry]:
    for header in annotated_headers(folder):
        # Upstream's x_mitdb folder holds excerpts of the same records.
        if header.stem.isdigit():
            yield Entry(header.stem, header, patient_of("mitdb", header.stem))


CORPUS = Corpus("mitdb", _find, load_holter, version=2, added_marks=(*BEAT_TYPES, *NOISE))
