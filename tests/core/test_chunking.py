import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from ecgjax import Record
from ecgjax.inference.chunking import Chunking, predict_chunks, predict_rows, stitched


def blur(batch):
    return ndimage.convolve1d(np.nan_to_num(batch), np.ones(21), axis=1, mode="constant")


@given(st.integers(1, 700), st.integers(1, 5), st.integers(1, 300), st.integers(0, 90))
def test_chunks_have_no_seams_at_any_length_and_size(n, leads, size, margin):
    record = Record(np.random.default_rng(n).normal(size=(n, leads)), 100)
    expected = blur(record.signal[None])[0]
    chunks = list(predict_chunks(blur, record, Chunking(100, 10, 4, size)))
    np.testing.assert_allclose(
        np.concatenate([c.output[c.core] for c in chunks]), expected, atol=1e-5
    )
    covered = 0
    for chunk in stitched(iter(chunks), margin):
        assert chunk.start + chunk.core.start == covered
        covered = chunk.start + chunk.core.stop
        assert chunk.start == 0 or chunk.core.start >= margin
        assert covered == n or len(chunk.signal) - chunk.core.stop >= margin
        np.testing.assert_allclose(
            chunk.output, expected[chunk.start :][: len(chunk.output)], atol=1e-5
        )
    assert covered == n


def test_any_lengths_need_few_shapes():
    shapes = set()

    def predict(batch):
        shapes.add(batch.shape)
        return batch

    for n in np.geomspace(1, 1e6, 150).astype(int):
        list(predict_chunks(predict, Record(np.zeros(n), 250), Chunking(250, 2000, 64)))
    assert len(shapes) <= 6


def test_rows_are_batched_in_one_shape():
    def predict(batch):
        assert len(batch) == 4
        return 2 * batch

    assert predict_rows(predict, np.arange(7), 4).tolist() == list(range(0, 14, 2))
