"""Each loader on generated files in upstream's layout, and on the real copy where there is one."""

from collections import Counter

import numpy as np
import pytest

from ecgjax.datasets import cinc2021
from ecgjax.datasets.corpus import corpora, get_corpus, headers_in, split_of
from ecgjax.datasets.diagnoses import rhythm_of
from ecgjax.datasets.manifest import sources
from ecgjax.errors import DataError, ReadError


def by_name(name):
    return {entry.name: entry for entry in get_corpus(name).entries()}


def test_every_corpus_is_in_the_manifest_with_its_terms():
    assert set(sources()) == set(corpora())
    for source in sources().values():
        assert source.licence and source.citation and source.version
        assert source.by_hand or source.url.endswith(f"/{source.version}/")


@pytest.mark.parametrize("name", list(corpora()))
def test_an_empty_folder_says_how_to_get_the_data(root, name):
    (root / name).mkdir()
    with pytest.raises(DataError, match=f"ecgjax data fetch {name}"):
        get_corpus(name).entries()


def test_a_link_back_up_does_not_loop(root, write_record):
    write_record(root / "a/r")
    (root / "a/up").symlink_to(root)
    assert headers_in(root) == [root / "a/r.hea"]


def test_hash_split_has_its_shares():
    counts = Counter(split_of(str(patient)) for patient in range(10_000))
    assert [counts[s] for s in ("train", "val", "test")] == pytest.approx(
        [7000, 1500, 1500], abs=150
    )


def test_chapman_reads_codes_and_honours_a_split_table(root, write_record):
    folder = root / "chapman/unpacked-1.0.0/WFDBRecords/01/010"
    write_record(folder / "JS00001", comments=["#Age: 85", "#Dx: 164889003,59118001"])
    write_record(folder / "JS00002", comments=["# Dx: 426177001, 426177001,"])
    write_record(folder / "JS00003", comments=["#Dx: Unknown"])
    (root / "chapman/splits.csv").write_text("record,split\nJS00001,val\n")
    entries = by_name("chapman")
    assert [e.labels for e in entries.values()] == [("164889003", "59118001"), ("426177001",), ()]
    assert [e.split for e in entries.values()] == ["val", split_of("JS00002"), split_of("JS00003")]


def test_cinc2021_tells_sources_and_repeats(root, write_record):
    expected = {
        "A0001": ("cpsc_2018", None),
        "Q0001": ("cpsc_2018_extra", None),
        "I0001": ("st_petersburg_incart", None),
        "S0001": ("ptb", None),
        "E00001": ("georgia", None),
        "HR00007": ("ptb-xl", ("ptbxl", "00007")),
        "JS10646": ("chapman_shaoxing", ("chapman", "JS10646")),
        "JS10647": ("ningbo", ("chapman", "JS10647")),
    }
    for name in expected:
        write_record(root / "cinc2021/training/any/g1" / name, comments=["# Dx: 426783006"])
    entries = by_name("cinc2021").items()
    assert {n: (cinc2021.source_of(e), cinc2021.repeat_of(e)) for n, e in entries} == expected


def test_ptbxl_follows_its_folds_and_prefers_500_hz(root, write_record):
    folder = root / "ptbxl/ptb-xl-1.0.3"
    for number in range(1, 5):
        write_record(folder / f"records100/00000/0000{number}_lr", fs=100)
    write_record(folder / "records500/00000/00002_hr", fs=500)
    with pytest.raises(DataError, match=r"scp_statements\.csv is missing"):
        by_name("ptbxl")
    (folder / "scp_statements.csv").write_text(
        ",diagnostic_class\nNORM,NORM\nIMI,MI\nLVH,HYP\nSR,\n"
    )
    (folder / "ptbxl_database.csv").write_text(
        "ecg_id,patient_id,scp_codes,strat_fold\n"
        "1,15.0,\"{'NORM': 100.0, 'SR': 0.0}\",8\n"
        "2,16.0,\"{'LVH': 50.0, 'IMI': 15.0}\",9\n"
        "3,17.0,{},10\n4,,{},3\n5,18.0,{},1\n"
    )
    corpus = get_corpus("ptbxl")
    entries, faults = corpus.survey()
    assert [(e.name, e.patient, e.split, e.labels, corpus.load(e).fs) for e in entries] == [
        ("00001", "15", "train", ("NORM", "SR", "class:NORM"), 100),
        ("00002", "16", "val", ("LVH", "IMI", "class:MI", "class:HYP"), 500),
        ("00003", "17", "test", (), 100),
    ]
    assert list(faults) == ["00004"]


def test_cinc2017_takes_the_final_labels(root, write_record):
    folder = root / "cinc2017"
    for number in range(1, 6):
        write_record(folder / f"training/A00/A0000{number}")
    write_record(folder / "validation/A00/A00001")
    (folder / "training/REFERENCE.csv").write_text("A00/A00001,O\n")
    with pytest.warns(UserWarning, match="REFERENCE-v3"):
        assert by_name("cinc2017")["A00001"].labels == ("other",)
    (folder / "REFERENCE-v3.csv").write_text("A00001,N\r\nA00002,A\r\nA00003,O\r\nA00004,~\r\n")
    (folder / "validation/REFERENCE-v3.csv").write_text("A00001,N\n")
    entries, faults = get_corpus("cinc2017").survey()
    assert {e.name[-1]: e.labels for e in entries} == {
        "1": ("normal",),
        "2": ("AF",),
        "3": ("other",),
        "4": ("noisy",),
    }
    assert list(faults) == ["A00005"]


def test_cinc2011_keeps_the_labelled_set(root, write_record):
    for name in ("set-a/1001", "set-a/1002", "set-b/1003"):
        write_record(root / "cinc2011" / name)
    (root / "cinc2011/set-a/RECORDS-acceptable").write_text("1002\n")
    (root / "cinc2011/set-a/RECORDS-unacceptable").write_text("1001\n")
    labels = {name: entry.labels for name, entry in by_name("cinc2011").items()}
    assert labels == {"1001": ("unacceptable",), "1002": ("acceptable",)}


def test_ctu_motion_is_as_recorded_and_never_trains(root):
    folder = root / "ctu_motion/data/03"
    (folder / "labels").mkdir(parents=True)
    counts = np.r_[np.full(1999, 2048), 48]
    (folder / "03_01_beh.csv").write_text("".join(f"2024-03-26 16:47:46.6 ; {c}\n" for c in counts))
    (folder / "labels/03_01_beh_2.csv").write_text(
        "start;end;activity;artifact;electrode\n0;1000;3;1;1\n1000;2000;3;4;1\n"
    )
    (root / "ctu_motion/splits.csv").write_text("record,split\n03_01_beh,train\n")
    corpus = get_corpus("ctu_motion")
    (entry,) = corpus.entries()
    assert (entry.patient, entry.split, entry.labels) == ("03", "test", ("run", "Ag/AgCl"))
    record = corpus.load(entry)
    assert (record.duration, record.signal[0, 0], record.signal[-1, 0]) == (4, 0, -1)
    marks = record.marks
    assert [*marks.label, *marks.onset, *marks.offset] == ["1", "4", 0, 2, 2, 4]
    entry.path.write_text("not ; a number\n")
    with pytest.raises(ReadError, match="03_01_beh"):
        corpus.load(entry)


def test_ludb_marks_each_lead_and_where_it_is_known(root, write_record, annotate):
    base = root / "ludb/data/1"
    write_record(base, fs=500, leads=("i", "ii"), comments=["#Rhythm: Atrial fibrillation."])
    annotate(base, "i", zip([50, 60, 75, 200, 250], "(N)t)", strict=True))
    annotate(base, "ii", zip([55, 60, 70], "(N)", strict=True))
    entry = by_name("ludb")["1"]
    marks = get_corpus("ludb").load(entry).marks
    assert entry.labels == ("AF or flutter",)
    assert np.isnan(marks.select("T", lead="i").onset).all()
    known = marks.select("marked")
    assert [*known.lead, *known.onset, *known.offset] == ["i", "ii", 0.1, 0.11, 0.5, 0.14]


@pytest.mark.parametrize(
    ("hidden_beat", "rr", "spans"), [(False, 280, 5), (True, 280, 4), (False, 400, 4)]
)
def test_qtdb_takes_no_skipped_beat_or_long_pause_for_background(
    root, write_record, annotate, hidden_beat, rr, spans
):
    counts = np.zeros((1000, 1), int)
    counts[[150, 150 + rr]], counts[310] = 1000, 1000 * hidden_beat
    base = root / "qtdb/sel100"
    write_record(base, counts=counts)
    write_record(root / "qtdb/sel999")
    beat = np.array([100, 110, 120, 140, 150, 160, 220, 240])
    annotate(base, "q1c", zip(np.r_[beat, beat + rr], "(p)(N)t)" * 2, strict=True))
    (entry,) = get_corpus("qtdb").entries()
    assert entry.split == "train"
    assert len(get_corpus("qtdb").load(entry).marks.select("marked")) == spans


def test_no_mitdb_rhythm_passes_for_a_wave(root, write_record, annotate):
    write_record(root / "mitdb" / "107", n=720, fs=360)
    annotate(root / "mitdb" / "107", "atr", [(18, "+"), (180, "/"), (360, "+")], ["(P", "", "(T"])
    marks = get_corpus("mitdb").load(by_name("mitdb")["107"]).marks
    assert marks.label.tolist() == ["beat", "PACED", "TRIGEMINY", "beat:paced"]


def test_mitdb_joins_one_persons_records_and_reads_rhythms(root, write_record, annotate):
    for name in ("100", "201", "202", "x_mitdb/x_108"):
        write_record(root / "mitdb" / name, n=720, fs=360)
        marks = [(18, "+"), (180, "N"), (200, "~"), (360, "V")]
        annotate(root / "mitdb" / name, "atr", marks, ["(AFIB", "", "", ""])
    entries = by_name("mitdb")
    assert [(e.patient, e.split) for e in entries.values()] == [
        ("100", "train"),
        ("201", "test"),
        ("201", "test"),
    ]
    marks = get_corpus("mitdb").load(entries["100"]).marks
    assert marks.select("beat").peak.tolist() == [0.5, 1.0]
    assert [*marks.select("AFIB").onset, *marks.select("AFIB").offset] == [0.05, 2.0]


def test_nstdb_splits_share_no_sample(root, write_record):
    signal = write_record(root / "nstdb/em")
    write_record(root / "nstdb/118e06")
    corpus = get_corpus("nstdb")
    parts = [corpus.load(entry).signal for entry in corpus.entries()]
    assert [len(part) for part in parts] == [300, 100, 100]
    np.testing.assert_array_equal(np.concatenate(parts), signal)


@pytest.mark.parametrize(
    ("name", "least", "fs", "n_leads"),
    [
        ("ludb", 160, 500, 12),
        ("qtdb", 87, 250, 2),
        ("mitdb", 29, 360, 2),
        ("svdb", 57, 128, 2),
        ("cudb", 24, 250, 1),
        ("butpdb", 9, 360, 2),
        ("rdb", 1192, 500, 12),
        ("cinc2015", 500, 250, 2),
        ("irhythm", 164, 200, 1),
        ("nstdb", 9, 360, 2),
        ("chapman", 957, 500, 12),
        ("ptbxl", 488, 500, 12),
        ("cinc2021", 100, 500, 12),
        ("cinc2017", 2590, 300, 1),
        ("cinc2011", 480, 500, 12),
        ("ctu_motion", 75, 500, 1),
    ],
)
def test_real_sets(real_corpus, name, least, fs, n_leads):
    corpus = real_corpus(name)
    entries, faults = corpus.survey()
    assert not faults
    assert len({(e.patient, e.split) for e in entries}) == len({e.patient for e in entries})
    record = corpus.load(entries[0])
    assert (record.fs, len(record.leads)) == (fs, n_leads)
    assert entries[0].labels or len(record.marks)
    # The counts are those of the subsets on which the published scores were measured.
    assert len(entries) >= least


def test_real_chapman_classes_and_its_corrupt_header(real_corpus):
    corpus = real_corpus("chapman")
    entries = {entry.name: entry for entry in corpus.entries()}
    with pytest.raises(ReadError, match="JS01052"):
        corpus.load(entries["JS01052"])
    if len(entries) == 957:
        classes = Counter(rhythm_of(entry.labels) for entry in entries.values())
        assert classes == {"SB": 438, "AF": 171, "SR": 167, "ST": 139, "AFL": 42}
