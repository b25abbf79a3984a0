"""HDF5: SignalPlant's and OpenSignals's layouts, MATLAB v7.3, or any file with one signal in it."""

from pathlib import Path
from typing import Any

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.io import opensignals, signalplant
from ecgjax.io.arrays import from_variables
from ecgjax.io.limits import HIGHEST_COMPRESSION
from ecgjax.io.stored import StoredSignal

_MAGIC = b"\x89HDF\r\n\x1a\n"
_MOST_ITEMS = 10_000
_MOST_LETTERS = 2**14


def claims(path: Path, head: bytes) -> bool:
    return _MAGIC in (head[:8], head[512:520])


class _OnDisk:
    """A dataset that holds no file open, so that its file can be moved or replaced."""

    def __init__(self, path: Path, dataset: Any) -> None:
        self._path, self._name = path.absolute(), dataset.name
        self.shape, self.dtype = dataset.shape, dataset.dtype

    def __getitem__(self, index: Any) -> np.ndarray:
        import h5py

        with h5py.File(self._path, "r", locking=False) as file:
            return file[self._name][index]


def open_signal(path: Path) -> StoredSignal:
    import h5py

    links: dict[str, Any] = {}

    def collect(name: str, link: Any) -> bool | None:
        """It must not raise, which h5py turns into a SystemError. True ends the walk."""
        links[name] = link
        return len(links) > _MOST_ITEMS or None

    with h5py.File(path, "r", locking=False) as file:
        if file.visititems_links(collect):
            raise ReadError(f"it has over {_MOST_ITEMS:,} arrays; save one record in a file")
        variables: dict[str, Any] = _attributes("", file)
        for name, link in links.items():
            if isinstance(link, h5py.ExternalLink):
                raise ReadError(f"{name} lies in another file; save it within this one")
            if isinstance(link, h5py.HardLink) and not name.startswith("#"):
                variables |= _attributes(name, item := file[name])
                if isinstance(item, h5py.Dataset) and item.shape is not None:
                    variables[name] = _variable(path, name, item)
        if signalplant.is_signalplant(file):
            return signalplant.open_signal(path, file)
    if opensignals.holds_channels(variables):
        return opensignals.from_variables(variables)
    return from_variables(variables)


def _attributes(name: str, item: Any) -> dict[str, np.ndarray]:
    """Those that may be a rate, names or units. A list of numbers would pass for a signal."""
    arrays = {f"{name}/{key}": np.asarray(value) for key, value in item.attrs.items()}
    return {
        key: array
        for key, array in arrays.items()
        if array.size == 1 or array.dtype.kind in "SUO" or key.endswith("/resolution")
    }


def _variable(path: Path, name: str, dataset: Any) -> Any:
    if dataset.external or dataset.is_virtual:
        raise ReadError(f"{name} lies in another file; save it within this one")
    if dataset.nbytes > HIGHEST_COMPRESSION * path.stat().st_size:
        raise ReadError(f"{name} claims more than the file holds; export it again")
    kind = dataset.attrs.get("MATLAB_class")
    if kind == b"char" and dataset.size < _MOST_LETTERS:
        return np.array(_matlab_text(dataset))
    if kind == b"cell" and dataset.size < _MOST_LETTERS:
        cells = [dataset.file[cell] for cell in dataset[()].ravel()]
        texts = [
            c for c in cells if c.attrs.get("MATLAB_class") == b"char" and c.size < _MOST_LETTERS
        ]
        return np.array([_matlab_text(cell)[0] for cell in texts], str)
    return _OnDisk(path, dataset)


def _matlab_text(dataset: Any) -> list[str]:
    return ["".join(map(chr, row)) for row in np.atleast_2d(dataset[()].T)]
