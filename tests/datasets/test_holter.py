"""The one loader of annotated Holter sets, and the reader of annotation files beneath it."""

import numpy as np
import pytest
import wfdb

from ecgjax import Segments
from ecgjax.datasets.cache import prepare
from ecgjax.datasets.corpus import get_corpus
from ecgjax.datasets.holter import BEAT_TYPES, whole_marks
from ecgjax.datasets.people import person_of
from ecgjax.datasets.record_lists import listed_splits
from ecgjax.errors import DataError, ReadError
from ecgjax.io.wfdb_annotation_table import read_annotations
from ecgjax.recipes.targets import ANY, VT, allowed_rhythms, without_doubtful_vt


def only_marks(name):
    corpus = get_corpus(name)
    (entry,) = corpus.entries()
    return corpus.load(entry).marks


def spans(marks):
    marks = marks[np.isfinite(marks.onset)]
    return list(zip(marks.label.tolist(), marks.onset, marks.offset, strict=True))


def assert_read_as_wfdb_does(file):
    ours, theirs = read_annotations(file), wfdb.rdann(str(file.with_suffix("")), "atr")
    np.testing.assert_array_equal(ours.sample, theirs.sample)
    np.testing.assert_array_equal(ours.subtype, theirs.subtype)
    assert ours.symbol.tolist() == theirs.symbol
    assert [ours.notes.get(row, "") for row in range(len(ours.sample))] == theirs.aux_note
    return ours


@pytest.mark.parametrize("seed", range(5))
def test_annotations_are_read_as_wfdb_reads_them(tmp_path, annotate, seed):
    rng, count = np.random.default_rng(seed), 300
    symbols = [symbol for symbol in wfdb.io.annotation.ann_label_table.symbol if symbol != " "]
    # A gap of over 1023 samples is stored as a skip, whose bytes can look like any annotation.
    gaps = np.where(rng.random(count) < 0.3, rng.integers(1024, 10**6, count), 200)
    marks = zip(np.cumsum(gaps), rng.choice(symbols, count).tolist(), strict=True)
    notes = rng.choice(["", "", "(N", "(AFIB", "aüaì"], count).tolist()
    columns = {name: rng.integers(0, 3, count) for name in ("chan", "num")}
    annotate(
        tmp_path / "a", "atr", marks, notes, subtype=rng.integers(-1, 50, count), fs=128, **columns
    )
    assert assert_read_as_wfdb_does(tmp_path / "a.atr").fs == 128


@pytest.mark.parametrize("name", ["vfdb", "nsrdb", "ltafdb"])
def test_real_annotations_are_read_as_wfdb_reads_them(real_corpus, name):
    assert_read_as_wfdb_does(real_corpus(name).entries("train")[0].path.with_suffix(".atr"))


@pytest.mark.parametrize("content", [b"", b"\x05", b"\x05\x04\x09\xfc(A", b"\x00\xec\x01\x00"])
def test_an_annotation_file_that_was_cut_short_is_refused(tmp_path, content):
    (tmp_path / "a.atr").write_bytes(content)
    with pytest.raises(ReadError, match="not a whole WFDB annotation file; copy it again"):
        read_annotations(tmp_path / "a.atr")


def test_in_vfdb_a_rhythm_goes_on_under_noise(root, write_record, annotate):
    write_record(root / "vfdb/418", n=1000, fs=100)
    notes = ["(N", "(NSR", "(VFL", "(NOISE", "(VFIB", "(ASYS", "(NEW", "(VT", "(NOISE"]
    annotate(root / "vfdb/418", "atr", [(100 * n, "+") for n in range(1, 10)], notes)
    assert spans(only_marks("vfdb")) == [
        ("not VT or VF", 1, 3),
        ("VF", 3, 6),
        ("asystole", 6, 7),
        ("VT", 8, 10),
        ("NOISE", 4, 5),
        ("NOISE", 9, 10),
    ]
    with pytest.raises(DataError, match="marks no beats"):
        whole_marks(get_corpus("vfdb").entries()[0])


def test_nsrdb_s_marks_stop_with_its_signal_and_its_whole_marks_do_not(
    root, write_record, annotate
):
    write_record(root / "nsrdb/16265", n=1000, fs=100)
    marks = [(100, "N"), (200, "|"), (900, "~"), (950, "S"), (1500, "~"), (2000, "V")]
    annotate(root / "nsrdb/16265", "atr", marks, subtype=np.array([0, 0, 1, 0, 1, 0]))
    (record,) = prepare(get_corpus("nsrdb"), 250).records
    assert spans(record.marks) == [("SR", 0, 10), ("noisy", 9, 10)]
    assert record.marks.select("beat").peak.tolist() == [1, 9.5]
    whole = whole_marks(record.entry)
    assert spans(whole) == [("SR", 0, 20)]
    assert whole.select(BEAT_TYPES).label.tolist() == ["beat:N", "beat:S", "beat:V"]


def test_ltafdb_gives_its_marks_without_signals(root, write_record, annotate):
    write_record(root / "ltafdb/03", n=1000, fs=100)
    (root / "ltafdb/03.dat").unlink()
    marks = [(100, "+"), (150, "N"), (200, "+"), (250, '"'), (300, "+"), (400, "+"), (900, "A")]
    annotate(root / "ltafdb/03", "atr", marks, ["(N", "", "(AB", "PSE", "(AFIB", "(SVTA", ""])
    (entry,) = get_corpus("ltafdb").entries("train")
    assert spans(whole_marks(entry)) == [("SR", 1, 3), ("AF", 3, 4), ("SVT", 4, 9)]


def test_afdb_takes_untyped_beats_from_its_detector(root, write_record, annotate):
    write_record(root / "afdb/04015", n=1000, fs=100)
    annotate(
        root / "afdb/04015", "atr", [(100, "+"), (300, "+"), (500, "+")], ["(N", "(AFIB", "(J"]
    )
    annotate(root / "afdb/04015", "qrs", [(150, "N"), (250, "N")])
    marks = only_marks("afdb")
    assert spans(marks) == [("not AF", 1, 3), ("AF", 3, 5), ("JR", 5, 10)]
    assert marks.select(["beat", *BEAT_TYPES]).peak.tolist() == [1.5, 2.5]


def test_incartdb_s_patients_come_from_its_headers(root, write_record, annotate):
    for name, comments in {"I01": ["# patient 1"], "I02": ["# patient 1"], "I03": []}.items():
        write_record(root / "incartdb" / name, comments=["#<age>: 65 <sex>: F", *comments])
        annotate(root / "incartdb" / name, "atr", [(100, "V")])
    entries, faults = get_corpus("incartdb").survey()
    assert [entry.person for entry in entries] == ["incartdb/1", "incartdb/1"]
    assert "names no patient" in faults["I03"]


def test_the_people_whom_qtdb_shares_keep_its_splits(root, write_record, annotate):
    cut = {name: split for name, split in listed_splits("qtdb").items() if name[:4] == "sele"}
    for name in cut:
        write_record(root / "edb" / name[3:], n=10)
        annotate(root / "edb" / name[3:], "atr", [(5, "N")])
    assert {f"sel{entry.name}": entry.split for entry in get_corpus("edb").entries()} == cut
    assert person_of("edb", "e0118") == person_of("qtdb", "sele0122")
    shared = [name for name in listed_splits("nsrdb") if f"sel{name}" in listed_splits("qtdb")]
    assert len(shared) == 9
    assert all(person_of("nsrdb", name) == person_of("qtdb", f"sel{name}") for name in shared)


def test_vt_under_a_noise_mark_teaches_nothing():
    marks = without_doubtful_vt(Segments(["VT", "NOISE"], [10, 20], [100, 100]))
    before, under = allowed_rhythms(marks, (), np.array([15.0, 50.0]))
    assert before & VT and before != ANY and under == ANY
