"""Telling a file's format, from its content where its extension is not enough.

A format is a module with `claims(path, head)` and `open_signal(path)`.
"""

import re
from collections.abc import Callable
from pathlib import Path

from ecgjax.errors import ReadError
from ecgjax.files import StrPath
from ecgjax.io import bard, dicom, edf, hdf5, matlab, npy, text, wfdb, workmate, xml
from ecgjax.io.stored import StoredSignal

Opener = Callable[[Path], StoredSignal]

_FORMATS = (dicom, edf, hdf5, matlab, npy, workmate, xml, bard, text)
# A damaged file is no longer known by its content, and its own reader says best what is wrong.
_BY_SUFFIX = {".dcm": dicom, ".edf": edf, ".bdf": edf, ".h5": hdf5, ".hdf5": hdf5, ".mat": matlab}
_BY_SUFFIX |= {".npy": npy, ".npz": npy, ".xml": xml, ".csv": text, ".tsv": text}
_HEAD_BYTES = 2**14
# What this package writes, and the tables that come with data sets.
_NOT_RECORDS = re.compile(
    r"(?:.*\.(?:waves|beats|quality|rhythm|atrial|pwaves)|rhythms|quality|measurements|metrics"
    r"|labels(?:\..*)?|splits|reference.*)\.(?:csv|tsv|txt)|model\.npz|records.*|.*\.json",
    re.IGNORECASE,
)


def identify(path: Path) -> tuple[Path, Opener]:
    """The file that stands for a record, and its reader."""
    # WFDB users name a record by its header, by a signal file, or with no extension.
    headers = [] if path.is_file() else [Path(f"{path}.hea")]
    if path.suffix.lower() in (".hea", ".dat", ".mat"):
        headers.insert(0, path if path.suffix.lower() == ".hea" else path.with_suffix(".hea"))
    for header in headers:
        if header.is_file():
            return header, wfdb.open_signal
    if path.is_dir():
        raise ReadError(f"{path}: this is a folder; name a record in it")
    if not path.is_file():
        raise ReadError(f"{path}: no such file; check the path")
    if not path.stat().st_size:
        raise ReadError(f"{path}: it is empty; copy or export it again")
    if opener := _opener(path):
        return path, opener
    raise ReadError(
        f"{path}: not a known format; give WFDB (with its .hea), EDF, DICOM, ECG XML, MATLAB, "
        "HDF5, NumPy, or a table saved as CSV"
    )


def main_file(path: StrPath) -> Path:
    """The file that stands for a record, however it was named: a WFDB record's header."""
    return identify(Path(path))[0]


def find_records(folder: StrPath) -> list[Path]:
    """The records in a folder and below it, without the files that are parts of others."""
    root = Path(folder)
    files = [
        path
        for path in sorted(root.rglob("*"))
        if path.is_file() and not any(part.startswith(".") for part in path.relative_to(root).parts)
    ]
    headers = {path for path in files if path.suffix == ".hea"}
    parts = {part for header in headers for part in wfdb.signal_files(header)}

    def is_record(path: Path) -> bool:
        if path.suffix not in _BY_SUFFIX and path.with_suffix(".hea") in headers:
            return path in headers
        try:
            return not _NOT_RECORDS.fullmatch(path.name) and _opener(path) is not None
        except OSError:
            return path.suffix.lower() in _BY_SUFFIX

    return [path for path in files if path not in parts and is_record(path)]


def _opener(path: Path) -> Opener | None:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    known = next((module for module in _FORMATS if module.claims(path, head)), None)
    known = known or _BY_SUFFIX.get(path.suffix.lower())
    return known.open_signal if known else None
