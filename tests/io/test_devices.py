"""Carts, Holter recorders and laboratory programs."""

import sys

import device_files as built
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydicom.sr.codedict import codes

import ecgjax
from ecgjax.errors import ReadError, RecordWarning
from ecgjax.io import find_records
from ecgjax.leads import STANDARD_LEADS, standard_name

pytestmark = pytest.mark.filterwarnings("ignore:.*left out .*not ECG")

COUNTS = np.random.default_rng(0).integers(-400, 400, (1000, 12))
MV = COUNTS * 0.0025
CONCEPTS = {concept.value: concept for concept in codes.cid3001.concepts.values()}
TWELVE = [CONCEPTS[f"2:{number}"] for number in (1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8)]


def only_record(folder):
    (file,) = find_records(folder)
    return ecgjax.read(file)


@pytest.mark.parametrize("bare", [False, True], ids=["preamble", "none"])
def test_dicom_leads_go_by_their_codes_and_padding_is_a_gap(bare, tmp_path):
    counts = COUNTS.copy()
    counts[100:200, 3] = -16384
    group = built.dicom_group(counts, TWELVE)
    group.add_new("WaveformPaddingValue", "OW", np.int16(-16384).tobytes())
    built.dicom_file(tmp_path / "IM1", [group], bare)
    record = only_record(tmp_path)
    assert tuple(map(standard_name, record.leads)) == STANDARD_LEADS
    assert_allclose(record.signal, np.where(counts == -16384, np.nan, MV), atol=1e-6)


@pytest.mark.parametrize(("columns", "strip"), [(4, True), (2, False)])
def test_dicom_groups_lie_at_their_times(columns, strip, tmp_path):
    length, width, expected = 1000 // columns, 12 // columns, np.full(MV.shape, np.nan)
    groups = [built.dicom_group(COUNTS[:300] // 2, TWELVE, MultiplexGroupLabel="MEDIAN BEAT")]
    for n in range(columns):
        part = np.s_[n * length : (n + 1) * length, n * width : (n + 1) * width]
        groups.append(built.dicom_group(COUNTS[part], TWELVE[part[1]], 2 * n * length))
        expected[part] = MV[part]
    if strip:
        groups.append(built.dicom_group(COUNTS[:, [1]], [TWELVE[1]]))
        expected[:, 1] = MV[:, 1]
    record = ecgjax.read(built.dicom_file(tmp_path / "r.dcm", groups))
    assert_allclose(record.signal, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("content", "fs"),
    [
        (built.ishne_bytes(COUNTS[:, :2], [6, 15]), 200),
        (built.ishne_bytes(COUNTS[:, :2], [6, 15], stated=2000), 200),
        (built.scp_bytes(COUNTS[:, :2], [2, 7]), 500),
        (built.mfer_bytes(COUNTS[:, :2], [2, 7]), 500),
        (built.mortara_bytes(COUNTS[:, :2], ["II", "V5"]), 500),
    ],
    ids=["ISHNE", "ISHNE counted in all", "SCP-ECG", "MFER", "Mortara"],
)
def test_known_by_content(content, fs, tmp_path):
    (tmp_path / "r.ecg").write_bytes(content)
    record = only_record(tmp_path)
    assert (record.fs, record.leads) == (fs, ("II", "V5"))
    assert_allclose(record.signal, MV[:, :2], atol=1e-6)


def test_ishne_is_read_in_ranges_and_a_lead_fault_is_a_gap(tmp_path):
    counts = np.r_[COUNTS[:, :3], [[4, -32768, 4]]]
    with (tmp_path / "r.ecg").open("wb") as file:
        file.write(built.ishne_bytes(counts, [1, 1, 1], stated=10**9))
        file.truncate(530 + 6 * 10**9)  # Sparse, so it takes no room.
    recording = ecgjax.open_recording(tmp_path / "r.ecg")
    assert (recording.n_samples, recording.identifiers) == (10**9, {"subject": "PAT-1"})
    assert_allclose(recording.samples(999, 1001), [MV[-1, :3], [0.01, np.nan, 0.01]], atol=1e-6)


def test_scp_that_claims_too_much_or_fails_its_checksum(tmp_path):
    (file := tmp_path / "r.scp").write_bytes(built.scp_bytes(COUNTS[:, :2], [2, 7], 2**31))
    with pytest.raises(ReadError, match="claims more samples"):
        ecgjax.read(file)
    file.write_bytes(built.scp_bytes(COUNTS[:, :2], [2, 7])[:-1] + b"\x07")
    with pytest.warns(RecordWarning, match="fails its checksum"):
        ecgjax.read(file)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ecgdatakit", None)
    (tmp_path / "r.scp").write_bytes(built.scp_bytes(COUNTS[:, :2], [2, 7]))
    with pytest.raises(ReadError, match="pip install ecgdatakit"):
        ecgjax.read(tmp_path / "r.scp")


def test_acq_gives_its_ecg_at_that_channel_s_rate_as_far_as_it_is_whole(tmp_path):
    channels = [("CH4 Input", "mV", 1, COUNTS[:, 0]), ("ECG100C", "mV", 2, COUNTS[:500, 1])]
    (file := tmp_path / "r.acq").write_bytes(content := built.acq_bytes(channels))
    record = only_record(tmp_path)
    assert (record.fs, record.leads) == (500, ("ECG100C",))
    assert_allclose(record.signal[:, 0], MV[:500, 1], atol=1e-6)
    file.write_bytes(content[: -8 - 599])
    with pytest.warns(RecordWarning, match="holds 0.8 of its 1 s"):
        assert_allclose(ecgjax.read(file).signal[:, 0], MV[:400, 1], atol=1e-6)


@pytest.mark.parametrize("decimal", ".,")
def test_labchart_with_a_comment_and_a_second_block_in_another_unit(decimal, tmp_path):
    lines = built.labchart_text(MV[:600, :2]).split("\n")
    lines[6 + 200] += "\t#* stand up "
    text = "\n".join(lines) + built.labchart_text(1000 * MV[600:, :2], "µV")
    (tmp_path / "r.txt").write_text(text.replace(".", decimal), "cp1252")
    with pytest.warns(RecordWarning, match="2 blocks are joined"):
        record = only_record(tmp_path)
    assert (record.fs, record.leads) == (400, ("ECG",))
    assert_allclose(record.signal[:, 0], MV[:, 1], atol=1e-6)
    assert record.marks.label.tolist() == ["stand up", "block 2"]
    assert record.marks.onset.tolist() == [0.5, 1.5]


def test_labchart_blames_the_line_that_is_wrong(tmp_path):
    lines = built.labchart_text(MV[:, :2]).split("\n")
    lines[10] += "\t#1 a comment"
    lines[499] += "x"
    (tmp_path / "r.txt").write_text("\n".join(lines))
    with pytest.raises(ReadError, match="line 500: "):
        ecgjax.read(tmp_path / "r.txt")


@pytest.mark.parametrize("with_time", [True, False])
@pytest.mark.parametrize("separator", "\t,")
def test_biopac_text_has_no_row_of_counts(separator, with_time, tmp_path):
    text = built.biopac_text(MV[:, :2], with_time)
    (tmp_path / "r.txt").write_text(text.replace("\t", separator))
    record = only_record(tmp_path)
    assert (record.fs, record.leads) == (500, ("ECG (.05 - 35 Hz)",))
    assert_allclose(record.signal[:, 0], MV[:, 1], atol=1e-6)


def test_prucka_by_either_of_its_files(tmp_path):
    names = ("II", "ABL d", "C3-C2", "Eso")
    built.prucka_export(tmp_path, MV[:, :5], [*names, "P1"])
    for record in (only_record(tmp_path), ecgjax.read(tmp_path / "study.inf")):
        assert (record.fs, record.leads) == (977, names)
        assert_allclose(record.signal, MV[:, :4], atol=1e-6)


def test_opensignals_as_text_and_as_hdf5(tmp_path):
    for file in built.opensignals_files(tmp_path, 32768 + 20 * COUNTS[:, :2]):
        record = ecgjax.read(file)
        assert (record.fs, record.leads) == (200, ("CH1",))
        assert_allclose(record.signal[:, 0], 20 * COUNTS[:, 0] / 2**16 * 3000 / 1019, atol=1e-6)


def test_a_calibration_pulse_at_either_end_is_no_signal():
    pulse = np.repeat([0.0, 1.0, 0.0], [50, 100, 50])[:, None] * np.ones(12)
    record = ecgjax.read(np.r_[pulse, MV, pulse], fs=500)
    assert_allclose(record.signal, np.r_[np.nan * pulse, MV], atol=1e-6)
