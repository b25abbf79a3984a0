import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgjax.record import Record
from ecgjax.widget import pyramid
from ecgjax.widget.pyramid import Pyramid

SIGNAL = np.random.default_rng(0).normal(size=(50_003, 2)).astype(np.float32)
SIGNAL[9000:12_000, 1] = np.nan
PYRAMID = Pyramid(Record(SIGNAL, 100))


@given(st.floats(-10, 520), st.floats(0, 600), st.integers(1, 300))
def test_a_bin_has_the_extremes_of_its_samples(start, span, bins):
    first, step, values = PYRAMID.envelope(start, start + span, bins)
    edges = first + step * np.arange(values.shape[-1] + 1)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        pieces = [SIGNAL[edge : edge + step] for edge in edges[:-1]]
        expected = [[extreme(piece, 0) for piece in pieces] for extreme in (np.nanmin, np.nanmax)]
    np.testing.assert_array_equal(values, np.swapaxes(expected, 1, 2))
    assert first <= max(start * 100, 0) and edges[-1] >= min((start + span) * 100, len(SIGNAL))
    assert first % step == 0 and len(pieces) <= 2 * bins + 2


def test_the_recording_is_read_in_pieces_and_wide_views_read_nothing(monkeypatch):
    monkeypatch.setattr(pyramid, "_PIECE_VALUES", 5000)
    sizes = []

    class Watched(Record):
        def samples(self, start, stop):
            sizes.append(stop - start)
            return super().samples(start, stop)

    whole = Pyramid(Watched(SIGNAL, 100)).envelope(0, 501, 700)
    assert max(sizes) <= 2500 and sum(sizes) == len(SIGNAL)
    np.testing.assert_array_equal(whole.values, PYRAMID.envelope(0, 501, 700).values)


def test_the_usual_height_ignores_artefacts_gaps_and_flat_leads():
    wave = np.sin(np.arange(30_000) * 2 * np.pi / 100)
    wave[500], wave[2000:20_000] = 50, np.nan
    record = Record(np.column_stack([wave, 0 * wave, np.nan * wave]), 100)
    assert Pyramid(record).usual_heights() == pytest.approx([2, 1, 1])


def test_one_sample_is_enough():
    assert Pyramid(Record([0.5], 100)).envelope(0, 1, 10).values.tolist() == [[[0.5]], [[0.5]]]
