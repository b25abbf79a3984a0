"""A corpus at one sampling rate, in an HDF5 file that is read a window at a time."""

import hashlib
import json
import os
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from ecgjax.datasets.corpus import Corpus, Entry, data_root
from ecgjax.dsp.resampling import Resampled
from ecgjax.errors import DataError, EcgjaxError
from ecgjax.files import atomic_path
from ecgjax.progress import progress_bar
from ecgjax.record import Record
from ecgjax.segments import Segments

FORMAT_VERSION = 1
_MARK_COLUMNS = ("label", "onset", "offset", "peak", "lead")


class CachedRecord:
    """A `Recording` in a cache, with its `entry` and its `marks`."""

    def __init__(self, entry: Entry, fs: float, row: dict[str, Any], tables: dict[str, Any]) -> None:
        self.entry, self.name, self.fs = entry, entry.name, fs
        self.leads, self.n_samples = tuple(row["leads"]), int(row["n_samples"])
        self._start, self._marks_span, self._tables = row["start"], slice(*row["marks"]), tables

    def samples(self, start: int, stop: int) -> np.ndarray:
        width = len(self.leads)
        flat = self._tables["signal"][self._start + start * width : self._start + stop * width]
        return flat.reshape(-1, width)

    @cached_property
    def marks(self) -> Segments:
        text = self._tables["marks"][self._marks_span].tobytes()
        return Segments(*json.loads(text)) if text else Segments()


class Cache(NamedTuple):
    path: Path
    records: list[CachedRecord]
    skipped: dict[str, str]
    """Why each broken record was left out."""
    fingerprint: str
    """Of the content and the splits: the same for the same data on any machine."""

    def split(self, split: str) -> list[CachedRecord]:
        return [record for record in self.records if record.entry.split == split]


def prepare(corpus: Corpus, fs: float) -> Cache:
    """Open the corpus's cache, building it first if it is missing or its source has changed."""
    entries = corpus.entries()
    place = _digest(str(corpus.folder.resolve()))[:8]
    folder = Path(os.environ.get("ECGJAX_CACHE") or data_root() / "cache")
    path = folder / f"{corpus.name}-{fs:g}Hz-{place}.h5"
    source = _digest([FORMAT_VERSION, corpus.version, float(fs), _file_stamps(entries)])
    if _source_of(path) != source:
        try:
            with atomic_path(path) as scratch, h5py.File(scratch, "w") as file:
                _build(file, corpus, entries, fs)
                file.attrs.update(format_version=FORMAT_VERSION, source=source, fs=fs)
        except OSError as error:
            raise DataError(
                f"{path}: cannot be written ({error.strerror}); set ECGJAX_CACHE to another folder"
            ) from error
    file = h5py.File(path, "r", locking=False)
    index = json.loads(file["index"][:].tobytes())
    tables = {name: file[name] for name in ("signal", "marks")}
    rows = index["records"]
    records = [CachedRecord(e, fs, rows[e.name], tables) for e in entries if e.name in rows]
    if not records:
        raise DataError(f"no record could be read, for example {next(iter(index['skipped'].values()))}")
    described = [(r.name, r.entry.split, r.entry.labels, rows[r.name]["digest"]) for r in records]
    return Cache(path, records, index["skipped"], _digest([float(fs), described])[:16])


def _build(file: h5py.File, corpus: Corpus, entries: Sequence[Entry], fs: float) -> None:
    signal = file.create_dataset("signal", (0,), np.float32, maxshape=(None,), chunks=(16384,))
    marks = file.create_dataset("marks", (0,), np.uint8, maxshape=(None,), chunks=(16384,))
    rows, skipped = {}, {}
    with progress_bar(f"Preparing {corpus.name}", len(entries)) as update:
        for done, entry in enumerate(entries):
            update(done)
            try:
                source = corpus.load(entry)
            except EcgjaxError as error:
                skipped[entry.name] = str(error)
                continue
            record = Record.load(Resampled(source, fs))
            text = _encoded([getattr(source.marks, column).tolist() for column in _MARK_COLUMNS])
            rows[entry.name] = {
                "leads": record.leads,
                "n_samples": record.n_samples,
                "start": _append(signal, record.signal.ravel())[0],
                "marks": _append(marks, text if len(source.marks) else text[:0]),
                "digest": hashlib.sha256(source.signal.tobytes() + text.tobytes()).hexdigest()[:16],
            }
    file["index"] = _encoded({"records": rows, "skipped": skipped})


def _append(table: h5py.Dataset, values: np.ndarray) -> tuple[int, int]:
    start = len(table)
    table.resize((start + len(values),))
    table[start:] = values
    return start, len(table)


def _encoded(content: Any) -> np.ndarray:
    return np.frombuffer(json.dumps(content).encode(), np.uint8)


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _source_of(path: Path) -> str | None:
    try:
        with h5py.File(path, "r", locking=False) as file:
            return file.attrs.get("source")
    except OSError:
        return None


def _file_stamps(entries: Sequence[Entry]) -> list[str]:
    """A digest of the size and time of each record's files: its header, signals and marks."""
    siblings: dict[tuple[Path, str], list[str]] = defaultdict(list)
    for folder in {entry.path.parent for entry in entries}:
        for file in folder.iterdir() if folder.is_dir() else ():
            siblings[folder, file.stem].append(file.name)
    stamps = []
    for entry in entries:
        folder = entry.path.parent
        files = [folder / name for name in sorted(siblings[folder, entry.path.stem])]
        stats = [(f.name, f.stat()) for f in (*files, *entry.sources) if f.exists()]
        stamps.append(_digest([entry.name, [(n, s.st_size, s.st_mtime_ns) for n, s in stats]])[:16])
    return stamps
