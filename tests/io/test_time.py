"""Clocks as loggers keep them: a stamp for a packet, stamps on arrival, jitter and restarts."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat

import ecgjax
from ecgjax.errors import InputError, RecordWarning

pytestmark = pytest.mark.filterwarnings("ignore:.*time stamps .*stray")

EPOCH = 1.6e9
STEADY = ["exact", "milliseconds", "hundredths", "jitter", "last of packet", "first of packet"]
STEADY += ["first row only", "last row only"]
LATE = ["packet on arrival", "rows on arrival", "counted back from arrival"]


def stamps(kind, fs, packet, seconds=20):
    rng, row = np.random.default_rng(0), np.arange(fs * seconds)
    true, number, place = row / fs, row // packet, row % packet
    sent = np.minimum((number + 1) * packet - 1, row[-1]) / fs
    delay = rng.exponential(0.02, number[-1] + 1)[number]
    return {
        "exact": true,
        "milliseconds": true.round(3),
        "hundredths": np.floor(100 * true + 0.3) / 100,
        "jitter": true + rng.normal(0, 0.2 / fs, len(row)),
        "last of packet": sent,
        "first of packet": number * packet / fs,
        "first row only": np.where(place == 0, true, np.nan),
        "last row only": np.where(place == packet - 1, true, np.nan),
        "packet on arrival": np.maximum.accumulate(sent + delay).round(3),
        "rows on arrival": np.maximum.accumulate(sent + delay + 2e-4 * place).round(3),
        "counted back from arrival": true + delay,
    }[kind]


def noise(n):
    return np.random.default_rng(1).normal(0, 0.3, n).round(3)


def read(times, fs=None, **columns):
    table = pd.DataFrame({"timestamp": times, "ecg": noise(len(times)), **columns})
    return ecgjax.read(table, fs=fs)


def gaps(record):
    """Each one's first sample and length."""
    edges = np.flatnonzero(np.diff(np.isnan(record.signal[:, 0]), prepend=False, append=False))
    return [(start, stop - start) for start, stop in edges.reshape(-1, 2).tolist()]


@pytest.mark.parametrize("kind", STEADY + LATE)
@pytest.mark.parametrize(("fs", "packet"), [(130, 73), (250, 10), (360, 36), (900, 100)])
def test_a_whole_recording_has_its_rate_and_no_gap(kind, fs, packet):
    record = read(1000 * (EPOCH + stamps(kind, fs, packet)))
    assert (record.fs, record.n_samples) == (pytest.approx(fs, 2e-3 * (kind in LATE)), 20 * fs)


@pytest.mark.parametrize("fs", [None, 130])
@pytest.mark.parametrize("kind", [kind for kind in STEADY + LATE[:2] if kind != "hundredths"])
def test_lost_packets_are_gaps_in_their_places(kind, fs):
    kept = ~np.isin(np.arange(2600) // 73, [9, 20, 21])
    with pytest.warns(RecordWarning, match="jumps 2 times, so 1.68 s are gaps"):
        record = read(1e9 * (6e8 + stamps(kind, 130, 73)[kept]), fs)
    assert (record.fs, gaps(record)) == (130, [(9 * 73, 73), (20 * 73, 146)])


def test_a_doubtful_clock_is_warned_of_with_figures_unless_the_rate_is_given():
    times = 1000 * (EPOCH + stamps("rows on arrival", 130, 73))
    assert "bursts of 73 and stray by up to" in read(times).notes[0]
    assert "from 130 Hz" in read(times).notes[0]
    assert read(times, 130).notes == ()
    assert read(1000 * stamps("milliseconds", 360, 1)).notes == ()


def test_packets_that_are_held_up_and_arrive_together_leave_no_gap():
    times = stamps("packet on arrival", 130, 73)
    record = read(EPOCH + np.where((times > 6) & (times < 8), 8, times))
    assert (record.fs, record.n_samples) == (130, 2600)


@pytest.mark.parametrize(
    "times",
    [
        np.r_[np.arange(1500), np.arange(3500)] * 4.0,
        np.arange(5000) * 4.0 % 1000,
        np.arange(5000) * 4.0 + 1000 * EPOCH * (np.arange(5000) > 700),
    ],
    ids=["restart", "wraps each second", "set from 1970"],
)
def test_a_clock_that_restarts_joins_the_rows(times):
    with pytest.warns(RecordWarning, match="restarts or is set .* 250 Hz"):
        record = read(times)
    assert (record.fs, record.n_samples) == (250, 5000)


def test_one_garbled_stamp_changes_nothing():
    times = 1000 * EPOCH + 4.0 * np.arange(5000)
    times[[1000, 3000]] = 16, 9e12
    assert (read(times).fs, read(times).n_samples) == (250, 5000)


@pytest.mark.filterwarnings("ignore::ecgjax.errors.RecordWarning")
@pytest.mark.parametrize(
    "times",
    [
        np.zeros(3000),
        -4.0 * np.arange(3000),
        np.random.default_rng(0).permutation(3000) * 4.0,
        np.cumsum(np.repeat([4.0, 2.0], [1500, 1500])),
        np.arange(3000),
        np.rint(np.arange(3000) * 32768 / 250),
    ],
    ids=["still", "backward", "shuffled", "two rates", "an index", "ticks"],
)
def test_a_useless_clock_asks_for_the_rate_which_settles_it(times):
    with pytest.raises(InputError, match=r"time column.*--fs"):
        read(times)
    assert_allclose(read(times, 250).signal[:, 0], noise(3000), atol=1e-6)


@pytest.mark.filterwarnings("ignore::ecgjax.errors.RecordWarning")
@given(st.lists(st.floats() | st.integers(0, 50), min_size=2, max_size=40))
def test_with_a_rate_any_clock_keeps_every_sample_in_order(times):
    record = read(np.array(times, float), 250)
    assert_allclose(record.signal[np.isfinite(record.signal)], noise(len(times)), atol=1e-6)


def test_a_date_column_beside_whole_seconds(tmp_path):
    times = pd.to_datetime(1.6e9 + 0.4 + np.arange(5000) / 250, unit="s")
    table = {"date": times.strftime("%d.%m.%Y"), "time": times.strftime("%H:%M:%S")}
    pd.DataFrame({**table, "ecg": noise(5000)}).to_csv(tmp_path / "r.csv", index=False)
    record = ecgjax.read(tmp_path / "r.csv", leads=["ecg"])
    assert (record.fs, record.n_samples) == (250, 5000)


def test_a_counter_shows_the_samples_that_were_lost():
    row = np.delete(np.arange(3000), np.r_[700:720, 1020:1030])
    table = pd.DataFrame({"Sample Index": row % 256, "ecg": noise(len(row))})
    with pytest.warns(RecordWarning, match="jumps 2 times"):
        assert gaps(ecgjax.read(table, fs=250)) == [(700, 20), (1020, 10)]


def test_a_device_s_clock_is_preferred_unless_it_counts_ticks():
    host, true = 1000 * (EPOCH + stamps("rows on arrival", 130, 73)), np.arange(2600) / 130.2
    assert read(host, sensor_time=1e6 * true).fs == 130.2
    assert read(host, device_clock=np.rint(32768 * true)).fs == 130


@pytest.mark.parametrize("place", [0, 1])
def test_a_matrix_s_time_column_gives_the_rate(place, tmp_path):
    matrix = np.roll(np.c_[2.25 + np.arange(2000) / 360, noise(2000)], place, 1)
    savemat(tmp_path / "r.mat", {"ECG": matrix})
    np.save(tmp_path / "r.npy", matrix.T)
    for source in (tmp_path / "r.mat", tmp_path / "r.npy", matrix):
        record = ecgjax.read(source)
        assert record.fs == 360
        assert_allclose(record.signal, noise(2000)[:, None], atol=1e-6)
