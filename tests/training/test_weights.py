"""`ecgjax weights --quick`, with no data and no weight file in the package."""

import shutil
import subprocess
from contextlib import contextmanager, redirect_stdout
from io import StringIO
from pathlib import Path

import pandas as pd
import pytest
from cohorts import FS, LEADS, MOST, cohort, has_its_beats, share

import ecgjax
from ecgjax.cli import main
from ecgjax.errors import ModelError
from ecgjax.io.wfdb_writing import write_record
from ecgjax.pipeline import models
from ecgjax.recipes.weights import train_weights
from ecgjax.simulate import simulate_ecg, simulate_electrogram

pytestmark = pytest.mark.slow
NAMES = ("encoder", "sequence", "electrogram")


def hide_data_and_weights(patch):
    patch.delenv("ECGJAX_DATA", raising=False)
    patch.setattr(models, "_shipped_files", dict)
    models._shipped_model.cache_clear()


@contextmanager
def nothing_at_hand():
    with pytest.MonkeyPatch.context() as patch:
        hide_data_and_weights(patch)
        yield


@pytest.fixture(autouse=True)
def bare_package(monkeypatch):
    """By the tests' own patch. A second one is undone out of turn, and loses `ECGJAX_DATA`."""
    hide_data_and_weights(monkeypatch)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The folder of a set that was stopped within its second model, and what going on printed."""
    folder = tmp_path_factory.mktemp("weights")

    def stop(name, _row):
        if name == "sequence":
            raise KeyboardInterrupt

    with nothing_at_hand(), redirect_stdout(StringIO()) as printed:
        with pytest.raises(KeyboardInterrupt):
            train_weights(folder, True, stop)
        assert [file.name for file in folder.glob("*.npz")] == ["encoder.npz"]
        with pytest.raises(SystemExit, match="0"):
            main(["weights", "--quick", "--out", str(folder)])
    return folder, printed.getvalue()


def epochs_in(printed):
    return [own[:3:2] for own in map(str.split, printed.splitlines()) if own[1:2] == ["epoch"]]


def test_it_goes_on_where_it_stopped_and_repeats_nothing(made, cli):
    folder, printed = made
    assert epochs_in(printed) == [["sequence", "2"], ["electrogram", "1"], ["electrogram", "2"]]
    before = [(folder / f"{name}.npz").read_bytes() for name in NAMES]
    status, printed, _ = cli("weights", "--quick", "--no-scores", "--out", folder)
    assert (status, epochs_in(printed)) == (0, [])
    assert [(folder / f"{name}.npz").read_bytes() for name in NAMES] == before


def test_it_ends_with_the_score_tables(made):
    folder, printed = made
    tables = {file.stem: pd.read_csv(file) for file in (folder / "scores").iterdir()}
    assert {"boundaries", "beats", "beat_types", "seconds", "definitions"} <= set(tables)
    assert any(name.startswith("electrogram_") for name in tables) and "Electrograms" in printed
    assert all(map(len, tables.values())) and tables["beats"]["f1"].min() > 0.9


def test_each_model_says_from_which_commit_data_and_encoder_it_is(made):
    encoder, sequence, electrogram = (ecgjax.load_model(made[0] / f"{own}.npz") for own in NAMES)
    assert sequence.facts["encoder"] == encoder.digest
    assert "simulated" in encoder.provenance["data"]
    assert encoder.provenance["init"] == ecgjax.load_model(made[0] / "runs/encoder-first").digest
    assert str(made[0]).encode() not in (made[0] / "sequence.npz").read_bytes()
    checkout = Path(ecgjax.__file__).parents[1]
    if not (checkout / ".git").exists():
        pytest.skip("ecgjax does not run from a git checkout")
    head = subprocess.check_output(["git", "-C", checkout, "rev-parse", "HEAD"], text=True)
    for model in (encoder, sequence, electrogram):
        assert head.startswith(model.provenance["commit"].removesuffix("-dirty"))


@pytest.mark.parametrize(
    ("verb", "ending"),
    [
        ("delineate", "waves.csv"),
        ("quality", "quality.csv"),
        ("classify", "episodes.csv"),
        ("pwaves", "pwaves.csv"),
        ("atrial", "atrial.csv"),
        ("analyze", "beats.csv"),
    ],
)
def test_each_verb_takes_the_set_wherever_it_is_moved(verb, ending, made, cli, tmp_path):
    moved = shutil.copytree(made[0], tmp_path / "moved", ignore=shutil.ignore_patterns("runs"))
    record = simulate_electrogram(0) if verb == "atrial" else simulate_ecg(0, fs=FS, leads=LEADS)
    header, out = write_record(tmp_path, record), tmp_path / "out"
    status, _, said = cli(verb, header, "--model", moved, "--out", out)
    assert status == 0, said
    assert (out / f"{record.name}.{ending}").is_file()


def test_the_set_has_learnt_to_find_beats_where_nothing_else_could(made):
    records = cohort()
    with pytest.raises(ModelError, match="model comes with this ecgjax"):
        ecgjax.delineate(records)
    assert share(has_its_beats, records, ecgjax.delineate(records, model=made[0])) >= MOST


def test_another_s_model_is_not_replaced(cli, tmp_path):
    (tmp_path / "sequence.npz").write_text("mine")
    status, _, said = cli("weights", "--quick", "--out", tmp_path)
    assert (status, "choose another --out" in said) == (1, True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_missing_data_is_told_before_anything_trains(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("ECGJAX_DATA", str(tmp_path))
    status, _, said = cli("weights", "--out", tmp_path / "set")
    assert (status, len(said.splitlines()), "data fetch" in said) == (1, 1, True)
    assert not (tmp_path / "set").exists()
