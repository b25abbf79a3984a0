import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage, signal
from scipy.interpolate import make_smoothing_spline

from ecgjax import Record, dsp
from ecgjax.dsp.normalize import local_standardize_reach, smooth
from ecgjax.dsp.resampling import Resampled
from ecgjax.dsp.windowing import runs
from ecgjax.errors import InputError

X = np.random.default_rng(0).normal(size=(2000, 2)).astype(np.float32)
FUNCTIONS = {
    "filtfilt": lambda x: dsp.filtfilt(x, dsp.butterworth(250, low=0.5, high=40)),
    "fir": lambda x: dsp.fir_filter(x, dsp.fir(250, high=40, seconds=0.2)),
    "spline": lambda x: dsp.smoothing_spline(x, 0.25),
    "resample": lambda x: dsp.resample(x, 360, 250),
    "standardize": dsp.standardize,
    "local": lambda x: dsp.local_standardize(x, 100, 400),
    "windows": lambda x: dsp.windows(x, 700, 650),
    "fill": dsp.fill_gaps,
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_works_under_jit_and_vmap(name):
    function = FUNCTIONS[name]
    assert_allclose(jax.jit(jax.vmap(function))(np.stack([X[::-1], X]))[1], function(X), atol=1e-4)


@pytest.mark.parametrize(
    ("fs", "band"),
    [(250, {"low": 0.5, "high": 40}), (2000, {"low": 0.5, "order": 5}), (360, {"high": 30})],
)
def test_filtfilt_is_scipys(fs, band):
    sos = dsp.butterworth(fs, **band)
    expected = signal.sosfiltfilt(sos, X + 300.0, axis=0)
    assert_allclose(dsp.filtfilt(X + 300, sos), expected, atol=5e-4)


def test_fir_is_scipys_centred_convolution():
    taps = dsp.fir(250, low=0.8)
    assert_allclose(
        dsp.fir_filter(X, taps), ndimage.convolve1d(X, taps, 0, mode="mirror"), atol=1e-5
    )
    expected = ndimage.convolve1d(X.T, np.hanning(75), mode="constant")
    assert_allclose(jax.jit(lambda x: smooth(x, np.hanning(75)))(X.T), expected, atol=1e-4)


def test_spline_is_scipys_away_from_the_ends():
    t = np.arange(200)
    expected = make_smoothing_spline(t, X[:200, 0], lam=3.0)(t)
    assert_allclose(dsp.smoothing_spline(X, 0.25)[30:170, 0], expected[30:170], atol=1e-4)


@pytest.mark.parametrize(("fs", "target"), [(360, 250), (128, 250), (513.625, 250), (2000, 125)])
def test_resampling_keeps_time_and_stops_aliases(fs, target):
    def wave(rate, n):
        return np.sin(2 * np.pi * 17 * np.arange(n) / rate)[:, None]

    n = round(4 * fs)
    alias = np.sin(2 * np.pi * 0.7 * target * np.arange(n) / fs)[:, None] * (fs > 1.4 * target)
    result = dsp.resample(1000 + wave(fs, n) + alias, fs, target)
    assert abs(len(result) - n * target / fs) < 1
    assert_allclose(result[40:-40] - 1000, wave(target, len(result))[40:-40], atol=5e-3)


def test_time_does_not_drift_in_a_day():
    class Sine:
        name, fs, leads, n_samples = "sine", 513.625, ("a",), round(513.625 * 86400)

        def samples(self, start, stop):
            return np.sin(2 * np.pi * 9 * np.arange(start, stop) / self.fs)[:, None]

    late = np.arange(21_000_000, 21_000_500)
    expected = np.sin(2 * np.pi * 9 * late / 250)
    assert_allclose(
        Resampled(Sine(), 250).samples(21_000_000, 21_000_500)[:, 0], expected, atol=3e-3
    )


@settings(max_examples=15)
@given(st.integers(0, 1388), st.integers(1, 1389))
def test_any_range_of_a_resampled_recording_is_that_part_of_the_whole(start, length):
    stop = min(start + length, 1389)
    part = Resampled(Record(X, 360), 250).samples(start, stop)
    assert_allclose(part, np.asarray(dsp.resample(X, 360, 250))[start:stop], atol=1e-5)


@pytest.mark.parametrize("name", ["filtfilt", "fir", "spline", "standardize", "local", "resample"])
def test_a_gap_stays_local(name):
    broken = X.copy()
    broken[180:216, 0] = np.nan
    result, whole = np.asarray(FUNCTIONS[name](broken)), np.asarray(FUNCTIONS[name](X))
    expected = range(125, 150) if name == "resample" else range(180, 216)
    assert np.argwhere(np.isnan(result)).tolist() == [[row, 0] for row in expected]
    assert_allclose(result[1200:], whole[1200:], atol=0.03)


def test_fill_gaps_is_linear_interpolation():
    x = np.array([[np.nan, 1, np.nan, np.nan, 4, np.nan], [np.nan] * 6]).T
    assert_allclose(dsp.fill_gaps(x).T, [[1, 1, 2, 3, 4, 4], [0] * 6])


def test_standardising_ignores_gain_and_offset_and_zeroes_a_flat_lead():
    assert_allclose(dsp.standardize(X), (X - X.mean(0)) / X.std(0), atol=1e-5)
    for function in (FUNCTIONS["standardize"], FUNCTIONS["local"]):
        assert_allclose(function(1e-3 * X + 0.5), function(X), atol=2e-3)
        assert not np.any(function(np.full_like(X, 3.3)))


def test_local_standardize_reaches_no_further_than_it_says():
    changed = X.copy()
    changed[1000:] *= 50
    unchanged = slice(1000 - local_standardize_reach(100, 400))
    assert_allclose(FUNCTIONS["local"](changed)[unchanged], FUNCTIONS["local"](X)[unchanged])


def test_windows_cover_the_end():
    cut = dsp.windows(np.arange(6.0)[:, None], 3, 2)[..., 0]
    assert_allclose(cut, [[0, 1, 2], [2, 3, 4], [4, 5, np.nan]])


@given(st.lists(st.integers(0, 2)))
def test_runs_rebuild_their_sequence(values):
    starts, stops, kinds = runs(np.array(values, int))
    assert np.repeat(kinds, stops - starts).tolist() == values
    assert np.all(kinds[1:] != kinds[:-1])


def test_a_band_beyond_nyquist_is_refused():
    with pytest.raises(InputError, match=r"62\.5"):
        dsp.butterworth(125, high=100)
