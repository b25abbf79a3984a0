"""Where no rhythm can be named, the findings say what may be going on."""

import numpy as np
import pytest
from cohorts import FS, LEADS, NEARLY_ALL, SEEDS, changed, cohort, share

import ecgjax
from ecgjax import Record, Segments
from ecgjax.evaluation.episodes import NO_RHYTHM, as_segments, seconds_in
from ecgjax.pipeline.doubts import NO_BEATS, NO_ECG, doubts_of, hides_beats, warnings_of
from ecgjax.pipeline.encoding import ACROSS_LEADS, HALF_FS, Encoded
from ecgjax.pipeline.episodes import Tiles
from ecgjax.pipeline.fibrillation import MAYBE_VF
from ecgjax.pipeline.naming import Named
from ecgjax.pipeline.quality import Frames
from ecgjax.simulate.not_ecg import not_ecg

TIMES = np.arange(4000) / HALF_FS
BEATS = np.r_[0.5:10, 20.5:32]
IN_THE_BREAK = (TIMES > 10) & (TIMES < 20)
NOISE = np.random.default_rng(0).normal(size=len(TIMES))


def encoded_with(first, second, no_ecg=0.0):
    """Two leads with spikes of height 1, which show these two signals from 10 to 20 s."""
    spikes = np.exp(-(((TIMES[:, None] - BEATS) / 0.02) ** 2)).sum(1)
    signal = np.column_stack([np.where(IN_THE_BREAK, own, spikes) for own in (first, second)])
    frames, heads = signal.reshape(-1, 4, 2), np.zeros((len(TIMES) // 8, len(ACROSS_LEADS)))
    heads[:, ACROSS_LEADS.index("not ECG")] = no_ecg
    return Encoded(None, Frames(None, frames.max(1), frames.min(1)), None, signal, heads)


def doubts_in(encoded, name="NOISE", fibrillation=None, before="SR"):
    tiles = Tiles(np.array([0, 10, 20, 32.0]), np.array([before, name, "SR"]), None, None, None)
    return doubts_of(Named({}, tiles), encoded, fibrillation or Segments())


@pytest.mark.parametrize(
    ("first", "second", "no_ecg", "expected"),
    [
        (0, 0, 0, [NO_BEATS]),
        (0.01 * NOISE, 0, 0.9, [NO_BEATS]),
        (0, NOISE, 0, []),
        (np.nan, np.nan, 0, []),
        (NOISE, NOISE, 0.9, [NO_ECG]),
    ],
    ids=["flat", "quiet", "one lead is noisy", "a gap", "no ECG"],
)
def test_only_silence_in_every_lead_may_be_asystole(first, second, no_ecg, expected):
    doubts = doubts_in(encoded_with(first, second, no_ecg))
    assert doubts.label.tolist() == expected
    assert np.allclose(doubts.onset, 10, atol=0.1) and np.allclose(doubts.offset, 20, atol=0.1)


@pytest.mark.parametrize(("before", "expected"), [("VF", [MAYBE_VF]), ("VT", [])])
def test_what_cannot_be_read_after_vf_may_still_be_vf(before, expected):
    doubts = doubts_in(encoded_with(NOISE, NOISE), before=before)
    assert doubts.label.tolist() == expected
    assert (doubts.onset == 10).all() and (doubts.offset == 20).all()


def test_there_is_no_doubt_where_a_name_was_given_and_the_gravest_is_said_first():
    maybe, encoded = Segments(MAYBE_VF, 16, 25), encoded_with(0, 0)
    assert not len(doubts_in(encoded, "PAUSE", maybe))
    assert warnings_of(doubts_in(encoded, "uncertain", maybe)) == [
        "4 s of signal, first at 16 s, may be ventricular fibrillation",
        "10 s of signal, first at 10 s, may be asystole, or a lead that is off",
    ]


@pytest.mark.parametrize(
    ("first", "second", "hides"),
    [(0.01 * NOISE, 0, False), (NOISE, 0.01 * NOISE, False), (NOISE, NOISE, True)],
)
def test_one_quiet_lead_shows_that_a_long_interval_hides_no_beat(first, second, hides):
    beats = {"time_s": BEATS, "rr_s": np.diff(BEATS, prepend=np.nan)}
    assert BEATS[hides_beats(encoded_with(first, second), beats)].tolist() == [20.5] * hides


def disturbed(change):
    """The findings of sinus rhythm of 30 s, in which the 8 s from 11 s on are changed."""

    def signal_of(record):
        signal = record.signal.copy()
        signal[11 * FS : 19 * FS] = change(signal[11 * FS : 19 * FS], np.ptp(signal, axis=0))
        return signal

    return ecgjax.analyze(changed(cohort(seconds=30), signal_of))


def test_a_dead_line_is_no_pause_and_the_first_warning_says_what_it_may_be():
    results = disturbed(lambda part, _: part[0])
    assert not any(own.holter["pauses"]["count"] for own in results)
    assert all(NO_BEATS in "".join(own.to_dict()["warnings"][:1]) for own in results)
    assert all(NO_BEATS in " ".join(own.rhythm.episodes["note"]) for own in results)


def test_noise_that_hides_beats_is_no_pause_and_no_asystole():
    rng = np.random.default_rng(0)
    results = disturbed(lambda part, height: part + height * rng.normal(size=part.shape))
    assert not any(own.holter["pauses"]["count"] for own in results)
    assert not any(NO_BEATS in " ".join(own.to_dict()["warnings"]) for own in results)
    assert share(lambda own: own.rhythm.label == "SR", results) >= NEARLY_ALL


def test_what_is_no_ecg_gets_no_rhythm_and_a_warning():
    signals = [not_ecg(np.random.default_rng(seed), 30, FS) for seed in SEEDS]
    results = ecgjax.classify([Record(np.c_[own, own], FS, LEADS) for own in signals])
    unnamed = sum(seconds_in(as_segments(own.episodes), NO_RHYTHM) for own in results)
    assert unnamed >= 0.98 * 30 * len(results)
    assert share(lambda own: NO_ECG in " ".join(own.verdict.warnings), results) >= NEARLY_ALL
