"""MIT-BIH Arrhythmia Database: every beat and rhythm of half-hour, two-lead Holter recordings."""

from collections.abc import Iterator
from pathlib import Path

from ecgjax.datasets.corpus import Corpus, Entry
from ecgjax.datasets.holter import annotated_headers, load_holter

ALSO_IN_QTDB = frozenset("100 102 103 104 114 116 117 123 213 221 223 230 231 232 233".split())  # noqa: SIM905

# The database has no official split, and its few patients differ too much to leave it to a hash.
# Those who are also in the QT Database train, as they do there. Any record not named here is test.
_SPLITS = dict.fromkeys([*ALSO_IN_QTDB, "107", "200", "203"], "train") | {
    "214": "val",
    "222": "val",
}


def _find(folder: Path) -> Iterator[Entry]:
    for header in annotated_headers(folder):
        # Upstream's x_mitdb folder holds excerpts of the same records.
        if header.stem.isdigit():
            patient = "201" if header.stem == "202" else header.stem
            yield Entry(header.stem, header, patient, split=_SPLITS.get(patient, "test"))


CORPUS = Corpus("mitdb", _find, load_holter, version=2)
