import json

import pytest
from toy import Toy

from ecgjax.errors import InputError, TrainingError
from ecgjax.inference.model import Model
from ecgjax.training import checkpoints, search

SPACE = {"optimizer.learning_rate": "1e-4..0.05:log"}


def test_a_study_resumes_within_a_trial_and_keeps_the_best_model(tmp_path, monkeypatch):
    folder, recipe = tmp_path / "what? 100%", Toy(epochs=2)
    first = search.tune(recipe, folder, 1, SPACE)

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(checkpoints, "save", interrupt)
        search.tune(recipe, folder, 3, SPACE)
    table = search.tune(recipe, folder, 3, SPACE)
    assert table["trial"].tolist() == [0, 1, 2]
    assert set(table["state"]) <= {"complete", "pruned"}
    assert table["value"][0] == first["value"][0]
    assert table["optimizer.learning_rate"].nunique() == 3
    best = table[table["state"] == "complete"].nsmallest(1, "value").iloc[0]
    assert json.loads((folder / "best.json").read_text())["trial"] == best["trial"]
    rate = Model.load(folder).recipe.optimizer.learning_rate
    assert rate == best["optimizer.learning_rate"]
    with pytest.raises(TrainingError, match="another search"):
        search.tune(Toy(epochs=3), folder, 4, SPACE)


@pytest.mark.parametrize("space", [{"widht": "1..2"}, {"width": "9..2"}, {"width": "a|b"}])
def test_a_bad_space_is_refused_before_anything_is_written(space, tmp_path):
    with pytest.raises(InputError):
        search.tune(Toy(), tmp_path / "study", 1, space)
    assert not (tmp_path / "study").exists()


def test_the_range_test_falls_and_then_rises():
    table = search.range_test(Toy(), steps=60, lowest=1e-5, highest=10)
    lowest = table["smoothed"].idxmin()
    assert 1e-3 < table["rate"][lowest] < 1
    assert not table["loss"].iloc[-1] < table["loss"][0]
    assert table["smoothed"][lowest] < table["smoothed"][0] / 2
