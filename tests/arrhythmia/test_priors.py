import numpy as np
import pytest

from ecgjax import Record
from ecgjax.labels import LEARNT_RHYTHMS
from ecgjax.pipeline.priors import with_priors
from ecgjax.pipeline.sequence import BeatProbabilities

N, V, PACED = 0, 2, 3
FLAT = Record(np.zeros((2500, 1)), 250, ["II"])


def adjusted(types, rr=0.8, pr=0.16, looks_paced=1.0, record=FLAT):
    """The types' probabilities, for beats of which the sixth has this RR and this PR."""
    cycles, delays = np.full(len(types), 0.8), np.full(len(types), 0.16)
    cycles[5], delays[5] = rr, pr
    onsets = np.cumsum(cycles)
    beats = {"time_s": onsets, "rr_s": cycles, "qrs_onset_s": onsets, "p_onset_s": onsets - delays}
    rhythms = np.full((len(types), len(LEARNT_RHYTHMS)), 1 / len(LEARNT_RHYTHMS))
    given = BeatProbabilities(np.array(types, float), rhythms)
    return with_priors(given, beats, np.full(len(types), looks_paced), record).types


@pytest.mark.parametrize(
    ("rr", "pr", "expected"),
    [(0.8, 0.16, 0.15 / 0.55), (0.6, 0.16, 0.6), (0.8, np.nan, 0.6), (0.8, 0.08, 0.6)],
)
def test_only_a_beat_on_time_after_a_p_wave_is_less_likely_v(rr, pr, expected):
    types = [[1, 0, 0, 0]] * 5 + [[0.4, 0, 0.6, 0]] + [[1, 0, 0, 0]] * 5
    assert adjusted(types, rr, pr)[5, V] == pytest.approx(expected)


@pytest.mark.parametrize("fs", [128, 250, 496, 1000])
@pytest.mark.parametrize("seconds", [0.05, 0.065, 0.12])
@pytest.mark.parametrize(("is_exact", "expected"), [(True, 0.15 / 0.55), (False, 0.6)])
def test_an_early_beat_is_less_likely_v_only_if_its_notch_is_an_exact_repeat(
    fs, seconds, is_exact, expected
):
    time = np.arange(10 * fs) / fs
    trace = np.exp(-(((time - 4.6) / 0.015) ** 2)).round(2)
    size, end = round(seconds * fs), round(4.62 * fs)
    again = trace[end - size : end] * (1 if is_exact else 0.95)
    record = Record(np.r_[trace[:end], again, trace[end:]][:, None], fs, ["II"])
    types = [[1, 0, 0, 0]] * 5 + [[0.4, 0, 0.6, 0]] + [[1, 0, 0, 0]] * 5
    assert adjusted(types, 0.6, record=record)[5, V] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("clear", "unpaced", "expected"), [(0, 50, N), (3, 50, PACED), (0, 0, PACED)]
)
def test_doubtful_pacing_counts_only_in_a_patient_with_a_pacemaker(clear, unpaced, expected):
    types = [[0.4, 0, 0, 0.6]] * 10 + [[0.05, 0, 0, 0.95]] * clear + [[1, 0, 0, 0]] * unpaced
    assert (adjusted(types)[:10].argmax(1) == expected).all()


def test_steady_wide_beats_are_not_paced_unless_the_signal_looks_so():
    assert (adjusted([[0.1, 0, 0, 0.9]] * 20, looks_paced=0.02).argmax(1) == N).all()


@pytest.mark.parametrize(("rr", "expected"), [(0.6, 0.8), (0.78, 0.024), (np.nan, 0.8)])
def test_an_s_beat_has_to_be_early_and_is_otherwise_normal(rr, expected):
    types = adjusted([[1, 0, 0, 0]] * 5 + [[0.1, 0.8, 0.1, 0]] + [[1, 0, 0, 0]] * 5, rr, np.nan)
    assert types[5].tolist() == pytest.approx([0.9 - expected, expected, 0.1, 0])


@pytest.mark.parametrize(("spread", "expected"), [(0.01, "SR"), (0.15, "AF")])
def test_what_looks_like_af_has_to_be_irregular(spread, expected):
    rr = np.random.default_rng(0).lognormal(-0.5, spread, 200)
    beats = {"rr_s": rr, "qrs_onset_s": np.cumsum(rr), "p_onset_s": np.full(200, np.nan)}
    rhythms = np.tile([{"AF": 0.8, "SR": 0.2}.get(name, 0) for name in LEARNT_RHYTHMS], (200, 1))
    given = with_priors(
        BeatProbabilities(np.tile([1.0, 0, 0, 0], (200, 1)), rhythms), beats, 0 * rr, FLAT
    )
    assert {LEARNT_RHYTHMS[own] for own in given.rhythms.argmax(1)} == {expected}
