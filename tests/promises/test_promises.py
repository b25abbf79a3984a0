"""What release 0.1 promised still holds. `record_release.py` made the folder beside this file."""

import inspect
import json
import shutil
from importlib import import_module
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
import typer

import ecgjax
from ecgjax.cli import app

RELEASE = Path(__file__).parent / "release_0_1"
INTERFACE = json.loads((RELEASE / "interface.json").read_text())

# By command and table: the columns that the model of `--model` decides, and how far they may move.
# The wider limits are for results that a shipped model has a say in, since those get replaced.
RESULTS = {
    "delineate": {
        "waves.csv": (["lead", "wave", "onset_s", "peak_s", "offset_s"], 0.001),
        "beats.csv": (["time_s", "qrs_onset_s", "qrs_offset_s"], 0.02),
    },
    "quality": {"quality.csv": (None, 0.001)},
    "classify": {"rhythms.csv": (None, 0.05), "rhythm.csv": (None, 0.05)},
    "pwaves": {"pwaves.csv": (None, 0.02)},
    "atrial": {"atrial.csv": (["onset_s", "offset_s", "kind", "direction", "order"], 0.001)},
}
ATTRIBUTES = {
    "delineate": "waves beats summary quality",
    "classify": "label probabilities outside doubt timeline explain",
    "quality": "usable score segments per_sample",
    "pwaves": "waves embeddings",
    "atrial": "segments summary activation_times notice",
    "analyze": "waves rhythm quality pwaves atrial to_dict",
}


def record(name):
    return RELEASE / "records" / f"{name}.hea"


def assert_same_table(file, released, columns, limit):
    now, then = pd.read_csv(file), pd.read_csv(released)
    assert set(then) <= set(now), released.name
    columns = columns or list(then)
    pd.testing.assert_frame_equal(
        now[columns], then[columns], check_dtype=False, atol=limit, rtol=0, obj=released.name
    )


def assert_has_keys(now, then):
    for key, value in then.items():
        assert key in now
        # The keys of `shares` are the rhythms that were found.
        if isinstance(value, dict) and key != "shares":
            assert_has_keys(now[key], value)


@pytest.mark.parametrize("command", RESULTS)
def test_released_weights_give_the_released_results(command, cli, tmp_path):
    task, names = INTERFACE["commands"][command]
    model = RELEASE / "weights" / f"{task}.npz"
    assert cli(command, *map(record, names), "--model", model, "--out", tmp_path)[::2] == (0, "")
    for ending, (columns, limit) in RESULTS[command].items():
        files = list((RELEASE / "results" / command).glob(f"*{ending}"))
        assert files
        for released in files:
            assert_same_table(tmp_path / released.name, released, columns, limit)


@pytest.mark.parametrize("file", sorted(RELEASE.glob("weights/*")), ids=lambda file: file.stem)
def test_released_weights_keep_their_recipe_and_survive_saving(file, tmp_path):
    model = ecgjax.load_model(file)
    assert isinstance(model.recipe, ecgjax.Recipe)
    assert isinstance(model.recipe, type(model.design))
    model.save(tmp_path / "again.npz")
    again = ecgjax.load_model(tmp_path / "again.npz")
    assert (again.recipe, again.fingerprint) == (model.recipe, model.fingerprint)


def test_a_released_run_is_a_model(cli, tmp_path):
    run = RELEASE / "runs" / "finished"
    assert cli("delineate", record("sinus"), "--model", run, "--out", tmp_path)[0] == 0
    released = RELEASE / "runs" / "results" / "sinus.waves.csv"
    assert len(pd.read_csv(released))
    assert_same_table(tmp_path / released.name, released, None, 0.001)


def test_a_released_run_resumes_to_the_released_weights(cli, tmp_path):
    run, finished = (
        shutil.copytree(RELEASE / "runs" / "stopped", tmp_path / "run"),
        RELEASE / "runs" / "finished",
    )
    assert cli("train", "delineation", "--out", run, "--resume")[::2] == (0, "")
    now, then = (ecgjax.load_model(folder).variables for folder in (run, finished))
    jax.tree.map(lambda a, b: np.testing.assert_allclose(a, b, atol=1e-5), now, then)
    scores = [name for name in pd.read_csv(finished / "metrics.csv") if name != "seconds"]
    assert_same_table(run / "metrics.csv", finished / "metrics.csv", scores, 1e-3)


def test_analyze_writes_every_released_file_column_and_key(cli, tmp_path):
    records = record("fibrillation"), record("catheter")
    assert cli("analyze", *records, "--no-html", "--out", tmp_path)[0] == 0
    for released in (RELEASE / "results" / "analyze").iterdir():
        file = tmp_path / released.name
        if file.suffix == ".json":
            assert_has_keys(json.loads(file.read_text()), json.loads(released.read_text()))
        else:
            assert set(pd.read_csv(released)) <= set(pd.read_csv(file)), file.name


@pytest.mark.parametrize("verb", ATTRIBUTES)
def test_a_result_has_the_released_attributes(verb):
    result = getattr(ecgjax, verb)(ecgjax.read(record("catheter" if verb == "atrial" else "sinus")))
    names = f"{ATTRIBUTES[verb]} to_frame plot save".split()
    assert [name for name in names if not hasattr(result, name)] == []


def test_records_and_models_have_the_released_attributes():
    promised = [
        (ecgjax.read(record("sinus")), "signal fs leads marks duration select load"),
        (ecgjax.open_recording(record("sinus")), "samples"),
        (ecgjax.Segments("P", 0, 1), "select to_frame"),
        (ecgjax.load_model("quality"), "recipe variables save"),
    ]
    assert [n for value, names in promised for n in names.split() if not hasattr(value, n)] == []


@pytest.mark.parametrize("line", INTERFACE["imports"])
def test_an_import_of_the_released_manual_or_notebooks_works(line):
    exec(line, {})


def test_every_released_name_takes_the_released_arguments():
    for name, released in INTERFACE["parameters"].items():
        module, _, last = name.rpartition(".")
        value = getattr(import_module(module), last)
        if not released:
            continue
        now = {f"{p.name} {p.kind.name}": p for p in inspect.signature(value).parameters.values()}
        by_place = [parameter for parameter in released if "POSITIONAL" in parameter]
        assert list(now)[: len(by_place)] == by_place, name
        assert set(released) <= set(now), name
        added = [p for key, p in now.items() if key not in released and "VAR_" not in key]
        assert all(p.default is not p.empty for p in added), name


def test_every_released_flag_is_still_there():
    for words, released in INTERFACE["flags"].items():
        command = typer.main.get_command(app)
        for word in words.split():
            command = command.commands[word]
        flags = {flag for p in command.params for flag in (*p.opts, *p.secondary_opts)}
        assert set(released) <= flags, words
