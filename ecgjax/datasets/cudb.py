"""Creighton University Ventricular Tachyarrhythmia Database: eight minutes of one monitor lead.

`VF` marks ventricular flutter and fibrillation. Upstream calls every beat normal, so beats have no
type here. Few records have other rhythm notes, and time without a rhythm mark is only not VF.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ecgjax.datasets.base import Corpus
from ecgjax.datasets.entry import Entry
from ecgjax.datasets.holter import annotated_headers, noise, read_annotations
from ecgjax.io import read
from ecgjax.record import Record
from ecgjax.segments import Segments

if TYPE_CHECKING:
    import wfdb

_MITDB_NAMES = {"AF": "AFIB"}


def _find(folder: Path) -> Iterator[Entry]:
    for header in annotated_headers(folder):
        yield Entry(header.stem, header, header.stem)


def _load(entry: Entry) -> Record:
    record = read(entry.path)
    marks, annotations = read_annotations(entry.path.with_suffix(".atr"), record)
    episodes = _fibrillation(annotations, record)
    notes = _outside(marks[marks.label != "beat"], episodes)
    record.marks = Segments.concatenate(
        [marks.select("beat"), episodes, notes, noise(annotations, record)]
    )
    return record


def _fibrillation(annotations: "wfdb.Annotation", record: Record) -> Segments:
    """From each `[` to its `]`, or to the record's end if it never closes."""
    onsets: list[float] = []
    offsets: list[float] = []
    for symbol, time in zip(annotations.symbol, annotations.sample / record.fs, strict=True):
        is_open = len(onsets) > len(offsets)
        if symbol == "[" and not is_open:
            onsets.append(time)
        elif symbol == "]" and is_open:
            offsets.append(time)
    if len(onsets) > len(offsets):
        offsets.append(record.duration)
    return Segments("VF", onsets, offsets)


def _outside(notes: Segments, episodes: Segments) -> Segments:
    """The rhythm notes, each ending where fibrillation starts: what follows that is not noted."""
    kept = []
    for label, onset, offset in zip(notes.label, notes.onset, notes.offset, strict=True):
        overlaps = (episodes.onset < offset) & (episodes.offset > onset)
        if label == "VF" and overlaps.any():
            continue  # The brackets say the same, and also when it ends.
        start = np.max(episodes.offset[episodes.onset <= onset], initial=onset)
        stop = np.min(episodes.onset[episodes.onset > onset], initial=offset)
        if start < stop:
            kept.append(Segments(_MITDB_NAMES.get(label, label), start, stop))
    return Segments.concatenate(kept)


CORPUS = Corpus("cudb", _find, _load)
