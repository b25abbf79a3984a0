"""The marks of a user's record: from `NAME.marks.json`, its own file, and WFDB's `NAME.atr`."""

from pathlib import Path

import numpy as np

from ecgjax.datasets.holter import BEAT_TYPES, beat_types
from ecgjax.io.marks import EPISODES, marks_path, read_marks
from ecgjax.io.wfdb_annotations import read_beats
from ecgjax.record import Recording
from ecgjax.segments import Segments

# Atrial bigeminy and pre-excitation are sinus rhythms, as the rhythm recipe has them.
_OF_MIT_BIH = {"N": "SR", "AB": "SR", "PREX": "SR", "SBR": "SB", "B": "BIGEMINY", "AFIB": "AF"}
_OF_MIT_BIH |= {"SVTA": "SVT", "BII": "AVB2", "NOD": "JR", "VFL": "VF"}


def reference_path(record_path: Path) -> Path | None:
    """The `.atr` file beside a WFDB header, if there is one."""
    file = record_path.with_suffix(".atr")
    return file if record_path.suffix == ".hea" and file.is_file() else None


def reference_marks(record_path: Path, recording: Recording) -> Segments:
    """The beat types and episodes in a record's `.atr` file, labelled as the annotation tool's."""
    if not (file := reference_path(record_path)):
        return Segments()
    import wfdb

    in_samples = read_beats(file, 1.0, np.inf)  # First, since it explains a damaged file.
    annotations = wfdb.rdann(str(file.absolute().with_suffix("")), "atr")
    if "(" in annotations.symbol:
        return Segments()  # It marks waves, and there `N` is any QRS.
    fs, duration = annotations.fs or recording.fs, recording.n_samples / recording.fs
    edges = np.minimum([in_samples.onset / fs, in_samples.offset / fs], duration)
    names: list[str] = in_samples.label.tolist()
    episodes = Segments([_OF_MIT_BIH.get(name, name) for name in names], *edges)
    episodes = episodes[episodes.offset > episodes.onset].select(EPISODES)
    return Segments.concatenate([beat_types(annotations, fs), episodes])


def marks_of(record_path: Path, recording: Recording, embedded: Segments) -> Segments:
    """What is saved in `NAME.marks.json` takes the place of the record's `embedded` marks.

    Saved beat types and episodes replace only their like, there and in the `.atr` file.
    """
    file = marks_path(record_path)
    saved = read_marks(file) if file.exists() else Segments()
    has_only_those = len(saved) > 0 and np.isin(saved.label, [*BEAT_TYPES, *EPISODES]).all()
    if file.exists() and not has_only_those:
        embedded = Segments()
    others = Segments.concatenate([embedded, reference_marks(record_path, recording)])
    for labels in (BEAT_TYPES, EPISODES):
        if len(saved.select(labels)):
            others = others[~np.isin(others.label, labels)]
    return Segments.concatenate([saved, others])
