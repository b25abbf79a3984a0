"""What a data set's module provides, and how its records are found and split.

A module of this package that defines `CORPUS` is a data set, under the module's name.
"""

import hashlib
import os
import pkgutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fnmatch import filter as matching
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgjax import datasets
from ecgjax.datasets.tables import read_table
from ecgjax.errors import DataError
from ecgjax.files import StrPath
from ecgjax.io import read
from ecgjax.record import Record, Recording
from ecgjax.segments import Segments

SPLITS = ("train", "val", "test")


class Entry(NamedTuple):
    """One record of a corpus, known without reading its signal."""

    name: str
    path: Path
    patient: str
    labels: tuple[str, ...] = ()
    split: str = ""
    """Set by a corpus that has an official split."""
    sources: tuple[Path, ...] = ()
    """Files that `load` reads besides those that share `path`'s name."""
    fault: str = ""
    """Why the record cannot be used, if `find` can already tell. `entries` leaves these out."""


class Marked:
    """A `Recording` that stays on disk, with its marks."""

    def __init__(self, recording: Recording, marks: Segments, name: str) -> None:
        self.name, self.marks, self._recording = name, marks, recording
        self.fs, self.leads, self.n_samples = recording.fs, recording.leads, recording.n_samples

    def samples(self, start: int, stop: int) -> np.ndarray:
        return self._recording.samples(start, stop)


def _read_entry(entry: Entry) -> Record:
    return read(entry.path)


@dataclass(frozen=True)
class Corpus:
    name: str
    find: Callable[[Path], Iterable[Entry]]
    """The records that are present in the corpus's folder."""
    load: Callable[[Entry], Record] = _read_entry
    """The signal with its marks. Raises an `EcgjaxError` for a broken record."""
    location: Path | None = None
    """The folder, if it is not the one of this name under `ECGJAX_DATA`."""
    version: int = 1
    """Raise it when `load` changes its result, so that caches are rebuilt."""
    open: Callable[[Entry], Marked] | None = None
    """As `load`, for records that may be too long for memory. The cache reads these in pieces."""
    evaluation_only: bool = False
    """No record trains: one that a table or the hash would put there is in the test split."""

    @property
    def folder(self) -> Path:
        return self.location or data_root() / self.name

    def entries(self, split: str | None = None) -> list[Entry]:
        """The records present. `splits.csv` decides a split, then the corpus, then the patient."""
        if split is not None:
            check_split(split)
        return [entry for entry in self.survey()[0] if split in (None, entry.split)]

    def survey(self) -> tuple[list[Entry], dict[str, str]]:
        """The entries, and by name the reason for each record that is left out of them."""
        every = list(self.find(self.folder)) if self.folder.is_dir() else []
        faults = {entry.name: entry.fault for entry in every if entry.fault}
        found = [entry for entry in every if not entry.fault]
        if faults and not found:
            raise DataError(f"no record could be read, for example {next(iter(faults.values()))}")
        if not found:
            raise DataError(
                f"{self.folder}: no {self.name} records; run `ecgjax data fetch {self.name}`, "
                "or point ECGJAX_DATA at the folder that holds the data sets"
            )
        fixed = fixed_splits(self.folder)
        # A record that the table leaves out still has to follow its patient.
        of_patient = {e.patient: fixed[e.name] for e in found if e.name in fixed}
        entries = [
            e._replace(
                split=fixed.get(e.name)
                or of_patient.get(e.patient)
                or e.split
                or split_of(e.patient)
            )
            for e in found
        ]
        if self.evaluation_only:
            entries = [e._replace(split="test") if e.split == "train" else e for e in entries]
        return entries, faults


def check_split(split: str) -> None:
    if split not in SPLITS:
        raise DataError(f"no split {split!r}; choose from {', '.join(SPLITS)}")


def data_root() -> Path:
    """`ECGJAX_DATA`, or `~/ecgjax-data`."""
    return Path(os.environ.get("ECGJAX_DATA") or "~/ecgjax-data").expanduser()


def corpora() -> dict[str, Corpus]:
    modules = [
        import_module(f"{datasets.__name__}.{module.name}")
        for module in pkgutil.iter_modules(datasets.__path__)
    ]
    return {module.CORPUS.name: module.CORPUS for module in modules if hasattr(module, "CORPUS")}


def get_corpus(name: StrPath) -> Corpus:
    """A public data set by its name, or the user's own by the path of its folder or label table."""
    from ecgjax.datasets.own import own_corpus

    known = corpora()
    if isinstance(name, str) and name in known:
        return known[name]
    path = Path(os.path.expanduser(name))  # noqa: PTH111  (Path's raises for an unknown user)
    if os.fspath(name) and os.path.exists(path):  # noqa: PTH110  (Path's raises for a long name)
        return own_corpus(path)
    raise DataError(
        f"no data set {os.fspath(name)!r}; choose from {', '.join(known)}, or give your own folder"
    )


def share_of(patient: str, seed: int = 0) -> float:
    """A number in [0, 1) that depends on the patient alone."""
    return int.from_bytes(hashlib.sha256(f"{seed}:{patient}".encode()).digest()[:4]) / 2**32


def split_of(patient: str, seed: int = 0) -> str:
    """70/15/15 by a hash, so that a patient's split does not depend on who else is present."""
    share = share_of(patient, seed)
    return "train" if share < 0.7 else "val" if share < 0.85 else "test"


def files_in(folder: Path, pattern: str) -> Iterator[Path]:
    """Files at any depth, so that an archive or a mirror works as it was unpacked."""
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        # A link may lead back up. Hidden folders hold unfinished downloads and editors' copies.
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, n) for n in sorted(matching(names, pattern)) if n[0] != ".")


def headers_in(folder: Path) -> list[Path]:
    """WFDB headers at any depth, one of each name."""
    return list({path.stem: path for path in sorted(files_in(folder, "*.hea"))}.values())


def lines_of(path: Path) -> list[str]:
    """The lines of a data set's text file that are not blank."""
    lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    return [text for line in lines if (text := line.strip())]


def fixed_splits(folder: Path) -> dict[str, str]:
    """Each record's split in the folder's `splits.csv`, if it has one."""
    table = folder / "splits.csv"
    if not table.is_file():
        return {}
    rows = read_table(table, {"record": ["record"], "split": ["split"]})
    fixed = {cells["record"]: cells.get("split", "").lower() for _, cells in rows}
    if "" in fixed or not set(fixed.values()) <= set(SPLITS):
        raise DataError(f"{table}: give the columns record and split, with train, val or test")
    return fixed
