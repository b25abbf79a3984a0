"""The marks of the sets that are annotated as MIT-BIH is: beats, their types, rhythms and noise."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ecgjax.datasets.entry import Entry
from ecgjax.datasets.folders import headers_in
from ecgjax.io import read
from ecgjax.io.wfdb_annotations import read_beats
from ecgjax.record import Record
from ecgjax.segments import Segments

if TYPE_CHECKING:
    import wfdb

# The classes of ANSI/AAMI EC57, with paced beats apart from those that nobody could classify.
_SYMBOLS_OF_TYPE = {
    "beat:N": "NLRBejn",  # with bundle-branch block, and escape beats from above the ventricles
    "beat:S": "AaJS",
    "beat:V": "VEr",
    "beat:paced": "/f",
    "beat:fusion": "F",
    "beat:unknown": "Q?",
}
_TYPE_OF_SYMBOL = {symbol: name for name, symbols in _SYMBOLS_OF_TYPE.items() for symbol in symbols}
BEAT_TYPES = tuple(_SYMBOLS_OF_TYPE)
NOISE = ("noisy", "unreadable")

# A noise mark's subtype has a bit for each noisy lead, and above those one for each unreadable one.
_NOISE_BITS = 4


def annotated_headers(folder: Path) -> list[Path]:
    """The headers that have reference annotations beside them."""
    return [header for header in headers_in(folder) if header.with_suffix(".atr").is_file()]


def load_holter(entry: Entry) -> Record:
    """The record with a `beat` and one of `BEAT_TYPES` for each beat, its rhythms and `NOISE`."""
    record, file = read(entry.path), entry.path.with_suffix(".atr")
    beats_and_rhythms, annotations = read_annotations(file, record)
    record.marks = Segments.concatenate(
        [beats_and_rhythms, beat_types(annotations, record.fs), noise(annotations, record)]
    )
    return record


def read_annotations(file: Path, record: Record) -> tuple[Segments, "wfdb.Annotation"]:
    """A file's beats and rhythms as marks, and all its annotations as they stand."""
    import wfdb

    marks = read_beats(file, record.fs, record.duration)  # First, since it explains a damaged file.
    return marks, wfdb.rdann(str(file.absolute().with_suffix("")), file.suffix[1:])


def beat_types(annotations: "wfdb.Annotation", fs: float) -> Segments:
    """A row for each beat, labelled with one of `BEAT_TYPES`."""
    rows = _rows_of(annotations, list(_TYPE_OF_SYMBOL))
    labels = [_TYPE_OF_SYMBOL[annotations.symbol[row]] for row in rows]
    return Segments(labels, peak=annotations.sample[rows] / fs)


def noise(annotations: "wfdb.Annotation", record: Record) -> Segments:
    """Each lead's `noisy` and `unreadable` stretches. A `~` holds until the next one."""
    rows = _rows_of(annotations, ["~"])
    edges = np.minimum(np.r_[annotations.sample[rows] / record.fs, np.inf], record.duration)
    stretches = []
    for bits, onset, offset in zip(annotations.subtype[rows], edges[:-1], edges[1:], strict=True):
        for channel, lead in enumerate(record.leads[:_NOISE_BITS]):
            if int(bits) >> (_NOISE_BITS + channel) & 1:
                stretches.append(Segments("unreadable", onset, offset, lead=lead))
            elif int(bits) >> channel & 1:
                stretches.append(Segments("noisy", onset, offset, lead=lead))
    return Segments.concatenate(stretches)


def _rows_of(annotations: "wfdb.Annotation", symbols: Sequence[str]) -> np.ndarray:
    return np.flatnonzero([symbol in symbols for symbol in annotations.symbol])
