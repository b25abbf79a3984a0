import h5py
import numpy as np
import pytest
from lab_files import bard_text, workmate_study
from numpy.testing import assert_allclose

import ecgjax
from ecgjax.errors import ReadError
from ecgjax.io.signalplant import write_signalplant

pytestmark = pytest.mark.filterwarnings("ignore:.*left out P1")

COUNTS = np.random.default_rng(0).integers(-9000, 9000, (20_000, 5))
MV = COUNTS[:, ::-1] * 78e-6
ENTRIES = [(3, 0x1A, 2, "AVNRT für PAT-00417"), (6, 0x1B, 3, "other file"), (2, 0x1A, 7, "avnrt")]


@pytest.mark.parametrize("new", [False, True], ids=["4.1", "4.2"])
def test_workmate_in_both_layouts(new, tmp_path):
    file = workmate_study(tmp_path, COUNTS, new, ENTRIES)
    recording = ecgjax.open_recording(file)
    assert (recording.fs, recording.leads) == (2000, ("II", "CS 1-2", "CS 3-4"))
    expected = np.c_[MV[:, 0], MV[:, 2] - MV[:, 1], MV[:, 3] - MV[:, 2]]
    assert_allclose(recording.samples(123, 4567), expected[123:4567], atol=1e-6)
    assert recording.marks.label.tolist() == ["note: AVNRT für PAT-00417", "event: avnrt"]
    assert recording.marks.onset.tolist() == [2, 7]
    assert recording.identifiers == {"started": "2020-09-13T12:26:40+00:00", "subject": "PAT-00417"}


def test_unipolar_and_custom_montages(tmp_path):
    file = workmate_study(tmp_path, COUNTS)
    poles = ecgjax.read(file, montage="unipolar")
    assert_allclose(poles.select(["CS 1-2-", "CS 1-2+"]).signal, MV[:, 1:3], atol=1e-6)
    wide = ecgjax.read(file, montage={"wide": ("CS 3-4+", "CS 1-2-")})
    assert_allclose(wide.signal[:, 0], MV[:, 3] - MV[:, 1], atol=1e-6)


def test_a_truncated_or_foreign_study_gets_a_clear_error(tmp_path):
    file = workmate_study(tmp_path, COUNTS, entries=ENTRIES)
    whole = file.read_bytes()
    for content in (whole[:-3], whole[:5000], b"a log of something else\n" * 2000):
        file.write_bytes(content)
        with pytest.raises(ReadError, match=r"0000001a\.log: .*cut short"):
            ecgjax.read(file)
    file.write_bytes(whole)
    (tmp_path / "entries.log").write_bytes(bytes(100))
    with pytest.raises(ReadError, match=r"entries\.log is cut short"):
        ecgjax.read(file)


@pytest.mark.parametrize("to", ["wfdb", "hdf5", "edf", "csv"])
def test_identifiers_and_dates_are_dropped_unless_asked_for(to, cli, tmp_path):
    workmate_study(tmp_path / "study", COUNTS[:6000], entries=ENTRIES[:1])

    def written(*flags):
        out = tmp_path / f"out{len(flags)}"
        status, _, warned = cli("convert", tmp_path / "study", "--to", to, "--out", out, *flags)
        assert status == 0
        return b"".join(file.read_bytes() for file in out.iterdir()), warned

    content, warned = written()
    assert b"PAT-00417" not in content and b"2020-09" not in content
    assert b"AVNRT" in content and "free text" in warned
    assert b"2020-09" in written("--keep-identifiers")[0]


def test_segments_around_entries(cli, tmp_path):
    file = workmate_study(tmp_path / "study", COUNTS, entries=ENTRIES)
    flags = ["--to", "hdf5", "--out", tmp_path, "--before", 1, "--after", 4]
    assert cli("convert", file, *flags, "--around", "AVNRT")[0] == 0
    first, second = (ecgjax.read(tmp_path / f"0000001a_{n}.h5") for n in (1, 2))
    assert_allclose(first.signal[:, 0], MV[2000:12000, 0], atol=1e-6)
    assert (second.duration, second.marks.onset.tolist()) == (4, [1])
    assert "no entry" in cli("convert", file, *flags, "--around", "nothing")[2]


def test_signalplant_has_the_documented_layout_and_keeps_marks(tmp_path):
    marks = ecgjax.Segments(["A", "note: žluť"], [0.5, 1], [0.6, 1], lead=["CS 1-2", ""])
    record = ecgjax.Record(MV[:, :2], 2000, ["II", "CS 1-2"])
    write_signalplant(tmp_path / "r.h5", record, marks, {})
    with h5py.File(tmp_path / "r.h5") as file:
        assert (file.attrs["Fs"].dtype, file.attrs["Fs"].tolist()) == (np.float32, [2000])
        assert (file["Data"].shape, file["Data"].maxshape) == ((2, 20_000), (2, None))
        assert file["Info"][1].tolist() == (b"CS 1-2", b"RAW", b"mV")
        assert file["ChannelSettings"]["ActiveLAyer"].tolist() == [0, 0]
        assert file["Marks"][0].tolist() == (1000, 1200, b"A", 0, b"CS 1-2", b"")
    again = ecgjax.read(tmp_path / "r.h5")
    assert (again.signal == record.signal).all()
    assert again.marks.to_frame().equals(marks.to_frame())


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_bard(encoding, tmp_path):
    file = tmp_path / "export.txt"
    file.write_text(text := bard_text(COUNTS[:500, :2]), encoding, newline="")
    record = ecgjax.read(file)
    assert (record.fs, record.leads) == (1000, ("II", "CS 1-2"))
    assert_allclose(record.signal, COUNTS[:500, :2] * 5 / 32768, 1e-6)
    file.write_text(text[:-200], encoding, newline="")
    with pytest.raises(ReadError, match="lacks some of its 500 samples"):
        ecgjax.read(file)
