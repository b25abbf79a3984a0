"""Files that devices and other programs wrote."""

import re

import numpy as np
import pyedflib
import pytest
import sierraecg
from numpy.testing import assert_allclose

import ecgjax
from ecgjax.errors import InputError
from ecgjax.leads import STANDARD_LEADS

pytestmark = pytest.mark.filterwarnings("ignore::ecgjax.errors.RecordWarning")


@pytest.fixture
def samples(real_data):
    return real_data / "formats"


@pytest.mark.parametrize(
    ("record", "expected", "column", "first"),
    [("100_3chan", "2c", 0, 0), ("3000003_0003", "1d", 1, 125)],
)
def test_wfdb_equals_rdsamp(record, expected, column, first, samples):
    values = np.loadtxt(samples / "wfdb" / "expected" / f"record-{expected}", ndmin=2)[:, 0]
    signal = ecgjax.read(samples / "wfdb" / record).signal
    assert_allclose(signal[first : first + len(values), column], values, atol=1e-5)


def test_every_wfdb_storage_format_opens_and_ranges_agree_with_the_whole(samples):
    headers = [*(samples / "wfdb").glob("*.hea"), *samples.glob("wfdb/multi-segment/*/*s.hea")]
    for header in [*headers, *samples.glob("wfdb/multi-segment/*/s25047*.hea")]:
        recording = ecgjax.open_recording(header, units="mV")
        n = min(recording.n_samples, 5000)
        whole = recording.samples(0, n)
        assert_allclose(recording.samples(n // 3, n // 2), whole[n // 3 : n // 2], err_msg=header)


def test_edf_equals_pyedflib(samples):
    signals, headers, _ = pyedflib.highlevel.read_edf(str(samples / "edf/contec_12lead.edf"))
    record = ecgjax.read(samples / "edf/contec_12lead.edf", units="mV")
    assert record.fs == headers[0]["sample_frequency"]
    assert_allclose(record.signal, np.transpose(signals), 1e-5, 1e-5)


@pytest.mark.parametrize("suffix", ["edf", "bdf"])
def test_a_file_with_no_ecg_says_so(suffix, samples):
    with pytest.raises(InputError, match=r"no ECG channel.*--leads"):
        ecgjax.read(samples / f"edf/no_ecg_short_psg.{suffix}")


def test_philips_equals_sierraecg_without_the_calibration_pulse(samples):
    for file in (samples / "philips_xml").iterdir():
        theirs = np.transpose([lead.samples for lead in sierraecg.read_file(str(file)).leads])
        signal = ecgjax.read(file).signal
        assert len(signal) in (5264, 5300) and set(theirs[len(signal) :, 0]) == {0, 200}
        assert_allclose(signal, 0.005 * theirs[: len(signal)], atol=1e-5)


@pytest.mark.parametrize("name", ["example1.xml", "example2.xml"])
def test_muse_gives_twelve_leads_with_the_rate_that_the_cart_measured(name, samples):
    file = samples / "muse_xml" / name
    rate = re.search(r"<VentricularRate>(\d+)", file.read_text("latin-1"))[1]
    record = ecgjax.read(file)
    assert (record.leads, record.duration) == (STANDARD_LEADS, 10)
    assert ecgjax.delineate(record).summary()["heart_rate_bpm"] == pytest.approx(int(rate), abs=2)


def test_aecg_is_its_digits_times_its_scale(samples):
    file = samples / "hl7_aecg/Example_aECG.xml"
    digits = re.search(r"<digits>(.*?)</digits>", file.read_text("latin-1"), re.DOTALL)[1].split()
    record = ecgjax.read(file)
    assert record.fs == 500
    assert_allclose(record.select(["I"]).signal[:, 0], np.array(digits, int) * 0.0025, atol=1e-6)


def test_apple_watch_in_two_languages(samples):
    english, german = (
        ecgjax.read(samples / "apple_watch" / name)
        for name in ("ecg_en_1.csv", "CONSTRUCTED_ecg_de.csv")
    )
    last = float((samples / "apple_watch/ecg_en_1.csv").read_text().split()[-1])
    assert 512 < english.fs == german.fs < 514
    assert english.signal[-1, 0] == pytest.approx(last / 1000)
    assert_allclose(german.signal, english.signal)


@pytest.mark.parametrize(
    ("name", "fs", "leads"),
    [
        ("polar_h10/CONVERTED_ecglogger.csv", 130, 1),
        ("opensignals/SampleECG.txt", 1000, 1),
        ("csv/time_two_channels.csv", 256, 2),
        ("mat/E07500.mat", 500, 12),
    ],
)
def test_the_rate_and_the_leads_are_found(name, fs, leads, samples):
    record = ecgjax.read(samples / name)
    assert (record.fs, len(record.leads)) == (pytest.approx(fs, 0.01), leads)


@pytest.mark.parametrize(("name", "leads"), [("mat/A1980.mat", 12), ("mat/data_00014.mat", 1)])
def test_a_rate_is_never_guessed(name, leads, samples):
    with pytest.raises(InputError, match="--fs"):
        ecgjax.read(samples / name)
    assert len(ecgjax.read(samples / name, fs=500).leads) == leads
