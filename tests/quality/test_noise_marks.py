"""The grades that come from people's noise marks, and the LSTM's variants."""

import jax
import numpy as np
import pytest
import wfdb

import ecgjax
from ecgjax.datasets.entry import Entry
from ecgjax.errors import InputError
from ecgjax.record import Record
from ecgjax.segments import Segments
from ecgjax.theses import quality
from ecgjax.theses.quality.noise_marks import _strips_of


def test_each_lead_gets_its_own_grades_and_as_many_clean_strips_as_noisy_ones():
    record = Record(np.zeros((250 * 1024, 2)), 250, ["MLII", "V1"])
    record.marks = Segments(["noisy", "unreadable"], [0, 61.44], [61.44, 81.92], lead="V1")
    record.entry = Entry("100", None, "100")
    grades = [own.max() for _, own in _strips_of("mitdb", record, np.random.default_rng(0))]
    assert grades[:5] == [1] * 5 and sorted(grades[5:]) == [1] * 8 + [2] * 6 + [3] * 2


def test_the_patients_with_noise_are_those_in_whose_files_wfdb_finds_it(real_data):
    recipe = ecgjax.get_recipe("quality-cnn2s", data=[quality.NOISE_MARKS])
    graded = quality.graded_records(recipe, "val")
    noisy = {own.patient for own in graded if own.patient[:4] == "svdb" and own.grades.max() > 1}
    expected = set()
    for entry in ecgjax.datasets.get_corpus("svdb").entries("val"):
        marks = wfdb.rdann(str(entry.path.with_suffix("")), "atr")
        if marks.subtype[np.array(marks.symbol) == "~"].any():
            expected.add(f"svdb/{entry.patient}")
    assert noisy == expected != set()
    minutes = quality.grade_minutes(graded).set_index("data")
    assert minutes.loc["cinc2017", "grade_3"] > 0 == minutes.loc["cinc2017", "grade_1"]


def test_only_a_pooled_lstm_s_score_is_sure_to_depend_on_the_window_s_start():
    def effect(**change):
        network = ecgjax.get_recipe("quality-lstm2s", units=[4], dense=[], **change).network()
        windows = np.zeros((2, 500, 1), "f4")
        windows[1, :20] = 5
        variables = jax.jit(network.init)(jax.random.key(0), windows)
        variables["params"]["Dense_0"]["kernel"] += 1
        return abs(np.diff(jax.jit(network.apply)(variables, windows)).item())

    assert effect() < 0.01 * effect(pooled=True)
    with pytest.raises(InputError, match="divides"):
        ecgjax.get_recipe("quality-lstm2s", samples_a_step=7)
