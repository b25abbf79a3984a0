"""MIT-BIH Arrhythmia Database: every beat and rhythm of half-hour, two-lead Holter recordings."""

from collections.abc import Iterator
from pathlib import Path

from ecgjax.datasets.corpus import Corpus, Entry, headers_in
from ecgjax.io import read
from ecgjax.io.wfdb_annotations import read_beats
from ecgjax.record import Record

ALSO_IN_QTDB = frozenset("100 102 103 104 114 116 117 123 213 221 223 230 231 232 233".split())  # noqa: SIM905

# The database has no official split, and its few patients differ too much to leave it to a hash.
# Those who are also in the QT Database train, as they do there. Any record not named here is test.
_SPLITS = dict.fromkeys([*ALSO_IN_QTDB, "107", "200", "203"], "train") | {
    "214": "val",
    "222": "val",
}


def _find(folder: Path) -> Iterator[Entry]:
    for header in headers_in(folder):
        # Upstream's x_mitdb folder holds excerpts of the same records.
        if header.stem.isdigit() and header.with_suffix(".atr").is_file():
            patient = "201" if header.stem == "202" else header.stem
            yield Entry(header.stem, header, patient, split=_SPLITS.get(patient, "test"))


def _load(entry: Entry) -> Record:
    record = read(entry.path)
    record.marks = read_beats(entry.path.with_suffix(".atr"), record.fs, record.duration)
    return record


CORPUS = Corpus("mitdb", _find, _load)
