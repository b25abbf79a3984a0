import h5py
import numpy as np
import pytest

from ecgjax.datasets.flat_table import FlatTable


@pytest.mark.parametrize("storage", [{}, {"compression": "gzip"}], ids=["plain", "compressed"])
@pytest.mark.parametrize("written", [1000, 300], ids=["whole", "with chunks never written"])
def test_any_slice_is_what_h5py_reads(storage, written, tmp_path):
    rng = np.random.default_rng(0)
    with h5py.File(tmp_path / "t.h5", "w") as file:
        tables = [file.create_dataset(n, (1000,), "f4", chunks=(64,), **storage) for n in "ab"]
        # By turns and backward, so that a table's chunks are neither together nor in order.
        for start in reversed(range(0, written, 100)):
            for table in tables:
                table[start : start + 100] = rng.random(100)
                file.flush()
    with h5py.File(tmp_path / "t.h5") as file:
        flat = FlatTable(file["a"])
        for start, stop in [
            (0, 1000),
            (64, 128),
            (5, 5),
            *np.sort(rng.integers(1100, size=(99, 2))),
        ]:
            np.testing.assert_array_equal(flat[start:stop], file["a"][start:stop], strict=True)
