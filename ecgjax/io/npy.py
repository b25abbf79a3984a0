"""NumPy's `.npy` and `.npz`. Nothing is unpickled."""

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.io.arrays import from_variables
from ecgjax.io.limits import HIGHEST_COMPRESSION, require_room, shortfall
from ecgjax.io.stored import StoredSignal

_MAGIC = b"\x93NUMPY"


def claims(path: Path, head: bytes) -> bool:
    return head.startswith(_MAGIC) or (head.startswith(b"PK\x03\x04") and b".npy" in head[:300])


def open_signal(path: Path) -> StoredSignal:
    with path.open("rb") as file:
        if file.read(len(_MAGIC)) == _MAGIC:
            file.seek(0)
            return _mapped(path, file)
    variables, values = dict[str, np.ndarray](), 0
    with zipfile.ZipFile(path) as archive:
        if "model.json" in archive.namelist():
            raise ReadError("this is a model, not a record; give it to --model")
        for member in archive.infolist():
            with archive.open(member) as file:
                room = min(member.file_size, HIGHEST_COMPRESSION * path.stat().st_size)
                require_room(values := values + _checked_size(file, room))
            with archive.open(member) as file:
                array = np.lib.format.read_array(file, allow_pickle=False)
            variables |= _fields(member.filename.removesuffix(".npy"), array)
    return from_variables(variables)


def _mapped(path: Path, file: IO[bytes]) -> StoredSignal:
    """A file that is cut short has whole samples only if time is its outer axis."""
    shape, is_fortran, dtype = _header(file)
    room, notes = path.stat().st_size - file.tell(), []
    if math.prod(shape) * dtype.itemsize > room:
        if not shape or shape[0] < max(shape) or (is_fortran and math.prod(shape[1:]) > 1):
            raise ReadError("it is shorter than its header says; copy it again")
        rows = room // (math.prod(shape[1:]) * dtype.itemsize)
        notes, shape = shortfall(rows, shape[0], None), (rows, *shape[1:])
    array = np.memmap(path, dtype, "r", file.tell(), shape, "F" if is_fortran else "C")
    return from_variables(_fields("", array)).noting(*notes)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    formats = np.lib.format
    is_first = formats.read_magic(file) == (1, 0)
    header = (formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0)(file)
    if header[2].hasobject:
        raise ReadError("it holds pickled objects, which could run code; save plain arrays")
    return header


def _checked_size(file: IO[bytes], room: int) -> int:
    shape, _, dtype = _header(file)
    if math.prod(shape) * dtype.itemsize > room:
        raise ReadError("it is shorter than its header says; copy it again")
    return math.prod(shape)


def _fields(name: str, array: np.ndarray) -> dict[str, np.ndarray]:
    return {field: array[field] for field in array.dtype.names or ()} or {name: array}
