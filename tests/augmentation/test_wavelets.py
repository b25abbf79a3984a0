import jax
import numpy as np
import pytest
import pywt
from scipy import signal as scipy_signal

from ecgjax import dsp
from ecgjax.dsp import wavelets
from ecgjax.errors import InputError
from ecgjax.simulate import simulate_ecg

CLEAN = simulate_ecg(1, fs=250, seconds=4.004, leads=["II", "V2"], noise_mv=0).signal
NOISY = CLEAN + np.random.default_rng(0).normal(0, 0.08, CLEAN.shape).astype(np.float32)


def wiener_by_pywt(x, sigma):
    coarse, *details = pywt.wavedec(x, "bior2.2", level=4)
    kept = [pywt.threshold(band, 3 * sigma(band), "garrote") for band in details]
    pilot = pywt.waverec([coarse, *kept], "bior2.2")[: len(x)]
    coarse, *details = pywt.wavedec(x, "bior2.2", level=3)
    pilots = pywt.wavedec(pilot, "bior2.2", level=3)[1:]
    weighted = [d * u**2 / (u**2 + sigma(d) ** 2) for d, u in zip(details, pilots, strict=True)]
    return pywt.waverec([coarse, *weighted], "bior2.2")[: len(x)]


def test_the_transform_is_that_of_pywavelets_and_inverts():
    def both(x):
        bands = wavelets.wavedec(x, 3)
        return bands, wavelets.waverec(bands)

    bands, back = jax.jit(both)(NOISY)
    for band, expected in zip(bands, pywt.wavedec(NOISY, "bior2.2", level=3, axis=0), strict=True):
        np.testing.assert_allclose(band, expected, atol=1e-5)
    np.testing.assert_allclose(np.asarray(back)[: len(NOISY)], NOISY, atol=1e-5)


@pytest.mark.parametrize(
    ("spread", "sigma"), [("sd", np.std), ("mad", lambda band: np.median(abs(band)) / 0.6745)]
)
def test_the_wiener_filter_under_vmap(spread, sigma):
    broken = np.column_stack([NOISY[:, 0], np.full(len(NOISY), 2.0, np.float32)])
    broken[300:320, 0] = np.nan
    run = jax.jit(jax.vmap(lambda x: dsp.wavelet_wiener(x, spread)))
    filtered, with_gap = np.asarray(run(np.stack([NOISY, broken])))
    for lead in range(2):
        expected = wiener_by_pywt(NOISY[:, lead].astype(float), sigma)
        np.testing.assert_allclose(filtered[:, lead], expected, atol=1e-4)
    assert np.std(filtered - CLEAN) < 0.9 * np.std(NOISY - CLEAN)
    assert np.array_equal(np.isnan(with_gap), np.isnan(broken))
    np.testing.assert_allclose(with_gap[:, 1], 2, atol=1e-5)


def test_the_drift_filter_is_that_of_scipy():
    sos = scipy_signal.butter(4, 0.7, "highpass", fs=250, output="sos")
    filtered = jax.jit(jax.vmap(lambda x: dsp.remove_drift(x, 250.0)))(NOISY[None] + 3)
    expected = scipy_signal.sosfiltfilt(sos, NOISY + 3, axis=0)
    np.testing.assert_allclose(np.asarray(filtered)[0], expected, atol=1e-4)


def test_an_unknown_spread_is_refused():
    with pytest.raises((InputError, TypeError), match="spread"):
        dsp.wavelet_wiener(NOISY, "iqr")
