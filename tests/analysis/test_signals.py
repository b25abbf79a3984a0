"""Signals that break other tools. `analyze` runs every model for the surface on each."""

import json

import numpy as np
import pytest

import ecgjax
from ecgjax import Record
from ecgjax.metrics.matching import match_events
from ecgjax.simulate import simulate_ecg

FS = 500
LEADS = ["II", "V5"]
CLEAN = simulate_ecg(1, rate=72, leads=LEADS, fs=FS)
QRS = CLEAN.marks.select("QRS")


def tall_t():
    signal, times = CLEAN.signal.copy(), np.arange(CLEAN.n_samples) / FS
    waves = CLEAN.marks.select("T")
    for onset, offset in zip(waves.onset, waves.offset, strict=True):
        phase = np.clip((times - onset) / (offset - onset), 0, 1)
        signal += np.outer(np.sin(np.pi * phase) ** 2, 1.3 * np.ptp(CLEAN.signal, axis=0))
    return signal


TALL_T = tall_t()


def found(record):
    result = ecgjax.analyze(record)
    json.dumps(result.to_dict(), allow_nan=False)
    beats = result.waves.beats
    return result, beats["time_s"][beats["usable"]].to_numpy()


def assert_beats(times, true):
    assert len(match_events(true, times, 0.06).errors) == len(true)
    assert len(times) <= len(true) + 2


@pytest.mark.parametrize(
    "signal",
    [
        -CLEAN.signal,
        TALL_T,
        CLEAN.signal * [1, 0],
        CLEAN.signal * [np.nan, 1],
        (CLEAN.signal * 200 + 1024).astype(np.int16),
        CLEAN.signal + 300,
    ],
    ids=["inverted", "T taller than R", "flat lead", "blank lead", "integers", "offset"],
)
def test_the_beats_and_the_rhythm_stay(signal):
    result, times = found(Record(signal, FS, LEADS))
    assert_beats(times, QRS.middle[1:-1])
    assert result.rhythm.label == "SR"
    if signal is TALL_T and len(result.pwaves.waves) > len(times) + 2:
        pytest.xfail("a T wave taller than the QRS is taken to hide a P wave; see docs/pwaves.md")
    assert abs(len(result.pwaves.waves) - len(times)) <= 2


@pytest.mark.parametrize("fs", [100, 128.5, 2000])
def test_any_rate(fs):
    record = simulate_ecg(1, rate=72, leads=LEADS, fs=fs)
    result, times = found(record)
    assert_beats(times, record.marks.select("QRS").middle[1:-1])
    assert result.rhythm.label == "SR"


def test_waves_on_the_first_and_the_last_sample():
    record = Record.load(CLEAN, QRS.middle[1], QRS.middle[-2])
    result, times = found(record)
    assert_beats(times, QRS.middle[2:-2] - QRS.middle[1])
    for waves in (result.waves.waves, result.pwaves.waves):
        assert np.nanmin(waves.onset) >= 0 and np.nanmax(waves.offset) <= record.duration


def test_two_seconds_have_beats_but_too_few_for_a_rhythm():
    result, times = found(Record.load(CLEAN, QRS.middle[1] - 0.4, QRS.middle[1] + 1.6))
    assert len(times) == 2
    assert result.rhythm.label == "uncertain"


def test_a_gap_is_no_pause():
    signal = CLEAN.signal.copy()
    signal[2000:3000] = np.nan
    result, times = found(Record(signal, FS, LEADS))
    assert_beats(times, QRS.middle[(np.abs(QRS.middle - 5) > 1.2) & (np.abs(QRS.middle - 5) < 4.7)])
    assert result.waves.summary()["heart_rate_bpm"] == pytest.approx(72, abs=3)
    assert not (np.abs(result.pwaves.waves.peak - 5) < 1).any()


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("kind", ["white", "brown", "mains", "flat", "blank", "one sample"])
def test_no_ecg_gives_no_beats_and_no_rhythm(kind, leads):
    white = np.random.default_rng(0).normal(0, 0.3, (10 * FS, leads))
    hum = np.sin(2 * np.pi * 50 * np.arange(10 * FS) / FS)[:, None] + 0.01 * white
    signals = {"white": white, "brown": white.cumsum(0) / 10, "mains": hum, "flat": 0 * white}
    signals |= {"blank": np.nan * white, "one sample": white[:1]}
    result, _ = found(Record(signals[kind], FS, LEADS[:leads]))
    assert result.waves.beats.empty and result.waves.to_frame().empty
    assert result.pwaves.to_frame().empty
    assert (result.rhythm.label, result.quality.usable) == ("uncertain", False)
