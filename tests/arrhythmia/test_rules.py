"""What is counted and not learnt: episodes by definition, a Holter's figures, pauses, the axis."""

import datetime

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb
from numpy.testing import assert_allclose

from ecgjax import Record, Segments, open_recording
from ecgjax.io.wfdb_annotations import write_beats, write_waves
from ecgjax.labels import BEAT_TYPES, LEARNT_RHYTHMS
from ecgjax.pipeline.analysis.agreement import contradiction
from ecgjax.pipeline.analysis.holter import holter_summary
from ecgjax.pipeline.beats import fuse_beats
from ecgjax.pipeline.encoding import ACROSS_LEADS, SLOW_FRAME_S, Encoded
from ecgjax.pipeline.evidence import episode_table
from ecgjax.pipeline.fibrillation import MAYBE_VF, find_fibrillation
from ecgjax.pipeline.grades import Verdict
from ecgjax.pipeline.naming import name_beats
from ecgjax.pipeline.p_waves import premature_p_waves
from ecgjax.pipeline.results.quality import Quality
from ecgjax.pipeline.sequence import BeatProbabilities
from ecgjax.pipeline.verdicts import of_tiles

FRAME_S = 0.032


def quality_of(duration, unusable=()):
    scores = np.zeros((int(np.ceil(duration / FRAME_S)), 1), np.float32)
    for start, stop in unusable:
        scores[round(start / FRAME_S) : round(stop / FRAME_S)] = 0.9
    record = Record(np.zeros(round(duration * 100)), 100)
    return Quality(record, scores, FRAME_S, (0.3, 0.6), Verdict())


def sure_of(names, choices, sureness):
    is_own = names[:, None] == np.array(choices)
    return np.where(is_own, sureness, (1 - sureness) / (len(choices) - 1))


def read(rr, types="N", rhythms="SR", pr=0.16, blocked=(), sureness=0.95, unusable=(), doubts=None):
    """The verdict on beats whose types and rhythms the network is sure of, from 0.5 s on."""
    time = 0.5 + np.r_[0, np.cumsum(rr)]
    types, rhythms, pr = (np.resize(own, len(time)) for own in (types, rhythms, pr))
    beats = {"time_s": time, "rr_s": np.r_[np.nan, rr], "usable": np.ones(len(time), bool)}
    beats |= {"qrs_onset_s": time - 0.04, "qrs_offset_s": time + 0.05}
    beats |= {"p_onset_s": time - 0.04 - pr, "t_offset_s": time + 0.25}
    said = sure_of(types, BEAT_TYPES, 0.999), sure_of(rhythms, LEARNT_RHYTHMS, sureness)
    peaks, duration = np.sort(np.r_[beats["p_onset_s"] + 0.05, blocked]), time[-1] + 0.5
    peaks = peaks[np.isfinite(peaks)]
    no_vf = doubts or Segments(), np.empty((0, 2))
    beats, tiles = name_beats(
        beats,
        BeatProbabilities(*said),
        peaks,
        quality_of(duration, unusable),
        *no_vf,
        duration,
        0.5,
    )
    return of_tiles(tiles, episode_table(tiles, beats, peaks, doubts or Segments()))


def test_flutter_whose_beats_are_partly_missed_is_no_idioventricular_rhythm():
    rr = [0.3, 0.3, 2.2, 2.2, 0.3, 0.3]
    assert "IVR" in read(rr, "V", "VT").episodes["rhythm"].tolist()
    doubtful = read(rr, "V", "VT", doubts=Segments(MAYBE_VF, 0, 7)).episodes["rhythm"]
    assert set(doubtful) == {"VT", "uncertain"}


def test_only_the_noise_that_looks_like_fibrillation_gets_its_note():
    doubts = Segments([MAYBE_VF], [21.0], [25.0])
    episodes = read([0.8] * 40, unusable=[(5, 10), (20, 26)], doubts=doubts).episodes
    assert list(episodes["rhythm"]) == ["SR", "NOISE", "SR", "NOISE", "SR"]
    assert list(episodes["note"]) == ["", "", "", MAYBE_VF, ""]


@pytest.mark.parametrize(("rate", "name"), [(59, "SB"), (60, "SR"), (100, "SR"), (101, "ST")])
def test_the_rate_divides_sinus_rhythm(rate, name):
    verdict = read([60 / rate] * 12)
    assert verdict.label == name == max(verdict.probabilities, key=verdict.probabilities.get)
    assert verdict.episodes["qrs_rate_bpm"].tolist() == [pytest.approx(rate)]


def test_a_pause_runs_from_beat_to_beat():
    episodes = read([0.8] * 6 + [5.87] + [0.8] * 6).episodes
    assert episodes["rhythm"].tolist() == ["SR", "PAUSE", "SR"]
    assert_allclose(episodes.loc[1, ["onset_s", "offset_s"]].tolist(), [5.3, 11.17], atol=1.1e-3)


def test_each_pause_is_an_episode_of_its_own():
    episodes = read([0.8] * 6 + [3, 4, 4.5] + [0.8] * 6).episodes
    assert episodes["rhythm"].tolist() == ["SR", "PAUSE", "PAUSE", "PAUSE", "SR"]
    assert_allclose(episodes["onset_s"][1:], [5.3, 8.3, 12.3, 16.8], atol=1.1e-3)


def test_silences_without_p_waves_are_pauses_and_no_block():
    verdict = read([0.8, 0.8, 0.8, 3.2] * 4 + [0.8] * 3, rhythms="AVB2")
    assert set(verdict.episodes["rhythm"]) == {"PAUSE", "uncertain"}


@pytest.mark.parametrize(("strays", "is_block"), [([2.5], False), ([0.9, 1.7, 2.5, 3.3], True)])
def test_one_stray_p_wave_in_a_long_silence_is_no_block(strays, is_block):
    verdict = read([0.8] * 3 + [4.4] + [0.8] * 3, rhythms="AVB2", blocked=2.9 + np.array(strays))
    assert ("AVB2" in set(verdict.episodes["rhythm"])) == is_block


@pytest.mark.parametrize(("before", "names"), [(0.4, ["ST"]), (0.55, ["ST", "SVT"])])
def test_a_tachycardia_needs_a_step_in_the_rate_to_start(before, names):
    rhythms, types = ["SR"] * 41 + ["SVT"] * 10, ["N"] * 41 + ["S"] * 10
    episodes = read([before] * 40 + [0.4] * 10, types, rhythms).episodes
    assert episodes["rhythm"].tolist() == names


@pytest.mark.parametrize(
    ("between", "seconds", "episodes"), [("NOISE", 20, 1), ("ordinary", 20, 2), ("NOISE", 60, 2)]
)
def test_vf_goes_on_under_an_artefact_but_not_through_a_rhythm(between, seconds, episodes):
    names = np.repeat(
        ["VF", between, "VF"], np.rint(np.r_[10, seconds, 10] / SLOW_FRAME_S).astype(int)
    )
    encoded = Encoded(None, None, None, None, 1.0 * (names[:, None] == np.array(ACROSS_LEADS)))
    assert len(find_fibrillation(encoded, 20 + seconds).select("VF")) == episodes


@pytest.mark.parametrize(("peak", "is_named"), [(0.7, False), (0.9, True)])
def test_vf_that_is_never_sure_is_only_a_doubt(peak, is_named):
    vf = np.repeat([0, 0.6, peak, 0.6, 0], round(4 / SLOW_FRAME_S))
    heads = np.zeros((len(vf), len(ACROSS_LEADS)))
    heads[:, ACROSS_LEADS.index("VF")], heads[:, ACROSS_LEADS.index("NOISE")] = vf, 1 - vf
    found = find_fibrillation(Encoded(None, None, None, None, heads), 20)
    during = np.arange(5.0, 15)
    assert found.select(MAYBE_VF).covers(during).all()
    assert (found.select("VF").covers(during) == is_named).all()


@pytest.mark.parametrize(("cycle", "is_beat"), [(0.22, True), (0.8, False)])
def test_only_in_a_very_fast_heart_can_a_beat_follow_within_150_ms(cycle, is_beat):
    times = 1 + np.cumsum([cycle] * 10 + [0.15, 2 * cycle - 0.15] + [cycle] * 29)
    beats = fuse_beats(Segments("QRS", times - 0.015, times + 0.015, times), Segments())
    assert len(beats["time_s"]) == 40 + is_beat


@pytest.mark.parametrize(
    ("cycle", "is_conducted", "height", "found"),
    [(0.5, True, 0.2, 1), (0.8, True, 0.2, 0), (0.5, False, 0.2, 0), (0.5, True, 0.01, 0)],
)
def test_a_faint_p_wave_counts_only_before_an_early_conducted_beat(
    cycle, is_conducted, height, found
):
    onsets = np.cumsum([1, 0.8, 0.8, cycle])
    beats = {
        "time_s": onsets + 0.04,
        "qrs_onset_s": onsets,
        "rr_s": np.diff(onsets, prepend=np.nan),
    }
    probabilities = height * (np.abs(np.arange(500) / 100 - (onsets[-1] - 0.12)) < 0.035)
    conducted, peaks = np.array([True] * 3 + [is_conducted]), onsets[:3] - 0.1
    waves = premature_p_waves(probabilities, 100, beats, conducted, peaks)
    assert_allclose(waves.peak, [onsets[-1] - 0.12] * found)


def test_a_ventricular_run_within_af_is_an_episode():
    types = list("N" * 9 + "VVV" + "N" * 9)
    rhythms = ["VT" if kind == "V" else "AF" for kind in types]
    episodes = read([0.7] * 8 + [0.35] * 3 + [0.7] * 9, types, rhythms).episodes
    assert episodes[["rhythm", "beats"]].values.tolist() == [["AF", 9], ["VT", 3], ["AF", 9]]


@pytest.mark.parametrize(("name", "kind"), [("VT", "V"), ("AFL", "N"), ("SVT", "S")])
def test_one_beat_is_no_episode(name, kind):
    types, rhythms = ["N"] * 6 + [kind] + ["N"] * 6, ["SR"] * 6 + [name] + ["SR"] * 6
    episodes = read([0.8] * 5 + [0.4] + [0.8] * 6, types, rhythms, sureness=0.999).episodes
    assert name not in set(episodes["rhythm"])


def test_a_fast_regular_rhythm_without_onset_or_p_waves_says_so():
    (note,) = read([0.35] * 30, "S", "SVT", pr=np.nan).episodes["note"]
    assert "sinus tachycardia, SVT or flutter" in note
    types, rhythms = ["N"] * 6 + ["S"] * 30, ["SR"] * 6 + ["SVT"] * 30
    pr = [0.16] * 6 + [np.nan] * 30
    episodes = read([0.8] * 5 + [0.35] * 30, types, rhythms, pr).episodes
    assert episodes[["rhythm", "note"]].values.tolist() == [["SR", ""], ["SVT", ""]]


@pytest.mark.parametrize(("cycle", "name"), [(0.4, "VT"), (0.8, "IVR")])
def test_the_rate_tells_vt_from_an_idioventricular_rhythm(cycle, name):
    types = ["N"] * 6 + ["V"] * 4 + ["N"] * 6
    rhythms = ["VT" if kind == "V" else "SR" for kind in types]
    episodes = read([0.8] * 5 + [cycle] * 4 + [0.8] * 6, types, rhythms).episodes
    assert episodes["rhythm"].tolist() == ["SR", name, "SR"]
    assert episodes["beats"].tolist() == [6, 4, 6]


@pytest.mark.parametrize(("pattern", "name"), [("NV", "BIGEMINY"), ("NNV", "TRIGEMINY")])
def test_bigeminy_and_trigeminy_need_three_cycles(pattern, name):
    for cycles, expected in ((2, ["SR"]), (3, ["SR", name, "SR"])):
        types = list("N" * 5 + pattern * cycles + "N" * 5)
        verdict = read([0.8] * (len(types) - 1), types)
        assert (verdict.label, verdict.episodes["rhythm"].tolist()) == ("SR", expected)


@pytest.mark.parametrize(
    ("prs", "note"), [([0.16, 0.24, 0.28], "Mobitz I"), ([0.16] * 3, "Mobitz II"), ([0.16], "2:1")]
)
def test_the_kind_of_second_degree_block(prs, note):
    p_onsets = 0.3 + 0.8 * np.arange(24)
    is_blocked = np.arange(24) % (len(prs) + 1) == len(prs)
    rr = np.diff(p_onsets[~is_blocked] + np.resize(prs, (~is_blocked).sum()))
    verdict = read(rr, rhythms="AVB2", pr=prs, blocked=p_onsets[is_blocked][:-1] + 0.05)
    assert verdict.episodes[["rhythm", "note"]].values.tolist() == [["AVB2", note]]
    assert verdict.episodes["p_rate_bpm"][0] == pytest.approx(75)


def test_a_long_pr_is_a_note_and_doubt_is_uncertain():
    assert read([0.8] * 9, pr=0.26).episodes[["rhythm", "note"]].values.tolist() == [
        ["SR", "first-degree block"]
    ]
    assert read([0.8] * 9, sureness=0.3).label == "uncertain"


def test_ventricular_beats_with_pauses_between_them_are_no_run():
    beats = {"time_s": np.array([1.0, 4, 7]), "rr_ms": [np.nan, 3000, 3000], "type": list("VVV")}
    episodes = read([3, 3], "V", "IVR").episodes
    counted = holter_summary(beats, episodes)["ectopy"]["V"]
    assert "IVR" not in set(episodes["rhythm"]) and (counted["singles"], counted["runs"]) == (3, 0)


def test_a_holter_s_figures():
    types = list("N" * 40 + "VNNVVNNVVVVNNSNN" + "NNN")
    rr = np.resize([780.0, 840.0], len(types))
    rr[0], rr[55] = np.nan, 3100
    times = np.nancumsum(rr) / 1000
    beats = pd.DataFrame({"time_s": times, "rr_ms": rr, "type": types})
    edges = [0, times[39] + 0.1, times[55] + 0.1, times[-1] + 1]
    episodes = pd.DataFrame(
        {"onset_s": edges[:-1], "offset_s": edges[1:], "rhythm": ["SR", "VT", "AF"]}
    )
    found = holter_summary(beats, episodes)
    counted = ("beats", "singles", "couplets", "runs", "most_in_a_row")
    assert [found["ectopy"]["V"][key] for key in counted] == [7, 1, 1, 1, 4]
    assert found["ectopy"]["S"]["beats"] == 1
    assert list(found["rhythms"]) == ["VT", "AF", "SR"]
    assert found["rhythms"]["SR"]["burden"] == pytest.approx(edges[1] / edges[-1])
    assert_allclose(list(found["pauses"].values()), [1, 3.1, times[54]])


@pytest.mark.parametrize(
    ("floor", "jolt", "expected"), [(0.02, 0, ["pause"]), (0, 0, ["unclear"]), (0.02, 6, [])]
)
def test_a_pause_is_told_from_a_lead_that_is_off(floor, jolt, expected):
    quality = quality_of(30, [(12.5, 17.5)])
    top = np.full(quality.scores.shape, 0.02)
    top[::25] = 1
    top[376:562], top[375] = floor, 1 + jolt
    graded = quality.with_pauses(top, np.zeros_like(top))
    assert graded.silences.label.tolist() == expected
    assert (graded.grades == 3).any() == (expected != ["pause"])


@pytest.mark.parametrize(
    ("label", "cycle_ms", "fibrillation", "shown"),
    [
        ("SR", 800, 0, ""),
        ("AFL", 200, 0, ""),
        ("AF", np.nan, 1, ""),
        ("AFL", 800, 0, "1.0 atrial beats"),
        ("SR", 400, 0, "2.0 atrial beats"),
        ("SR", np.nan, 0.9, "atrial fibrillation"),
        ("AF", 800, 0, "separate atrial beats"),
    ],
)
def test_electrograms_that_contradict_the_surface(label, cycle_ms, fibrillation, shown):
    said = contradiction(label, 75, {"cycle_ms": cycle_ms, "fibrillation_share": fibrillation})
    assert shown in said and bool(said) == bool(shown)


def test_types_are_written_as_wfdb_reads_them(tmp_path):
    found = Segments(["N", "S", "V", "", "paced"], peak=[1.1, 2, 3, 4, 7])
    write_beats(tmp_path / "r.beat", found.peak, found.label, 100)
    stored = wfdb.rdann(str(tmp_path / "r"), "beat")
    assert (stored.symbol, stored.sample.tolist()) == (list("NSVQ/"), [110, 200, 300, 400, 700])
    waves = Segments(["QRS", "T", "QRS", "QRS"], peak=[2.02, 2.1, 3, 5], lead="II")
    write_waves(tmp_path / "r.wave", waves, 100, ["II"], beats=found)
    assert wfdb.rdann(str(tmp_path / "r"), "wave").symbol == list("StVN")


def test_a_file_s_start_is_among_its_identifiers(tmp_path):
    signal, started = np.sin(np.arange(500.0))[:, None], datetime.time(22, 15, 7)
    wfdb.wrsamp(
        "r", 250, ["mV"], ["II"], signal, base_time=started, fmt=["16"], write_dir=str(tmp_path)
    )
    lead = edfio.EdfSignal(signal[:, 0], 250, label="II", physical_dimension="mV")
    edfio.Edf([lead], starttime=started).write(tmp_path / "r.edf")
    for name in ("r.hea", "r.edf"):
        assert open_recording(tmp_path / name).identifiers["started"] == "22:15:07"


def test_a_ventricular_run_is_named_by_its_rate_at_each_place():
    # At 180 a minute, then a minute that cannot be read, four more such beats, and an escape at 50.
    rr = [*[1 / 3] * 5, 60, *[1 / 3] * 3, *[1.2] * 40]
    episodes = read(rr, "V", "VT", unusable=[(2.5, 61.8)]).episodes
    named = [["VT", 6], ["NOISE", 0], ["VT", 4], ["IVR", 40]]
    assert episodes[["rhythm", "beats"]].values.tolist() == named
    assert read([0.55] * 2, "V", "IVR").episodes["rhythm"].tolist() == ["VT"]
    assert read([0.65] * 2, "V", "VT").episodes["rhythm"].tolist() == ["IVR"]
