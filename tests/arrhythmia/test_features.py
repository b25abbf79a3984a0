"""What the sequence model is told of a rate's onset, and where a beat's time is put."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import roc_auc_score

from ecgjax.pipeline.encoding import HALF_FS
from ecgjax.pipeline.features.shapes import EARLINESS, compare_shapes
from ecgjax.pipeline.features.timing import onset_features

SLOW_S, FAST_S = 0.8, 0.35
CHANGE = np.log(SLOW_S / FAST_S)


def onset_of(rr):
    return onset_features(np.cumsum(rr), np.r_[np.nan, rr[1:]])


def test_a_sudden_onset_and_end_are_known_minutes_away():
    found = onset_of(np.r_[[SLOW_S] * 40, [FAST_S] * 900, [SLOW_S] * 40])
    assert_allclose(found["step_before"] / 3, [0] * 40 + [CHANGE] * 900 + [-CHANGE] * 40)
    assert_allclose(found["step_after"] / 3, [CHANGE] * 40 + [-CHANGE] * 900 + [0] * 40)
    assert found["time_since_step"][40] == found["time_until_step"][939] == 0
    assert not found["gradual_rise"].any() and not found["gradual_fall"].any()


def test_a_ramp_to_the_same_rate_has_no_step_and_its_whole_rise():
    found = onset_of(np.r_[[SLOW_S] * 40, np.linspace(SLOW_S, FAST_S, 200), [FAST_S] * 700])
    assert not found["step_before"].any() and not found["step_after"].any()
    assert found["gradual_rise"][-1] == pytest.approx(np.arcsinh(8 * CHANGE))
    assert (np.diff(found["gradual_rise"]) >= 0).all()


def test_a_premature_beat_is_no_onset_and_none_is_seen_across_a_break():
    assert not onset_of(np.r_[[SLOW_S] * 20, 0.4, 1.2, [SLOW_S] * 20])["step_before"].any()
    rr = np.r_[[SLOW_S] * 40, 60, [FAST_S] * 40]
    found = onset_features(np.cumsum(rr), np.where(rr > 2, np.nan, rr))
    assert not found["step_before"].any() and not found["gradual_rise"][50:].any()


@pytest.mark.parametrize("jumps", [True, False])
def test_beats_of_one_shape_get_one_fiducial_point(jumps):
    """R and S are of one size and 40 ms apart. Peaks that keep to one of them are left alone."""
    rng = np.random.default_rng(0)
    middles = np.cumsum(rng.uniform(0.7, 0.9, 150))
    lags = (np.arange(round(HALF_FS * (middles[-1] + 1)))[:, None] / HALF_FS - middles) / 0.02
    signal = (-lags * np.exp(-(lags**2) / 2)).sum(1, keepdims=True)
    peaks = middles + (rng.choice([-0.02, 0.02], 150) if jumps else -0.02)
    marked = middles + rng.normal(0, 0.003, 150)
    times = compare_shapes(signal, marked, peaks, np.ones(150), {EARLINESS: np.zeros(150)}).times
    assert np.abs(np.diff(times) - np.diff(middles)).max() < 0.002
    assert np.abs(times - middles).max() < 0.021 and (jumps or (times == peaks).all())


def features_of(heights, p_heights, earliness):
    """Of 200 beats in noise, with these heights of their QRS complexes and P waves."""
    middles = 1 + 0.8 * np.arange(200)
    lags = np.arange(round(HALF_FS * 162))[:, None] / HALF_FS - middles
    waves = heights * np.exp(-((lags / 0.02) ** 2)) + p_heights * np.exp(
        -(((lags + 0.16) / 0.03) ** 2)
    )
    signal = waves.sum(1, keepdims=True) + np.random.default_rng(0).normal(0, 0.03, (len(lags), 1))
    return compare_shapes(signal, middles, middles, np.ones(200), {EARLINESS: earliness}).features


def test_a_complex_that_has_only_grown_stands_out_by_its_residual():
    is_tall = np.arange(200) % 20 == 10
    residual = features_of(np.where(is_tall, 1.6, 1), 0.1, np.zeros(200))["qrs_residual"]
    assert residual[is_tall].min() > residual[~is_tall].max()


def test_a_p_wave_that_noise_hides_in_one_beat_shows_in_all_that_are_as_early():
    is_early = np.arange(200) % 4 == 1
    found = features_of(1, np.where(is_early, 0.06, 0.1), -1.0 * is_early)
    together, alone = found["p_change_of_equally_early"], found["p_distance"]
    assert roc_auc_score(is_early, together) > 0.99 > roc_auc_score(is_early, alone)
