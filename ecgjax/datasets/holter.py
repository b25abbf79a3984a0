"""The one loader of Holter sets that are annotated as MIT-BIH is: beats, types, rhythms and noise.

A set's module says what its notes mean, and calls `holter_corpus`.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ecgjax import labels
from ecgjax.datasets.base import Corpus
from ecgjax.datasets.entry import Entry, Marked
from ecgjax.datasets.folders import headers_in
from ecgjax.datasets.people import patient_of
from ecgjax.errors import DataError
from ecgjax.io import open_recording, read
from ecgjax.io.wfdb_annotation_table import Annotations, read_annotations
from ecgjax.io.wfdb_header import read_header
from ecgjax.io.wfdb_holter import spans_on
from ecgjax.record import Record, Recording
from ecgjax.segments import Segments

# ecgjax's own types. EC57 differs in the escape beats, so `ecgjax score` reads the file itself.
_SYMBOLS_OF_TYPE = {
    "beat:N": "NLRBejn",  # with bundle-branch block, and escape beats from above the ventricles
    "beat:S": "AaJS",
    "beat:V": "VEr",
    "beat:paced": "/f",
    "beat:fusion": "F",
    "beat:unknown": "Q?",
}
BEAT_TYPES = tuple(_SYMBOLS_OF_TYPE)
NOISE = ("noisy", "unreadable")
ASYSTOLE = "asystole"

RHYTHM_OF_NOTE = {
    **{rhythm.wfdb: name for name, rhythm in labels.RHYTHMS.items() if rhythm.wfdb},
    # Atrial bigeminy, pre-excitation and first-degree block are sinus rhythms too.
    **dict.fromkeys(["N", "NSR", "AB", "PREX", "BI"], labels.SR),
    **dict.fromkeys(["VF", "VFIB"], labels.VF),
    **dict.fromkeys(["AF", "WPWAF"], labels.AF),
    "J": labels.JR,
    "VER": labels.IVR,
    "PM": labels.PACED,
    "ASYS": ASYSTOLE,
}
"""The rhythm that each note of an annotation file stands for. Time under any other is unmarked."""

# A noise mark's subtype has a bit for each noisy lead, and above those one for each unreadable one.
_NOISE_BITS = 4


class Annotated(NamedTuple):
    """A record's annotation file, with what it takes to turn that into marks."""

    entry: Entry
    annotations: Annotations
    fs: float
    duration: float
    leads: tuple[str, ...] = ()

    @classmethod
    def of(cls, entry: Entry, recording: Recording, suffix: str = ".atr") -> "Annotated":
        annotations, fs = read_annotations(entry.path.with_suffix(suffix)), recording.fs
        return cls(entry, annotations, fs, recording.n_samples / fs, tuple(recording.leads))

    @property
    def times(self) -> np.ndarray:
        return self.annotations.sample / self.fs

    def beats(self) -> Segments:
        """A `beat` row for each beat."""
        return Segments("beat", peak=self.beat_types().peak)

    def beat_types(self) -> Segments:
        """A row for each beat, labelled with one of `BEAT_TYPES`."""
        types = np.full(len(self.annotations.symbol), -1)
        for number, symbols in enumerate(_SYMBOLS_OF_TYPE.values()):
            types[np.isin(self.annotations.symbol, list(symbols))] = number
        is_beat = (types >= 0) & (self.times <= self.duration)
        return Segments(np.array(BEAT_TYPES)[types[is_beat]], peak=self.times[is_beat])

    def notes(self) -> Segments:
        """Each rhythm note under the file's own name for it (`N`, `AFIB`…), until the next one."""
        rows, onsets, offsets = self._spans("+")
        names = [self.annotations.notes.get(row, "").strip("(\0") for row in rows.tolist()]
        return Segments(names, onsets, offsets)

    def rhythms(self, names: Mapping[str, str] = RHYTHM_OF_NOTE) -> Segments:
        """Rhythms under the names of `labels`. `NOISE` lies over the rhythm, which goes on.

        A file without notes has the rhythm that the entry is labelled with, if any, throughout.
        """
        notes = self.notes()
        if not len(notes):
            return Segments(self.entry.labels[:1], 0, self.duration)
        noted = notes[notes.label != labels.NOISE]
        named = np.array([names.get(note, "") for note in noted.label.tolist()], str)
        changes = np.flatnonzero(named != np.r_[[""], named[:-1]])
        edges = np.r_[noted.onset[changes], self.duration]
        rhythms = Segments(named[changes], edges[:-1], edges[1:])
        rhythms = rhythms[(rhythms.label != "") & (rhythms.offset > rhythms.onset)]
        return Segments.concatenate([rhythms, notes.select(labels.NOISE)])

    def with_bracketed_vf(self, rhythms: Segments) -> Segments:
        """VF from each `[` to its `]` or else to the end, and then `rhythms` outside that.

        A rhythm ends where VF starts, and does not resume: what follows VF needs a note of its own.
        """
        is_bracket = np.isin(self.annotations.symbol, ["[", "]"])
        opens = self.annotations.symbol[is_bracket] == "["
        vf = spans_on(labels.VF, self.times[is_bracket], opens, self.duration)
        kept = [vf]
        for name, onset, offset in zip(rhythms.label, rhythms.onset, rhythms.offset, strict=True):
            if name == labels.VF and ((vf.onset < offset) & (vf.offset > onset)).any():
                continue  # The brackets say the same, and also when it ends.
            start = np.max(vf.offset[vf.onset <= onset], initial=onset)
            stop = np.min(vf.onset[vf.onset > onset], initial=offset)
            if start < stop:
                kept.append(Segments(name, start, stop))
        return Segments.concatenate(kept)

    def noise(self) -> Segments:
        """Each lead's `noisy` and `unreadable` segments."""
        rows, onsets, offsets = self._spans("~")
        leads = np.array(self.leads[:_NOISE_BITS], str)
        bits = self.annotations.subtype[rows, None].astype(int) >> np.arange(len(leads))
        is_unreadable = bits >> _NOISE_BITS & 1
        span, lead = np.nonzero(is_unreadable | bits & 1)
        names = np.array(NOISE)[is_unreadable[span, lead]]
        return Segments(names, onsets[span], offsets[span], lead=leads[lead])

    def marks(self, names: Mapping[str, str] = RHYTHM_OF_NOTE) -> Segments:
        """A `beat` and one of `BEAT_TYPES` for each beat, the rhythms, and the leads' `NOISE`."""
        parts = [self.beats(), self.rhythms(names), self.beat_types(), self.noise()]
        return Segments.concatenate(parts)

    def _spans(self, symbol: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows that have a symbol, and from when to when each holds: until the next one."""
        rows = np.flatnonzero((self.annotations.symbol == symbol) & (self.times <= self.duration))
        edges = np.r_[self.times[rows], self.duration]
        return rows, edges[:-1], edges[1:]


def annotated_entries(data: str, folder: Path) -> Iterator[Entry]:
    """The records that have reference annotations beside their header."""
    for header in headers_in(folder):
        if header.with_suffix(".atr").is_file():
            yield Entry(header.stem, header, patient_of(data, header.stem))


def holter_corpus(
    name: str,
    marks: Callable[[Annotated], Segments] = Annotated.marks,
    find: Callable[[Path], Iterator[Entry]] | None = None,
    **fields: Any,
) -> Corpus:
    """The data set in the folder `name`. Its marks stop where a record's signal does."""

    def load(entry: Entry) -> Record:
        record = read(entry.path)
        record.marks = marks(Annotated.of(entry, record))
        return record

    def open_(entry: Entry) -> Marked:
        recording = open_recording(entry.path)
        return Marked(recording, marks(Annotated.of(entry, recording)), entry.name)

    return Corpus(name, find or partial(annotated_entries, name), load, open=open_, **fields)


def whole_marks(entry: Entry) -> Segments:
    """The beats, their types and the rhythms of a whole annotation file. No signal is read.

    It takes about 0.1 s for a day. `simulate.scenes.scene_of` makes a schedule of a part of them.
    """
    annotations = read_annotations(file := entry.path.with_suffix(".atr"))
    fs = annotations.fs or read_header(entry.path).fs
    if not fs:
        raise DataError(f"{entry.path}: it states no sampling rate; copy it again")
    annotated = Annotated(entry, annotations, fs, annotations.sample.max(initial=0) / fs)
    if not len(annotated.beats()):
        raise DataError(f"{file}: it marks no beats; give a data set that has them, such as ltafdb")
    return annotated.marks()
