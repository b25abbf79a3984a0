"""MATLAB files up to v7. A v7.3 file is HDF5."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.io.arrays import from_variables
from ecgjax.io.limits import HIGHEST_COMPRESSION, require_room
from ecgjax.io.stored import StoredSignal


def claims(path: Path, head: bytes) -> bool:
    return head.startswith(b"MATLAB 5")


def open_signal(path: Path) -> StoredSignal:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        values = sum(math.prod(map(int, shape)) for _, shape, _ in whosmat(file))
        if values > HIGHEST_COMPRESSION * path.stat().st_size:
            raise ReadError("it is shorter than its header says; copy it again")
        require_room(values)
        file.seek(0)
        content = loadmat(file, simplify_cells=True)
    return from_variables(dict(_leaves("", content)))


def _leaves(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            if not key.startswith("__"):
                yield from _leaves(f"{name}/{key}".lstrip("/"), inner)
    elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        items = value if isinstance(value, list) else np.ravel(value).tolist()
        if all(isinstance(item, str) for item in items):
            yield name, np.array(items, str)
        else:
            for number, inner in enumerate(items, start=1):
                yield from _leaves(f"{name} {number}", inner)
    else:
        yield name, np.asarray(value)
