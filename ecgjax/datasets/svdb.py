"""MIT-BIH Supraventricular Arrhythmia Database: half-hour Holters that are rich in ectopic beats.

Every beat has its type. Rhythms are not labelled, so time without a rhythm mark is unknown.
"""

from collections.abc import Iterator
from pathlib import Path

from ecgjax.datasets.base import Corpus
from ecgjax.datasets.entry import Entry
from ecgjax.datasets.holter import BEAT_TYPES, NOISE, annotated_headers, load_holter
from ecgjax.record import Record


def _find(folder: Path) -> Iterator[Entry]:
    for header in annotated_headers(folder):
        yield Entry(header.stem, header, header.stem)


def _load(entry: Entry) -> Record:
    record = load_holter(entry)
    # A stray rhythm note is never followed by another, and would label the rest of its record.
    record.marks = record.marks.select(["beat", *BEAT_TYPES, *NOISE])
    return record


CORPUS = Corpus("svdb", _find, _load)
