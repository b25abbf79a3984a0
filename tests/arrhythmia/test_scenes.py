"""Composed strips are what their labels say, by each rhythm's definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgjax.simulate import simulate_ecg
from ecgjax.simulate.composition import Donor, compose
from ecgjax.simulate.scenes import EPISODES, draw_scene, ectopic_scene, with_similar_focus

DONOR = Donor.of(simulate_ecg(0, fs=250, leads=["II", "V1"], noise_mv=0))


def intervals_of(scene, rhythm):
    """Those between two beats of the rhythm."""
    onsets = np.array([beat.onset for beat in scene.beats])
    is_own = np.array([beat.rhythm == rhythm for beat in scene.beats])
    rows = np.flatnonzero(is_own[1:] & is_own[:-1])
    return onsets[rows], onsets[rows + 1]


@given(st.integers(0, 10**6), st.sampled_from(EPISODES))
def test_a_scene_covers_its_strip_with_beats_in_order(seed, episode):
    scene = draw_scene(np.random.default_rng(seed), episode, 20, 0.16)
    onsets = np.array([beat.onset for beat in scene.beats])
    assert np.diff(onsets).min() > 0.199 and onsets[-1] > 20
    named = {beat.rhythm for beat in scene.beats}
    expected = {"JR", "IVR"} if episode == "standstill" else {episode.split()[-1]}
    assert episode in ("PAUSE", "exercise") or expected & named


@given(st.integers(0, 10**6))
def test_a_subtle_ectopic_beat_is_still_early_and_alone(seed):
    scene = ectopic_scene(np.random.default_rng(seed), 30, 0.16)
    rr = np.diff(scene.qrs_onsets)
    is_ectopic = np.isin([beat.type for beat in scene.beats[1:]], ["S", "V"])
    assert rr.min() > 0.2 and scene.qrs_onsets[-1] > 30
    assert not (is_ectopic[1:] & is_ectopic[:-1]).any()
    assert not is_ectopic.any() or np.median(rr[is_ectopic]) < np.quantile(rr[~is_ectopic], 0.9)


def test_a_similar_focus_is_nearer_the_usual_beat_than_an_ordinary_one():
    def distance(scene, seed):
        signal = compose(np.random.default_rng(seed), DONOR, [], scene, 30, 250).signal
        inside = [beat for beat in scene.beats if 1 < beat.onset < 29]
        first = {beat.type: round(250 * beat.onset) for beat in inside}
        return np.abs(np.subtract(*(signal[first[own] :][:30] for own in "NV"))).mean()

    scene = ectopic_scene(np.random.default_rng(0), 30, 0.16)
    ratios = [distance(with_similar_focus(scene), n) / distance(scene, n) for n in range(10)]
    assert 0.1 < np.median(ratios) < 0.7


@pytest.mark.parametrize(("rhythm", "is_fast"), [("VT", 1), ("SVT", 1), ("IVR", 0), ("JR", 0)])
def test_tachycardias_are_over_100_a_minute_and_escapes_are_not(rhythm, is_fast):
    for seed in range(20):
        starts, stops = intervals_of(
            draw_scene(np.random.default_rng(seed), rhythm, 30, 0.16), rhythm
        )
        assert (np.median(stops - starts) < 0.6) == is_fast


@pytest.mark.parametrize("rhythm", ["AVB2", "AVB3"])
def test_in_block_p_waves_outnumber_beats(rhythm):
    for seed in range(20):
        scene = draw_scene(np.random.default_rng(seed), rhythm, 30, 0.16)
        onsets = np.array([beat.onset for beat in scene.beats])
        counts = np.diff(np.searchsorted(np.sort([time for time, _ in scene.p_waves]), onsets))
        is_own = np.array([beat.rhythm == rhythm for beat in scene.beats[1:]])
        assert counts[is_own].mean() > 1


@pytest.mark.parametrize("speed", [1, 3])
def test_a_strip_is_silent_outside_its_marks(speed):
    record = compose(np.random.default_rng(3), DONOR, [], "AVB3", 10, 250, speed)
    waves = record.marks.select(["P", "QRS", "T"])
    waves.onset, waves.offset = waves.onset - 0.03, waves.offset + 0.03
    outside = ~waves.covers(np.arange(record.n_samples) / 250)
    assert np.abs(record.signal[outside]).max() < 0.02 < np.abs(record.signal).max() / 10
    complexes = record.marks.select("QRS")
    assert 0.06 < np.median(complexes.offset - complexes.onset) * speed < 0.21
