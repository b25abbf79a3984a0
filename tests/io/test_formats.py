"""Files written by other libraries, and our own conversions."""

import h5py
import numpy as np
import pandas as pd
import pyedflib
import pytest
import wfdb
from numpy.testing import assert_allclose
from scipy.io import savemat

import ecgjax
from ecgjax.errors import InputError, RecordWarning
from ecgjax.io.wfdb_writing import write_record
from ecgjax.leads import STANDARD_LEADS

SIGNAL = np.random.default_rng(0).normal(0, 0.4, (1000, 2)).round(3)
LEADS = ("II", "V5")


def write_edf(path, kind=pyedflib.FILETYPE_EDFPLUS, bits=16):
    ranges = {"digital_min": -(2 ** (bits - 1)), "digital_max": 2 ** (bits - 1) - 1}
    ranges |= {"physical_min": -4000, "physical_max": 4000}
    channels = [("ECG II", 250), ("EEG Fpz-Cz", 500), ("ECG V5", 250)]
    headers = [pyedflib.highlevel.make_signal_header(n, "uV", fs, **ranges) for n, fs in channels]
    signals = [1000 * SIGNAL[:, 0], np.zeros(2000), 1000 * SIGNAL[:, 1]]
    pyedflib.highlevel.write_edf(str(path), signals, headers, file_type=kind)


@pytest.mark.parametrize(
    ("kind", "bits"),
    [(pyedflib.FILETYPE_EDF, 16), (pyedflib.FILETYPE_EDFPLUS, 16), (pyedflib.FILETYPE_BDFPLUS, 24)],
)
def test_edf_and_bdf_by_content_at_the_ecg_s_own_rate(kind, bits, tmp_path):
    write_edf(tmp_path / "r.rec", kind, bits)
    with pytest.warns(RecordWarning, match="left out EEG"):
        record = ecgjax.read(tmp_path / "r.rec")
    assert (record.fs, record.leads) == (250, ("ECG II", "ECG V5"))
    assert_allclose(record.signal, SIGNAL, atol=8 / 2**bits + 1e-6)


def test_an_interrupted_edf_has_a_gap(tmp_path):
    write_edf(file := tmp_path / "r.edf")
    content = file.read_bytes().replace(b"EDF+C", b"EDF+D")
    file.write_bytes(content.replace(b"+3\x14\x14", b"+5\x14\x14").replace(b"+3.0", b"+5.0"))
    signal = ecgjax.read(file, leads=["II"]).signal[:, 0]
    expected = np.r_[SIGNAL[:750, 0], np.full(500, np.nan), SIGNAL[750:, 0]]
    assert_allclose(signal, expected, atol=2e-4)


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["ecg"], file["Fs"] = SIGNAL.T, [[250.0]]
        names = [file.create_dataset(f"#refs#/{n}", data=np.c_[list(n.encode())]) for n in LEADS]
        for name in names:
            name.attrs["MATLAB_class"] = np.bytes_("char")
        file["leads"] = np.array([[name.ref] for name in names], h5py.ref_dtype)
        file["leads"].attrs["MATLAB_class"] = np.bytes_("cell")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def plain_hdf5(path):
    with h5py.File(path, "w") as file:
        file["recording/signal"] = 1000 * SIGNAL
        file["recording/signal"].attrs.update(sampling_rate=250, leads=LEADS, units="uV")


WRITERS = {
    "struct.mat": lambda p: savemat(
        p, {"ECG": {"age": 61, "data": SIGNAL.T, "fs": 250, "leads": np.array(LEADS, object)}}
    ),
    "new.mat": matlab_73,
    "plain.h5": plain_hdf5,
    "named.npz": lambda p: np.savez_compressed(p, signal=SIGNAL, fs=250, leads=LEADS),
    "columns.npz": lambda p: np.savez(
        p, time=np.arange(1000) / 250, II=SIGNAL[:, 0], V5=SIGNAL[:, 1]
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_named_arrays(name, tmp_path):
    WRITERS[name](tmp_path / name)
    record = ecgjax.read((tmp_path / name).rename(tmp_path / "no-extension"))
    assert (record.fs, record.leads) == (pytest.approx(250), LEADS)
    assert_allclose(record.signal, SIGNAL, atol=1e-6)


def test_arrays_and_data_frames(tmp_path):
    np.save(tmp_path / "r.npy", (1000 * SIGNAL.T).round().astype(np.int16))
    for source, units in ((tmp_path / "r.npy", "uV"), (SIGNAL, None), (SIGNAL.tolist(), None)):
        with pytest.raises(InputError, match="--fs"):
            ecgjax.read(source)
        assert_allclose(ecgjax.read(source, fs=250, units=units).signal, SIGNAL, atol=1e-6)
    index = pd.date_range("2024-01-01", periods=1000, freq="4ms")
    record = ecgjax.read(pd.DataFrame(1000 * SIGNAL, index, ["II [µV]", "V5 [µV]"]))
    assert (record.fs, record.leads) == (pytest.approx(250), LEADS)
    assert_allclose(record.signal, SIGNAL, atol=1e-6)


def test_limb_leads_are_derived():
    eight = np.random.default_rng(1).normal(size=(100, 8))
    record = ecgjax.read(pd.DataFrame(eight, columns=["I", "II", *STANDARD_LEADS[6:]]), fs=250)
    one, two = eight.T[:2]
    assert record.leads == STANDARD_LEADS
    expected = np.c_[two - one, -(one + two) / 2, one - two / 2, two - one / 2]
    assert_allclose(record.signal[:, 2:6], expected, atol=1e-6)


def test_an_implausible_amplitude_is_warned_of():
    with pytest.warns(RecordWarning, match="implausible.*--units"):
        ecgjax.read(1000 * SIGNAL, fs=250)


@pytest.mark.parametrize("fs", [250, 512.508])
@pytest.mark.parametrize(
    ("to", "suffix"), [("wfdb", "hea"), ("hdf5", "h5"), ("edf", "edf"), ("csv", "csv")]
)
def test_convert_round_trips_within_one_step(to, suffix, fs, cli, tmp_path):
    signal = SIGNAL[:777] + np.array([0, 300])
    signal[100:120, 0] = signal[300:310] = np.nan
    np.savez(tmp_path / "a_b.npz", signal=signal, fs=fs, leads=LEADS)
    assert cli("convert", tmp_path / "a_b.npz", "--to", to, "--out", tmp_path / "out")[0] == 0
    record = ecgjax.read(file := tmp_path / "out" / f"a_b.{suffix}")
    assert (record.fs, record.leads) == (pytest.approx(fs, 1e-9), LEADS)
    step = (np.nanmax(signal) - 300 - np.nanmin(signal)) / 2**16 + 4e-5
    assert_allclose(record.signal, signal, 0, step)
    if to == "wfdb":
        assert_allclose(wfdb.rdrecord(file.with_suffix("")).p_signal, signal, 0, step)
    if to == "edf":
        theirs = pyedflib.highlevel.read_edf(str(file))[0][0][:100]
        assert_allclose(theirs, signal[:100, 0], 0, step)


def test_convert_replaces_nothing(cli, tmp_path):
    header = write_record(tmp_path, ecgjax.Record(SIGNAL, 250, LEADS, name="r"))
    before = header.with_suffix(".dat").read_bytes()
    status, _, said = cli("convert", header, "--to", "wfdb", "--out", tmp_path, "--overwrite")
    assert (status, header.with_suffix(".dat").read_bytes()) == (1, before)
    assert "would replace" in said
    again = ["convert", header, "--to", "csv", "--out", tmp_path]
    assert [cli(*again)[0], cli(*again)[0], cli(*again, "--overwrite")[0]] == [0, 1, 0]
