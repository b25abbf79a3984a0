import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

from ecgjax import augment
from ecgjax.augment.noise import mains_wave

KEYS = jax.random.split(jax.random.key(0), 200)
LABELS = np.zeros((500, 3), np.int32)
for lead, start in enumerate((200, 240, 280)):
    LABELS[start : start + 30, lead] = lead + 1
SIGNAL = LABELS.astype(np.float32)


def many(transform, signal=SIGNAL, labels=LABELS):
    return jax.device_get(jax.jit(jax.vmap(transform, (0, None, None)))(KEYS, signal, labels))


def test_labels_move_with_the_signal():
    moves = (
        augment.TimeStretch(),
        augment.TimeShift(),
        augment.TimeReverse(),
        augment.SwapNeighbours(),
    )
    signals, labels = many(augment.Compose(moves))
    # They may differ only on the one interpolated sample at an edge.
    assert (np.abs(signals - labels) > 0.4).sum(1).max() <= 2
    assert len({row.tobytes() for row in labels}) > 100


def test_stretch_stays_in_its_range():
    widths = (many(augment.TimeStretch(probability=1.0))[1][..., 1] > 0).sum(1)
    assert widths.min() in (24, 25)
    assert widths.max() in (35, 36)


def test_chance_is_drawn_per_record_or_per_lead():
    inverted = many(augment.Invert(probability=0.3))[0].min(1) < 0
    assert inverted.mean() == pytest.approx(0.3, abs=0.06)
    assert (inverted.any(1) != inverted.all(1)).any()
    reversed_ = (many(augment.TimeReverse())[0] != SIGNAL).any(1)
    assert (reversed_.any(1) == reversed_.all(1)).all()


def test_gain_zeroing_and_swapping():
    gains = many(augment.Gain(probability=1.0))[0].max(1) / [1, 2, 3]
    assert_allclose([gains.min(), gains.max()], [0.8, 1.2], atol=0.01)
    signals, labels = many(augment.ZeroLeads(probability=1.0))
    assert not signals.any()
    assert (labels == LABELS).all()
    swapped = many(augment.SwapNeighbours(probability=1.0, first=1))[0]
    assert (swapped == SIGNAL[:, [0, 2, 1]]).all()


@pytest.mark.parametrize("kind", [augment.WhiteNoise, lambda **k: augment.MainsHum(fs=500.0, **k)])
def test_noise_has_the_asked_ratio(kind):
    noise = many(kind(probability=1.0, snr_db=(10.0, 10.0)))[0] - SIGNAL
    assert_allclose(10 * np.log10(SIGNAL.var(0) / noise.var(1)), 10, atol=0.01)


def test_mains_is_at_50_or_60_hz():
    noise = many(augment.MainsHum(fs=500.0, probability=1.0))[0] - SIGNAL
    assert set(np.abs(np.fft.rfft(noise, axis=1)).argmax(1).ravel()) == {50, 60}


@pytest.mark.parametrize("fs", [128.0, 1000.0])
def test_mains_is_one_pure_sine_for_hours(fs):
    wave = np.asarray(jax.jit(mains_wave, static_argnums=(1, 2))(KEYS[0], (4_000_000, 1), fs))[:, 0]
    # Any sine has x[n - 1] + x[n + 1] = 2 cos(ω) x[n], and a slip of its phase breaks that.
    around, middle = wave[:-2] + wave[2:], wave[1:-1]
    twice_cosine = around[:500] @ middle[:500] / (middle[:500] @ middle[:500])
    assert np.abs(around - twice_cosine * middle).max() < 0.02


def test_pacing_pulses_keep_their_width_for_hours():
    fixed = {"cycle_s": (0.75, 0.75), "pulse_s": (0.004, 0.004), "amplitude_mv": (1.0, 1.0)}
    pacing = jax.jit(augment.PacingArtefact(fs=500.0, probability=1.0, **fixed))
    pulses = np.flatnonzero(np.abs(pacing(KEYS[0], np.zeros((20_000_000, 1)))[0]) == 1)
    # An edge that falls on a sample may be rounded to either side.
    assert np.isin(np.diff(pulses), [1, 374]).mean() > 0.995


def test_pacing_pulses_repeat_at_their_cycle():
    pacing = augment.PacingArtefact(fs=500.0, probability=1.0, cycle_s=(0.25, 0.25))
    pulses = np.abs(many(pacing, 0 * SIGNAL, None)[0])
    assert 0.5 <= pulses.max(1).min() < pulses.max() <= 5
    starts = np.flatnonzero(np.diff((pulses[0, :, 0] == pulses[0, :, 0].max()).astype(int)) == 1)
    assert_allclose(np.diff(starts), 125, atol=1)
