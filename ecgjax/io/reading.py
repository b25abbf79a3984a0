"""The one way to read a record: tell its format, then settle its rate, units and leads."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ecgjax.errors import EcgjaxError, InputError, ReadError, one_line
from ecgjax.files import StrPath
from ecgjax.io import dicom, wfdb
from ecgjax.io.stored import StoredSignal
from ecgjax.leads import distinct_names, find_leads
from ecgjax.record import Record, Recording, checked_rate

# Keys are case-folded, which turns the micro sign into the Greek letter.
_MILLIVOLTS = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "μv": 1e-3, "nv": 1e-6}


def read(
    path: StrPath,
    *,
    fs: float | None = None,
    units: str | None = None,
    leads: Sequence[str] | None = None,
) -> Record:
    """Read a WFDB record or a DICOM waveform, in mV.

    `fs` and `units` (V, mV, uV or nV) overrule the file's. `leads` chooses channels by name.
    """
    return Record.load(open_recording(path, fs=fs, units=units, leads=leads))


def open_recording(
    path: StrPath,
    *,
    fs: float | None = None,
    units: str | None = None,
    leads: Sequence[str] | None = None,
) -> Recording:
    """As `read`, but the samples stay on disk until they are asked for."""
    file, opener = _identify(Path(path))
    with _blaming(file):
        return _FileRecording(file, opener(file), fs, units, leads)


def find_records(folder: StrPath) -> list[Path]:
    """The records in a folder and below it, without the parts of multi-segment ones."""
    root = Path(folder)
    files = [
        path
        for path in sorted(root.rglob("*"))
        if path.is_file() and not any(part.startswith(".") for part in path.relative_to(root).parts)
    ]
    headers = [path for path in files if path.suffix == ".hea"]
    parts = {part for header in headers for part in wfdb.segment_headers(header)}
    return [
        path
        for path in files
        if (path not in parts if path.suffix == ".hea" else dicom.is_dicom(path))
    ]


def main_file(path: StrPath) -> Path:
    """The file that stands for a record, however it was named: a WFDB record's header."""
    return _identify(Path(path))[0]


def _identify(path: Path) -> tuple[Path, Callable[[Path], StoredSignal]]:
    if path.is_file() and path.suffix != ".hea" and dicom.is_dicom(path):
        return path, dicom.open_signal
    # WFDB users name a record by its header, by a signal file, or with no extension.
    headers = [Path(f"{path}.hea")]
    if path.suffix in (".hea", ".dat", ".mat"):
        headers.insert(0, path.with_suffix(".hea"))
    for header in headers:
        if header.is_file():
            return header, wfdb.open_signal
    if path.is_dir():
        raise ReadError(f"{path}: this is a folder; name a record in it")
    if not path.exists():
        raise ReadError(f"{path}: no such file; check the path")
    raise ReadError(f"{path}: not a known format; give a WFDB header (.hea) or a DICOM waveform")


@contextmanager
def _blaming(file: Path) -> Iterator[None]:
    """Name the file in any error. The formats' libraries raise nearly every kind on damage."""
    try:
        yield
    except EcgjaxError as error:
        raise type(error)(f"{file}: {error}") from error
    except FileNotFoundError as error:
        missing = Path(error.filename or "a signal file").name
        raise ReadError(f"{file}: {missing} is missing; put it in the same folder") from error
    except Exception as error:
        cause = one_line(error)
        raise ReadError(f"{file}: cannot be read ({cause}); copy or export it again") from error


class _FileRecording:
    def __init__(
        self,
        file: Path,
        stored: StoredSignal,
        fs: float | None,
        units: str | None,
        leads: Sequence[str] | None,
    ) -> None:
        if not stored.n_samples or not stored.leads:
            raise ReadError("it holds no samples; export it again")
        if units is not None and units.casefold() not in _MILLIVOLTS:
            raise InputError(f"unknown units {units!r}; give V, mV, uV or nV")
        names = distinct_names(stored.leads)
        scales = [_MILLIVOLTS.get((units or unit or "mV").casefold()) for unit in stored.units]
        if leads is None:
            columns = [column for column, scale in enumerate(scales) if scale]
        else:
            columns = find_leads(leads, names)
        if not columns or not all(scales[column] for column in columns):
            found = ", ".join(
                f"{name} [{unit}]" for name, unit in zip(names, stored.units, strict=True)
            )
            raise InputError(f"not a voltage ({found}); choose with --leads, or set --units")
        if leads is None and len(columns) < len(names):
            others = ", ".join(name for name, scale in zip(names, scales, strict=True) if not scale)
            warnings.warn(f"{file}: left out {others}, which is not a voltage", stacklevel=4)
        self.name = file.stem
        self.fs = checked_rate(stored.fs if fs is None else fs)
        self.leads = tuple(names[column] for column in columns)
        self.n_samples = stored.n_samples
        self._file, self._stored, self._columns = file, stored, columns
        self._scales = np.array([scales[column] for column in columns], float)

    def samples(self, start: int, stop: int) -> np.ndarray:
        with _blaming(self._file):
            stored = self._stored.samples(start, stop)
            if len(stored) != stop - start:
                raise ReadError("it is shorter than its header says; copy it again")
            return (stored[:, self._columns] * self._scales).astype(np.float32)
