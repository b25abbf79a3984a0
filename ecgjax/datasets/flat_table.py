"""Reading a cache's samples straight from its file. h5py takes longer than the read itself."""

import os
from functools import cached_property
from typing import Any

import h5py
import numpy as np


class FlatTable:
    """Slices of a chunked HDF5 data set of one dimension. h5py reads any that is not plain."""

    def __init__(self, table: h5py.Dataset) -> None:
        self._table, self._size, self._dtype = table, len(table), table.dtype

    def __reduce__(self) -> Any:
        """Another process has its own descriptor of the file."""
        return FlatTable, (self._table,)

    def __getitem__(self, span: slice) -> np.ndarray:
        if self._layout is None:
            return self._table[span]
        file, chunk_size, offsets = self._layout
        start, stop, _ = span.indices(self._size)
        values = rest = np.empty(max(stop - start, 0), self._dtype)
        while len(rest):
            chunk, within = divmod(stop - len(rest), chunk_size)
            part, rest = rest[: chunk_size - within], rest[chunk_size - within :]
            if os.preadv(file, [part.data], offsets[chunk] + within * part.itemsize) < part.nbytes:
                return self._table[span]
        return values

    @cached_property
    def _layout(self) -> tuple[int, int, list[int]] | None:
        """The file's descriptor, a chunk's length, and where each chunk starts."""
        table, chunks = self._table, list[Any]()
        is_plain = table.chunks and not table.id.get_create_plist().get_nfilters()
        can_read = hasattr(os, "preadv") and hasattr(table.id, "chunk_iter")
        if not (is_plain and can_read and table.file.driver == "sec2"):
            return None
        table.id.chunk_iter(chunks.append)
        starts = {chunk.chunk_offset[0]: chunk.byte_offset for chunk in chunks}
        wanted = range(0, self._size, table.chunks[0])
        if not all(first in starts for first in wanted):
            return None
        return table.file.id.get_vfd_handle(), wanted.step, [starts[first] for first in wanted]
