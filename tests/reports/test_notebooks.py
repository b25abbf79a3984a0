"""The quick profile of each notebook. `.ci/run` runs the delineation notebook, through the demo."""

import pandas as pd
import pytest

import ecgjax
from ecgjax.reporting import run_notebook

pytestmark = pytest.mark.notebook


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


@pytest.mark.parametrize("name", ["augmentation", "electrogram", "pwaves"])
def test_every_figure_is_shown_and_every_table_names_its_data(name, tmp_path):
    page = run_notebook(name, tmp_path).read_text()
    assert page.count("<img") == len(list((tmp_path / "figures").glob("*.png"))) > 3
    tables = [pd.read_csv(file) for file in (tmp_path / "tables").glob("*.csv")]
    assert tables and all(table[["data", "profile"]].notna().all(axis=None) for table in tables)


def test_the_arrhythmia_report_names_simulated_episodes(tmp_path):
    assert "<img" in run_notebook("arrhythmia", tmp_path).read_text()
    scores = pd.read_csv(tmp_path / "tables" / "seconds.csv")
    assert scores["data"].str.startswith("simulated").all() and scores["f1"].iloc[-1] > 0.5


def test_the_record_s_notebook_also_runs_by_itself(tmp_path):
    assert "Sinus rhythm" in run_notebook("analysis", tmp_path).read_text()
