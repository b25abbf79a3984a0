import numpy as np
import pandas as pd
import pytest

from ecgjax import Record, Segments
from ecgjax.errors import InputError
from ecgjax.files import atomic_path, write_csv
from ecgjax.leads import standard_name
from ecgjax.views import Blanked, Columns


def test_integers_infinities_and_masks_become_float32_with_gaps():
    assert Record(np.arange(5), 100).signal.dtype == np.float32
    masked = np.ma.array([1.0, np.inf, 3.0], mask=[0, 0, 1])
    np.testing.assert_array_equal(Record(masked, 100).signal[:, 0], [1, np.nan, np.nan])


@pytest.mark.parametrize(
    "arguments",
    [
        (np.zeros(9), 0),
        (np.zeros(9), None),
        (np.zeros(9), np.nan),
        ([], 250),
        (["a"], 250),
        (np.zeros((2, 2, 2)), 250),
        (np.zeros((2, 900)), 250),
        (np.zeros((2, 9)), 250, ["I", "II"]),
    ],
)
def test_bad_records_are_refused(arguments):
    with pytest.raises(InputError):
        Record(*arguments)


def test_leads_are_chosen_by_name_and_keep_the_files_spelling():
    marks = Segments(["P", "T", "QRS"], 0, 1, lead=["MLII", "v1", ""])
    record = Record(np.eye(4), 100, ["MLII", "v1", "ECG", "ECG"], marks=marks)
    assert record.leads == ("MLII", "v1", "ECG", "ECG (2)")
    chosen = record.select(["ECG (2)", "ii"])
    assert chosen.leads == ("ECG (2)", "MLII")
    np.testing.assert_array_equal(chosen.signal, np.eye(4)[:, [3, 0]])
    assert chosen.marks.label.tolist() == ["P", "QRS"]
    with pytest.raises(InputError, match="choose from MLII"):
        record.select(["V5"])
    spellings = ["Lead I (Einthoven)", "ECG aVF", "AVR", "CS 1-2"]
    assert list(map(standard_name, spellings)) == ["I", "aVF", "aVR", "CS 1-2"]


def test_a_part_of_a_record_carries_its_marks():
    record = Record(np.arange(100), 10, marks=Segments(["a", "b", "c"], [1, 4, 8], [2, 5, 9]))
    part = Record.load(record, 3, 7)
    assert part.signal[[0, -1], 0].tolist() == [30, 69]
    assert (part.marks.label.tolist(), part.marks.onset.tolist()) == (["b"], [1])


def test_segments_must_be_in_order_and_of_one_length():
    for columns in ((["P"], 2, 1), (["P", "T"], [1, 2, 3])):
        with pytest.raises(InputError):
            Segments(*columns)


def test_views_change_what_is_read_and_not_the_source():
    record = Record(np.ones((10, 2)), 10, ["a", "b"])
    blanked = Blanked(record, Segments("3", 0.2, 0.5, lead="b")).samples(3, 7)
    assert np.isnan(blanked).T.tolist() == [[False] * 4, [True, True, False, False]]
    assert np.isnan(Columns(record, [None, 0]).samples(0, 1)).tolist() == [[True, False]]
    assert (record.signal == 1).all()


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(ZeroDivisionError), atomic_path(tmp_path / "a") as scratch:
        scratch.write_text("new")
        raise ZeroDivisionError
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a", "old")]


def test_csv_text_is_no_formula(tmp_path):
    table = pd.DataFrame({"lead": ["=1+1", "II"], "x": [-1.5, np.nan], "ok": [True, False]})
    write_csv(tmp_path / "t.csv", table)
    assert (tmp_path / "t.csv").read_text() == "lead,x,ok\n'=1+1,-1.5,true\nII,,false\n"
