import tempfile

import numpy as np
import pandas as pd
import pytest
import typer
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from typer.testing import CliRunner

import ecgjax
from ecgjax.cli.augment import augment
from ecgjax.errors import InputError
from ecgjax.io.wfdb_writing import write_record
from ecgjax.record import Record
from ecgjax.simulate import simulate_ecg

app = typer.Typer()
app.command()(augment)


def run(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def saved(folder, name, rhythm="sinus"):
    record = simulate_ecg(2, rhythm=rhythm, fs=250, leads=["II", "V1"], rate=72)
    record.name = name
    return write_record(folder, record)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@given(
    signal=arrays(np.float32, (7, 2), elements=st.floats(-1e4, 1e4, width=32) | st.just(np.nan)),
    name=st.sampled_from(["a", "two words", "v1.2", "žebro"]),
    fs=st.sampled_from([250, 128.5]),
)
def test_a_written_record_reads_back_with_wfdb(signal, name, fs):
    with tempfile.TemporaryDirectory() as folder:
        header = write_record(folder, Record(signal, fs, ["II", "chest\nstrap"], name=name), ["hi"])
        back = wfdb.rdrecord(str(header.with_suffix("")))
        digital = wfdb.rdrecord(str(header.with_suffix("")), physical=False)
    assert (back.fs, back.sig_name) == (fs, ["II", "chest strap"])
    assert [line.lstrip() for line in back.comments] == ["hi"]  # wfdb 7 keeps the space after "#".
    assert np.array_equal(np.mod(digital.checksum, 2**16), digital.d_signal.sum(0) % 2**16)
    step = max(abs(np.nan_to_num(signal)).max() / 30000, 1e-6)
    np.testing.assert_allclose(back.p_signal, signal, atol=step)


def test_a_batch_gives_records_with_marks_and_reports_the_one_that_cannot_convert(tmp_path):
    saved(tmp_path / "in", "af", "fibrillation")
    saved(tmp_path / "in", "sinus")
    out = tmp_path / "out"
    result = run(tmp_path / "in", "--as", "avb3", "--seed", 1, "--seconds", 15, "--out", out)
    assert result.exit_code == 1
    assert "af.hea: cannot become 15 s of avb3" in result.stderr
    assert set(contents(out)) == {"sinus.hea", "sinus.dat", "sinus.wave", "sinus.waves.csv"}
    record, waves = ecgjax.read(out / "sinus.hea"), pd.read_csv(out / "sinus.waves.csv")
    assert (record.duration, record.leads) == (15, ("II", "V1"))
    qrs = waves.query("wave == 'QRS' and lead == 'II'")["peak_s"]
    assert 1 <= qrs.diff().mean() <= 1.5
    around = record.signal[
        (np.rint(qrs.to_numpy() * 250).astype(int)[:, None] + range(-8, 9)).clip(0, 3749), 0
    ]
    assert (around.max(1) > 0.5 * record.signal[:, 0].max()).all()
    assert wfdb.rdann(str(out / "sinus"), "wave").symbol.count("p") == (waves["wave"] == "P").sum()


def test_a_seed_repeats_and_only_an_earlier_result_is_replaced(tmp_path):
    source, out = saved(tmp_path, "a"), tmp_path / "out"
    results = []
    for seed in (1, 2, 1):
        assert run(source, "--as", "mains", "--seed", seed, "--out", out).exit_code == 0
        results.append(contents(out))
    assert results[0] == results[2] and results[0]["a.dat"] != results[1]["a.dat"]

    other = saved(tmp_path / "other", "a").parent
    (tmp_path / "link").symlink_to(out)
    for record, folder in ((source, tmp_path), (out / "a", tmp_path / "link"), (source, other)):
        before = contents(folder)
        result = run(record, "--as", "mains", "--out", folder)
        assert result.exit_code == 1 and "choose another --out" in result.stderr
        assert contents(folder) == before


@pytest.mark.parametrize(
    "flags",
    ["--as avb4", "--as avb3 --seed -1", "--as avb3 --seconds nan", "--as drift --seconds 5"],
)
def test_bad_flags_are_refused(tmp_path, flags):
    assert isinstance(run(tmp_path, *flags.split()).exception, InputError)
