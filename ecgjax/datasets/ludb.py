"""Lobachevsky University Database: P, QRS and T marked by cardiologists in each of 12 leads.

Its headers scale every lead to 1 mV peak to peak, so amplitudes are not physical.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ecgjax.datasets.base import Corpus
from ecgjax.datasets.entry import Entry
from ecgjax.datasets.folders import headers_in
from ecgjax.io import read
from ecgjax.io.wfdb import header_comments
from ecgjax.io.wfdb_annotations import read_waves
from ecgjax.record import Record
from ecgjax.segments import Segments

_GROUPS = {
    "AF or flutter": ("atrial fibrillation", "atrial flutter"),
    "paced": ("pacing", "p-synchrony"),
    "bundle-branch block": ("bundle branch block",),
}


def _find(folder: Path) -> Iterator[Entry]:
    for header in headers_in(folder):
        diagnoses = " ".join(header_comments(header)).lower()
        groups = [name for name, words in _GROUPS.items() if any(w in diagnoses for w in words)]
        yield Entry(header.stem, header, header.stem, tuple(groups) or ("other",))


def _load(entry: Entry) -> Record:
    """The first and last beats are unmarked, so a `marked` span says where each lead is known."""
    record = read(entry.path)
    marks = []
    for lead in record.leads:
        waves = read_waves(entry.path.with_suffix(f".{lead}"), record.fs, lead)
        if len(waves):
            times = np.r_[waves.onset, waves.peak, waves.offset]
            marks += [waves, Segments("marked", np.nanmin(times), np.nanmax(times), lead=lead)]
    record.marks = Segments.concatenate(marks)
    return record


CORPUS = Corpus("ludb", _find, _load)
