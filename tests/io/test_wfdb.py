"""WFDB headers as data sets write them, against the wfdb package on the same record."""

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pydicom import examples

import ecgjax
from ecgjax.errors import ReadError, RecordWarning
from ecgjax.io import find_records
from ecgjax.io.wfdb import open_signal
from ecgjax.io.wfdb_writing import write_record

SIGNAL = st.tuples(
    st.sampled_from(["1000", "200.0", "0", "-0.99998"]),
    st.sampled_from(["", "(0)", "(-512)"]),
    st.sampled_from(["", "/mV", "/uV"]),
    st.sampled_from([0, 1024]),
    st.sampled_from(["II", "ECG lead 1", "aVR"]),
)
VALUES = np.random.default_rng(0).normal(0, 0.5, (720, 2)).round(2)


@pytest.mark.filterwarnings("ignore:The base (time|date) is not")  # wfdb, of CinC's dates.
@given(
    signals=st.lists(SIGNAL, min_size=1, max_size=3),
    form=st.sampled_from(["16", "16+24", "16x1+24"]),
    rest=st.sampled_from(["500 40", "257.5 40 12:04:05 1/04/2000", "500 40 12-May-2020 12:33:59"]),
    start=st.integers(0, 39),
)
def test_it_equals_wfdb(tmp_path_factory, signals, form, rest, start):
    folder = tmp_path_factory.mktemp("plain")
    counts = np.random.default_rng(start).integers(-32767, 32768, (40, len(signals)), "<i2")
    counts[-1, 0] = -32768
    (folder / "r.dat").write_bytes(b"x" * 24 * ("+" in form) + counts.tobytes())
    lines = [f"r {len(signals)} {rest}"]
    lines += [f"r.dat {form} {g}{b}{u} 16 {zero} 0 0 0 {lead}" for g, b, u, zero, lead in signals]
    (folder / "r.hea").write_text("\n".join(lines))
    ours, theirs = ecgjax.open_recording(folder / "r"), wfdb.rdrecord(str(folder / "r"), start)
    assert (ours.fs, [lead.split(" (")[0] for lead in ours.leads]) == (theirs.fs, theirs.sig_name)
    scales = [1e-3 if unit == "uV" else 1 for unit in theirs.units]
    assert_allclose(ours.samples(start, 40), theirs.p_signal * scales, 1e-6)


def write(folder, fmt, name="r", values=VALUES, leads=("II", "V5"), unit="mV", gain=200):
    each = {"fmt": [fmt], "adc_gain": [gain], "baseline": [0]}
    options = {key: value * len(leads) for key, value in each.items()}
    wfdb.wrsamp(name, 360, [unit] * len(leads), list(leads), values, write_dir=folder, **options)
    return folder / f"{name}.hea"


@pytest.mark.parametrize("fmt", ["16", "212"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" 360 ", " 3.6e2 "),
        (" 360 ", " 360/1000(5) "),
        (" 200(", " 2E+2("),
        (" 200(", " 200,0("),
        (" 720", " 0"),
        (" 720", ""),
        (" 720", " 720 01-Jan-2020 00:00:00"),
        ("r 2", "r.mat 2"),
        ("r 2", "sub/100 2"),
        ("r.dat", "a/b/r.dat"),
        ("r.dat", "C:\\data\\r.dat"),
        (" ", "\t"),
    ],
)
def test_irregular_headers(old, new, fmt, tmp_path):
    header = write(tmp_path, fmt)
    assert old in header.read_text()
    header.write_text(header.read_text().replace(old, new))
    recording = ecgjax.open_recording(header)
    assert (recording.fs, recording.leads, recording.n_samples) == (360, ("II", "V5"), 720)
    assert_allclose(recording.samples(101, 720), VALUES[101:], atol=1e-6)
    assert find_records(tmp_path) == [header]


def test_files_that_were_renamed(tmp_path):
    header = write(tmp_path, "212").rename(tmp_path / "patient 1.hea")
    (tmp_path / "r.dat").rename(tmp_path / "patient 1.dat")
    with pytest.warns(RecordWarning, match="r.dat is missing, and patient 1.dat is read"):
        assert_allclose(ecgjax.read(header).signal, VALUES, atol=1e-6)


@pytest.mark.parametrize(("fmt", "frame_bytes"), [("16", 4), ("212", 3)])
def test_a_signal_file_that_is_cut_short(fmt, frame_bytes, tmp_path):
    header = write(tmp_path, fmt)
    samples = header.with_suffix(".dat")
    samples.write_bytes(samples.read_bytes()[: 540 * frame_bytes + 1])
    with pytest.warns(RecordWarning, match="cut short, and holds 1.5 of its 2 s"):
        assert_allclose(ecgjax.read(header).signal, VALUES[:540], atol=1e-6)


def test_segments_take_their_leads_and_units_from_the_layout(tmp_path):
    write(tmp_path, "16", "a", VALUES[:, 1:], ["V5"])
    write(tmp_path, "16", "b", 1000 * VALUES[:, ::-1], ["V5", "II"], "uV", 1)
    (tmp_path / "l.hea").write_text("l 2 360 0\n~ 0 1/uV 16 0 0 0 0 II\n~ 0 1/uV 16 0 0 0 0 V5\n")
    (tmp_path / "m.hea").write_text("m/4 2 360 1450\nl 0\na 720\n~ 10\nb 720\n")
    gap = np.full((720, 1), np.nan)
    expected = np.r_[np.c_[gap, VALUES[:, 1]], np.full((10, 2), np.nan), VALUES]
    assert_allclose(ecgjax.read(*find_records(tmp_path)).signal, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("r 2", "r two", "does not start with a name and a number of signals"),
        ("r 2", "r 3", "states 3 signals and describes 2"),
        (" 360 ", " fast ", "line 1 lacks the sampling rate"),
        (" 200(0)", " 2x0(0)", "line 2: .* is no gain"),
        (" 16 200", " 17 200", "storage format 17"),
        ("II\nr.dat 16", "II\nr.dat 02", "several storage formats"),
    ],
)
def test_a_broken_header_is_described_in_our_words(old, new, message, tmp_path):
    header = write(tmp_path, "16")
    header.write_text(header.read_text().replace(old, new))
    with pytest.raises(ReadError, match=message):
        ecgjax.read(header)


@pytest.mark.parametrize("name", ["my ecg.v2", "žluť", "x" * 80, "plain-1"])
def test_a_written_record_is_named_as_its_files(name, cli, tmp_path):
    np.savez(tmp_path / f"{name}.npz", signal=VALUES, fs=360, leads=["II", "V5"])
    assert cli("convert", tmp_path / f"{name}.npz", "--to", "wfdb", "--out", tmp_path)[0] == 0
    (header,) = tmp_path.glob("*.hea")
    theirs = wfdb.rdrecord(str(header.with_suffix("")))
    assert (theirs.record_name, theirs.file_name[0]) == (header.stem, f"{header.stem}.dat")
    assert len(header.stem) <= 50
    assert_allclose(theirs.p_signal, VALUES, atol=1e-4)


def test_a_header_of_the_first_release_whose_name_differs_from_its_record_s(tmp_path):
    header = write(tmp_path, "16", "a_b_c8687a").rename(tmp_path / "a b.hea")
    assert_allclose(ecgjax.read(header).signal, VALUES, atol=1e-6)


def test_annotations_of_chosen_leads_name_the_file_s_signals(cli, tmp_path):
    ecg = ecgjax.read(examples.get_path("waveform"))
    header = write_record(tmp_path, ecg)
    assert ecgjax.read(header, leads=["V5", "II"]).select(["II"]).channels == (1,)
    flags = ["--leads", "V5,II", "--wfdb", "--no-grade", "--out", tmp_path]
    assert cli("delineate", header, *flags)[0] == 0
    marks = wfdb.rdann(str(header.with_suffix("")), "wave")
    assert set(marks.chan) == {10, 1}
    assert {("p", 0), ("N", 1), ("t", 2)} < set(zip(marks.symbol, marks.num, strict=True))


@pytest.mark.parametrize("fmt", ["16", "212"])
def test_a_failed_checksum_is_a_warning_once_all_is_read(fmt, tmp_path):
    header = write(tmp_path, fmt, values=np.tile(VALUES, (15, 1)))
    assert ecgjax.read(header).notes == ()
    content = bytearray(header.with_suffix(".dat").read_bytes())
    content[300] ^= 4
    header.with_suffix(".dat").write_bytes(content)
    recording = ecgjax.open_recording(header)
    recording.samples(0, 6000)
    with pytest.warns(RecordWarning, match="fail the checksum in r.hea"):
        recording.samples(5000, recording.n_samples)
    (tmp_path / "m.hea").write_text("m/2 2 360\n~ 10\nr 10800\n")
    with pytest.warns(RecordWarning, match="checksum") as said:
        assert "checksum" in ecgjax.read(tmp_path / "m").notes[0]
    assert [warning.category for warning in said].count(RecordWarning) == 1


def test_a_signal_or_a_segment_in_format_0_is_a_gap(tmp_path):
    header = write(tmp_path, "212")
    null = "~ 0 200/mV 16 0 0 0 0 V1\n"
    header.write_text(header.read_text().replace("r 2 360 720\n", f"r 3 360 720\n{null}"))
    assert_allclose(ecgjax.read(header).signal, np.c_[[np.nan] * 720, VALUES], atol=1e-6)
    (tmp_path / "n.hea").write_text("n 3 360 10\n" + 3 * null.replace("~", "n.dat"))
    (tmp_path / "m.hea").write_text("m/2 3 360\nr 720\nn 10\n")
    expected = np.r_[VALUES[:, 1], [np.nan] * 10]
    assert_allclose(ecgjax.read(tmp_path / "m").signal[:, 2], expected, atol=1e-6)
    with pytest.raises(ReadError, match="no stored signal"):
        ecgjax.read(tmp_path / "n")


@pytest.mark.parametrize("fmt", ["16", "212"])
def test_surplus_lines_are_not_read(fmt, tmp_path):
    header = write(tmp_path, fmt)
    header.write_text(header.read_text() + "other.dat 16 200/mV 16 0 0 0 0 V1\n")
    (tmp_path / "m.hea").write_text("m/1 2 360\nr 720\nr 720\n")
    for name in ("r", "m"):
        with pytest.warns(RecordWarning, match="leaves 1 of its lines uncounted"):
            assert_allclose(ecgjax.read(tmp_path / name).signal, VALUES, atol=1e-6)


def test_skew_counts_samples_and_the_checksum_includes_those_that_it_skips(tmp_path):
    counts = np.random.default_rng(0).integers(-99, 99, 800, "<i2")
    (tmp_path / "r.dat").write_bytes(counts.tobytes())
    (tmp_path / "r.hea").write_text(f"r 1 90 200\nr.dat 16x4:6 100 16 0 0 {counts.sum()} 0 II\n")
    expected = np.r_[counts[6:] / 100, [np.nan] * 6]
    assert_allclose(ecgjax.read(tmp_path / "r").signal[:, 0], expected, atol=1e-6)
    assert_allclose(open_signal(tmp_path / "r.hea").samples(13, 50)[:, 0], expected[13:50])


@pytest.mark.slow
def test_a_failed_checksum_reaches_the_report(tmp_path):
    header = write(tmp_path, "16", values=np.tile(VALUES, (15, 1)))
    with header.with_suffix(".dat").open("r+b") as file:
        file.write(b"\1\1")
    recording = ecgjax.open_recording(header)
    with pytest.warns(RecordWarning, match="checksum"):
        assert "fail the checksum" in " ".join(ecgjax.analyze(recording).to_dict()["warnings"])
