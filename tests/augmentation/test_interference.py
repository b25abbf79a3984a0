import jax
import numpy as np
import pytest
from scipy import signal as scipy_signal

from ecgjax import augment
from ecgjax.errors import InputError
from ecgjax.simulate import simulate_ecg

FS = 500


def drawn(noise, seconds, count=128):
    """`(count, time)`, for a signal whose peak is 1."""

    def draw(seed):
        return noise.draw(jax.random.key(seed), (seconds * FS, 1))[:, 0]

    return np.asarray(jax.jit(jax.vmap(draw))(np.arange(count)))


def test_mains_is_one_line_and_a_share_of_the_drift_free_peak():
    ecg = simulate_ecg(0, seconds=8, leads=["II", "V2"]).signal + 5
    sos = scipy_signal.butter(4, 0.7, "highpass", fs=FS, output="sos")
    peak = abs(scipy_signal.sosfiltfilt(sos, ecg, axis=0)).max(0)
    add = jax.jit(jax.vmap(lambda seed: augment.MainsNoise(fs=500.0)(jax.random.key(seed), ecg)[0]))
    noise = np.asarray(add(np.arange(64))) - ecg
    share = 2**0.5 * noise.std(1) / peak
    assert 0.0495 < share.min() < 0.06 and 0.14 < share.max() < 0.1505
    hertz = abs(np.fft.rfft(noise[..., 0], 100 * FS)).argmax(1) / 100
    grid = np.where(hertz < 55, 50, 60)
    assert set(grid) == {50, 60} and 0.15 < abs(hertz - grid).max() <= 0.21
    assert np.ptp(noise[:, 0, 0]) > 0.1 * peak[0]


def test_drift_has_the_spectrum_of_its_butterworth_filter():
    noise = drawn(augment.DriftNoise(fs=500.0), 20)
    peaks = abs(noise).max(1)
    assert 0.0499 < peaks.min() < 0.055 and 0.095 < peaks.max() < 0.1001
    hertz, power = scipy_signal.periodogram(noise, FS, "hann", detrend=False)
    band = (hertz > 0.1) & (hertz < 4)
    excess_db = 10 * np.log10(power.mean(0)[band] * (1 + hertz[band] ** 8))
    assert abs(excess_db - excess_db.mean()).max() < 1.5


def test_muscle_noise_has_its_spectrum_and_a_new_height_each_half_second():
    bursts = drawn(augment.MuscleNoise(fs=FS), 10).reshape(128, 20, FS // 2)
    peaks = abs(bursts).max(-1)
    assert peaks.min() < 0.001 and 0.099 < peaks.max() < 0.1001
    assert abs(np.corrcoef(peaks[:, 0], peaks[:, 1])[0, 1]) < 0.25
    power = abs(np.fft.rfft(bursts.reshape(-1, FS // 2)))[:, 1:-1] ** 2
    f = np.fft.rfftfreq(FS // 2, 1 / FS)[1:-1]
    shapes = [
        high**4 * f**2 / ((f**2 + low**2) * (f**2 + high**2) ** 2)
        for low, high in [(30, 60), (40, 100), (60, 120), (50, 150)]
    ]
    expected = np.mean([shape / shape.sum() for shape in shapes], 0)
    np.testing.assert_allclose((power / power.sum(1, keepdims=True)).mean(0), expected, rtol=0.1)


@pytest.mark.parametrize("settings", [{"fs": 0}, {"fs": 250, "share": (0.2, 0.1)}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError):
        augment.MuscleNoise(**settings)
