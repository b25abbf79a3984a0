"""MIT-BIH Noise Stress Test Database: baseline wander, electrode motion and muscle noise."""

from collections.abc import Iterator
from pathlib import Path

from ecgjax.datasets.base import Corpus
from ecgjax.datasets.entry import Entry
from ecgjax.datasets.folders import headers_in
from ecgjax.io import read
from ecgjax.record import Record

# There is one recording of each noise, so it is split in time.
_SHARES = {"train": (0.0, 0.6), "val": (0.6, 0.8), "test": (0.8, 1.0)}


def _find(folder: Path) -> Iterator[Entry]:
    for header in headers_in(folder):
        if header.stem in ("bw", "em", "ma"):
            for split in _SHARES:
                name = f"{header.stem}-{split}"
                yield Entry(name, header, name, (header.stem,), split)


def _load(entry: Entry) -> Record:
    record = read(entry.path)
    return Record.load(record, *(share * record.duration for share in _SHARES[entry.split]))


CORPUS = Corpus("nstdb", _find, _load)
