"""The recipes that build on the delineator learn, from simulation and from a user's marks."""

import numpy as np
import pytest

import ecgjax
from ecgjax import Segments
from ecgjax.io.marks import write_marks
from ecgjax.io.wfdb_writing import write_record
from ecgjax.simulate import simulate_ecg

SMALL = {"epochs": 2, "steps_per_epoch": 30, "batch_size": 8, "width": 16, "dilations": [1]}


def test_a_user_s_episodes_and_types_train_the_models(tmp_path):
    """Each has its names the wrong way round, so that only these marks can have taught them."""
    study = tmp_path / "study"
    for number in range(8):
        rhythm, name, kind = [("sinus", "JR", "paced"), ("fibrillation", "SVT", "V")][number % 2]
        record = simulate_ecg(number, rhythm=rhythm, leads=["II"], fs=250)
        record.name, beats = f"r{number}", record.marks.select("QRS").middle
        marks = [
            Segments(name, 0, 10),
            Segments(f"beat:{kind}", peak=beats[(beats > 0) & (beats < 10)]),
        ]
        record.marks = Segments()
        write_record(study, record)
        write_marks(study / f"r{number}.marks.json", Segments.concatenate(marks))
    rows = [f"r{number},{'train' if number < 6 else 'val'}" for number in range(8)]
    (study / "splits.csv").write_text("\n".join(["record,split", *rows]))
    settings = SMALL | {"data": [str(study)], "strips": 60, "optimizer.learning_rate": 0.02}
    new = simulate_ecg(20, rhythm="fibrillation", leads=["II"], fs=250)

    model = ecgjax.train(ecgjax.get_recipe("rhythm", **settings), tmp_path / "rhythm")
    assert ecgjax.classify(new, model=model).label == "SVT"
    model = ecgjax.train(ecgjax.get_recipe("beats", **settings), tmp_path / "beats")
    assert np.mean(ecgjax.analyze(new, model=model).waves.beats["type"] == "V") > 0.7


@pytest.mark.parametrize(
    ("name", "earlier"), [("rhythm", {"members": 2}), ("pwave", {"decoder": 8})]
)
def test_a_released_recipe_s_own_fields_still_choose_it(name, earlier):
    assert ecgjax.get_recipe(name, epochs=1).name == name
    assert ecgjax.get_recipe(name, **earlier).name in ("rhythm-windows", "pwave-pyramid")
