"""The quick profile of each notebook. `.ci/run` runs the delineation notebook, through the demo."""

import pandas as pd
import pytest

import ecgjax
from ecgjax.reporting import run_notebook


@pytest.mark.parametrize(("name", "table"), [("rhythm", "summary"), ("quality", "grades")])
def test_a_quick_report(name, table, tmp_path):
    page = run_notebook(name, tmp_path).read_text()
    assert page.count("<img") == len(list((tmp_path / "figures").glob("*.png"))) > 4
    scores = pd.read_csv(tmp_path / "tables" / f"{table}.csv")
    assert scores["data"].str.startswith("simulated").all()
    assert scores["accuracy"][0] > 0.6


def test_the_tutorial_goes_from_files_to_an_exported_model(tmp_path):
    run_notebook("own_data", tmp_path)
    record = ecgjax.read(tmp_path / "records" / "simulated001")
    assert ecgjax.classify(record, model=tmp_path / "my-model.npz").label == "irregular"
