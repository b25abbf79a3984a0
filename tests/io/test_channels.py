"""Which channels are ECG: by their names, their units, and failing those their signals."""

import numpy as np
import pandas as pd
import pyedflib
import pytest
from lab_files import SLOTS, workmate_study
from numpy.testing import assert_allclose
from scipy.io import savemat

import ecgjax
from ecgjax.errors import InputError, RecordWarning
from ecgjax.io import conversion
from ecgjax.leads import is_ecg_name, is_intracardiac

pytestmark = pytest.mark.filterwarnings("ignore:.*left out")

FS = 200
TIME = np.arange(20 * FS) / FS
NOISE = np.random.default_rng(0).normal(size=(12, len(TIME)))
PHASE = TIME % 0.9
ECG = np.exp(-(((PHASE - 0.3) / 0.012) ** 2)) + 0.3 * np.exp(-(((PHASE - 0.55) / 0.05) ** 2))
ECG += 0.01 * NOISE[0]
PULSE = np.exp(-(((PHASE - 0.5) / 0.12) ** 2))


def leads_of(names):
    return ecgjax.read(pd.DataFrame(NOISE[: len(names)].T, columns=names), fs=FS).leads


@pytest.mark.parametrize(
    ("names", "kept"),
    [
        (["1-2", "C3", "E1-M2", "ECG", "Left Leg", "Voltage (core)"], ["ECG"]),
        (["ecg", "x", "y", "z"], ["ecg"]),
        (["ECG_Raw", "ECG_Rate", "ECG_Quality", "ECG_R_Peaks", "lead_off"], ["ECG_Raw"]),
        (["ECG (.05 - 35 Hz)", "CH4 Input"], ["ECG (.05 - 35 Hz)"]),
        (["MLII", "D3", "CM5", "V1-V2", "mod.V1", "V4R", "LL-RA", "aux"], slice(7)),
        (["I", "II", "C1", "C2", "X", "Y", "Z", "aux"], slice(7)),
        (["II", "CS 1-2", "C3-C2", "wide", "Resp"], slice(4)),
        (["a", "b", "Pleth"], slice(2)),
        (["ECG_EMG_Status1_CAL", "ECG_LA-RA_24BIT_CAL", "Accel_X_CAL"], slice(1, 2)),
        (["Output", "Cardiac output"], slice(1)),
    ],
)
def test_names_decide(names, kept):
    assert leads_of(names) == tuple(names[kept] if isinstance(kept, slice) else kept)


def test_a_catheter_s_spline_is_intracardiac_though_its_name_proves_no_ecg():
    assert is_intracardiac("B2-B3") and not is_ecg_name("B2-B3") and not is_intracardiac("V1-V2")


def sleep_study(path, labels, signals):
    headers = pyedflib.highlevel.make_signal_headers(labels, "mV", FS, -9, 9)
    pyedflib.highlevel.write_edf(str(path), signals, headers)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_warning_is_one_short_line_in_the_file_s_letters(encoding, tmp_path):
    labels = ["placeholder", *(f"channel number {n}" for n in range(10)), "EKG"]
    file = sleep_study(tmp_path / "r.edf", labels, NOISE)
    file.write_bytes(file.read_bytes().replace(b"placeholder", "Öndun".encode(encoding).ljust(11)))
    (note,) = ecgjax.read(file).notes
    assert note.startswith("left out Öndun, ") and "and 7 more" in note and len(note) < 120


def test_a_sleep_study_without_an_ecg_is_refused(tmp_path):
    file = sleep_study(tmp_path / "r.edf", ["EEG Fpz-Cz", "Left Leg", "M1"], NOISE[:3])
    with pytest.raises(InputError, match=r"no ECG channel.*--leads"):
        ecgjax.read(file)


def test_without_names_the_signal_decides(tmp_path):
    row = np.arange(len(TIME))
    others = [PULSE, NOISE[1], np.sin(TIME), 1.0 * (PHASE < 0.1), 0 * TIME + 3.7, row // 20]
    np.savetxt(tmp_path / "r.csv", np.transpose([row % 256, *others, ECG, -0.4 * ECG]), "%.5g", ",")
    with pytest.warns(RecordWarning, match="no heartbeats seen"):
        record = ecgjax.read(tmp_path / "r.csv", fs=FS)
    assert_allclose(record.signal, np.c_[ECG, -0.4 * ECG], atol=1e-4)


def test_unnamed_leads_stay_when_none_beats_or_one_of_twelve_came_off():
    assert len(ecgjax.read(NOISE[:3].T, fs=FS).leads) == 3
    twelve = np.outer(ECG, [0, *[1] * 11]) + 0.01 * NOISE.T
    assert len(ecgjax.read(twelve, fs=FS).leads) == 12


def test_openbci(tmp_path):
    table = {"Sample Index": np.arange(len(TIME)) % 256, "EXG Channel 0": 1000 * ECG}
    table |= {"EXG Channel 1": -187500.02, "Accel Channel 0": NOISE[1], "Other": 192.0}
    table |= {"Analog Channel 0": NOISE[2], "Timestamp": 1.6e9 + TIME // 0.5 * 0.5}
    title = f"%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = {FS} Hz\n"
    (tmp_path / "r.txt").write_text(title + pd.DataFrame(table).to_csv(index=False))
    record = ecgjax.read(tmp_path / "r.txt")
    assert (record.fs, record.leads) == (FS, ("EXG Channel 0",))
    assert_allclose(record.signal[:, 0], ECG, atol=1e-6)
    table["Timestamp"] = pd.to_datetime(table["Timestamp"], unit="s").strftime("%H:%M:%S.%f")
    (tmp_path / "old.txt").write_text(title + pd.DataFrame(table).to_csv(index=False, header=False))
    assert_allclose(ecgjax.read(tmp_path / "old.txt").signal, ECG[:, None], atol=1e-6)


@pytest.mark.parametrize(
    "header",
    [
        {"desc": ["PPG", "II "], "freq": FS, "units": ["mV", "mV"]},
        {"leads": ["PPG", "II "], "fs": FS, "rate": 72},
        {"label": np.array(["PPG", "II"], object), "samplerate": [FS, FS]},
        {"fs": FS, "channel": [{"name": "PPG", "unit": "V"}, {"name": "II", "unit": "mV"}]},
    ],
)
def test_names_in_a_struct(header, tmp_path):
    savemat(tmp_path / "r.mat", {"signal": NOISE[:2].T, "header": header})
    record = ecgjax.read(tmp_path / "r.mat")
    assert (record.fs, record.leads) == (FS, ("II",))
    assert_allclose(record.signal[:, 0], NOISE[1], atol=1e-6)


def test_an_ecg_beside_a_longer_array_has_its_own_rate(tmp_path):
    content = {"audio": {"x": NOISE.ravel(), "fs": 8000}, "heart": {"ecg": ECG, "fs": FS}}
    savemat(tmp_path / "r.mat", content)
    record = ecgjax.read(tmp_path / "r.mat")
    assert (record.fs, record.n_samples) == (FS, len(ECG))


@pytest.mark.parametrize("to", ["wfdb", "hdf5", "edf", "csv"])
def test_every_lead_that_was_written_is_read_again(to, tmp_path):
    record = ecgjax.Record(np.c_[ECG, NOISE[1]], FS, ["II", "wide"])
    file = conversion.write(tmp_path, record, to, ecgjax.Segments(), {})
    assert ecgjax.read(file).leads == ("II", "wide")


def test_a_name_with_a_comma_is_found(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("lab_files.SLOTS", [(n.replace("-", ","), *rest) for n, *rest in SLOTS])
    counts = np.rint(9000 * NOISE[:5].T)
    file = workmate_study(tmp_path / "study", counts)
    for name, flags, leads in (
        ("a", ["--leads", "CS 3,4,II, CS 1,2"], ("CS 3,4", "II", "CS 1,2")),
        ("b", ["--bipole", "wide=CS 3,4+,CS 1,2-"], ("wide",)),
    ):
        assert cli("convert", file, "--to", "hdf5", "--out", tmp_path / name, *flags)[0] == 0
        record = ecgjax.read(tmp_path / name / "0000001a.h5")
        assert record.leads == leads
    assert_allclose(record.signal[:, 0], (counts[:, 1] - counts[:, 3]) * 78e-6, atol=1e-6)
