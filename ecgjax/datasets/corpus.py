"""What a data set's module provides, and how its records are found and split.

A module of this package that defines `CORPUS` is a data set, under the module's name.
"""

import csv
import hashlib
import os
import pkgutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from ecgjax import datasets
from ecgjax.errors import DataError
from ecgjax.io import read
from ecgjax.record import Record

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

    @property
    def folder(self) -> Path:
        return self.location or data_root() / self.name

    def entries(self, split: str | None = None) -> list[Entry]:
        """The records present. `splits.csv` decides a split, then the corpus, then the patient."""
        if split is not None:
            check_split(split)
        found = list(self.find(self.folder)) if self.folder.is_dir() else []
        if not found:
            raise DataError(
                f"{self.folder}: no {self.name} records; run `ecgjax data fetch {self.name}`, "
                "or point ECGJAX_DATA at the folder that holds the data sets"
            )
        fixed = _fixed_splits(self.folder / "splits.csv")
        # A record that the table leaves out still has to follow its patient.
        of_patient = {e.patient: fixed[e.name] for e in found if e.name in fixed}
        entries = [
            e._replace(
                split=fixed.get(e.name) or of_patient.get(e.patient) or e.split or split_of(e.patient)
            )
            for e in found
        ]
        return [entry for entry in entries if split in (None, entry.split)]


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


def get_corpus(name: str) -> Corpus:
    known = corpora()
    if name not in known:
        raise DataError(f"no data set {name!r}; choose from {', '.join(known)}")
    return known[name]


def split_of(patient: str, seed: int = 0) -> str:
    """70/15/15 by a hash, so that a patient's split does not depend on who else is present."""
    share = int.from_bytes(hashlib.sha256(f"{seed}:{patient}".encode()).digest()[:4]) / 2**32
    return "train" if share < 0.7 else "val" if share < 0.85 else "test"


def headers_in(folder: Path) -> list[Path]:
    """WFDB headers at any depth, so that an archive or a mirror works as it was unpacked."""
    found = [
        Path(parent, name)
        for parent, _, names in os.walk(folder, followlinks=True)
        for name in names
        if name.endswith(".hea") and not name.startswith(".")
    ]
    return list({path.stem: path for path in sorted(found)}.values())


def _fixed_splits(table: Path) -> dict[str, str]:
    if not table.is_file():
        return {}
    with table.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        fixed = {row.get("record", ""): row.get("split", "") for row in csv.DictReader(file)}
    if "" in fixed or not set(fixed.values()) <= set(SPLITS):
        raise DataError(f"{table}: give the columns record and split, with train, val or test")
    return fixed
