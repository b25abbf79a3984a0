import contextlib
import warnings

import numpy as np
import pydicom
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pydicom import examples

import ecgjax
from ecgjax.errors import InputError, ReadError
from ecgjax.io import find_records
from ecgjax.io.wfdb_annotations import read_waves, write_waves
from ecgjax.leads import distinct_names

SIGNAL = np.random.default_rng(0).normal(size=(400, 2)).round(2)


def write(folder, units=("mV", "mV"), fmt="212"):
    options = {"fmt": [fmt] * 2, "adc_gain": [100, 100], "baseline": [3, -7], "write_dir": folder}
    wfdb.wrsamp("r", 128.5, list(units), ["MLII", "V5"], SIGNAL, **options)
    return folder / "r.hea"


@pytest.mark.parametrize("name", ["r.hea", "r.dat", "r"])
def test_wfdb_by_any_of_its_names(name, tmp_path):
    write(tmp_path)
    record = ecgjax.read(tmp_path / name)
    assert (record.name, record.fs, record.leads) == ("r", 128.5, ("MLII", "V5"))
    assert_allclose(record.signal, SIGNAL, atol=1e-6)
    assert_allclose(
        ecgjax.open_recording(tmp_path / name).samples(33, 90), SIGNAL[33:90], atol=1e-6
    )


@pytest.mark.parametrize("fmt", ["16", "212"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1"])
def test_units_become_millivolts(fmt, encoding, tmp_path):
    header = write(tmp_path, ("uV", "V"), fmt)
    header.write_text(header.read_text().replace("uV", "µV"), encoding, newline="\r\n")
    assert_allclose(ecgjax.read(header).signal, SIGNAL * [1e-3, 1e3], 1e-5)
    record = ecgjax.read(header, fs=200, units="mV", leads=["ii"])
    assert (record.fs, record.leads) == (200, ("MLII",))
    assert_allclose(record.signal, SIGNAL[:, :1], atol=1e-6)


def test_other_signals_are_left_out_with_a_note(tmp_path):
    header = write(tmp_path, ("mV", "mmHg"))
    with pytest.warns(UserWarning, match="left out V5"):
        assert ecgjax.read(header).leads == ("MLII",)
    with pytest.raises(InputError, match="--units"):
        ecgjax.read(header, leads=["V5"])


def test_errors_name_the_file_and_the_cause(tmp_path):
    header = write(tmp_path)
    header.write_text(header.read_text().replace(" 400", " 99999999999", 1))
    with pytest.raises(ReadError, match=r"r\.hea.*shorter than its header"):
        ecgjax.read(header)
    (tmp_path / "r.dat").unlink()
    with pytest.raises(ReadError, match=r"r\.dat is missing"):
        ecgjax.read(header)
    with pytest.raises(ReadError, match="no such file"):
        ecgjax.read(tmp_path / "other")
    with pytest.raises(ReadError, match="no waveform"):
        ecgjax.read(examples.get_path("ct"))


@given(st.integers(0, 110), st.binary(max_size=6))
def test_any_header_gives_a_record_or_our_error(tmp_path_factory, at, junk):
    header = write(tmp_path_factory.mktemp("fuzz"), fmt="16" if at % 2 else "212")
    content = header.read_bytes()
    header.write_bytes(content[:at] + junk + content[at + 2 :])
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(ecgjax.EcgjaxError):
        assert ecgjax.read(header).signal.dtype == np.float32


def test_dicom_gives_the_rhythm_strip_in_millivolts(tmp_path):
    (tmp_path / "IM0001").write_bytes(examples.get_path("waveform").read_bytes())
    record = ecgjax.read(*find_records(tmp_path))
    assert (record.fs, record.signal.shape) == (1000, (10000, 12))
    assert record.select(["II"]).leads == ("Lead II",)
    assert_allclose(
        record.signal, pydicom.dcmread(tmp_path / "IM0001").waveform_array(0) / 1000, 1e-6
    )


def test_waves_round_trip_through_wfdb_annotations(tmp_path):
    waves = ecgjax.Segments(
        ["P", "QRS", "T"], [0.1, 0.3, np.nan], [0.2, 0.4, 0.7], [0.15, 0.35, 0.6], ["a", "b", "a"]
    )
    write_waves(tmp_path / "my record.wave", waves, 100, ["a", "b"])
    file = wfdb.rdann(str(tmp_path / "my record"), "wave")
    assert ("".join(file.symbol), file.chan.tolist()) == ("(p)(N)t)", [0, 0, 0, 1, 1, 1, 0, 0])
    assert (
        read_waves(tmp_path / "my record.wave", 100, ["a", "b"])
        .sorted()
        .to_frame()
        .equals(waves.to_frame())
    )
    write_waves(tmp_path / "chosen.wave", waves, 100, ["a", "b"], channels=[7, 1])
    file = wfdb.rdann(str(tmp_path / "chosen"), "wave")
    assert file.chan.tolist() == [7, 7, 7, 1, 1, 1, 7, 7]
    assert file.num.tolist() == [0, 0, 0, 1, 1, 1, 2, 2]
    with pytest.raises(InputError, match="cannot name signal 256"):
        write_waves(tmp_path / "far.wave", waves, 100, ["a", "b"], channels=[256, 1])
    write_waves(tmp_path / "none.wave", ecgjax.Segments(), 100, ["a"])
    assert not len(read_waves(tmp_path / "none.wave", 100))


def test_real_wfdb_layouts_read_as_the_wfdb_package_does(real_data):
    folder, read = real_data / "formats" / "wfdb", 0
    for header in find_records(folder):
        if header.suffix != ".hea":
            continue
        whole = wfdb.rdrecord(str(header.with_suffix("")), smooth_frames=False)
        fastest = max(whole.samps_per_frame)
        pairs = zip(whole.e_p_signal, whole.samps_per_frame, strict=True)
        expected = np.column_stack([np.repeat(x, fastest // own) for x, own in pairs])
        with warnings.catch_warnings(action="ignore"):
            leads = distinct_names(whole.sig_name)
            recording = ecgjax.open_recording(header, units="mV", leads=leads)
        n = recording.n_samples
        parts = [recording.samples(0, n // 3), recording.samples(n // 3, n)]
        assert_allclose(np.concatenate(parts), expected, 1e-6, err_msg=header.name)
        read += 1
    assert read >= 15
