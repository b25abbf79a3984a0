"""The scorer of episodes, on answers whose errors are known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import f1_score

from ecgjax import Record, Segments
from ecgjax.evaluation import Case, broken_definitions, episodes


def case_of(marks, seconds=10, patient="a"):
    return Case(Record(np.zeros(100 * seconds), 100), marks, patient)


def tiling(names, edges):
    return Segments(names, edges[:-1], edges[1:])


def broken(names, edges, times, types):
    table = {"onset_s": edges[:-1], "offset_s": edges[1:], "rhythm": names.split()}
    return broken_definitions(table, {"time_s": times, "type": [own.strip() for own in types]})


@pytest.mark.parametrize(
    ("names", "edges", "times", "types", "faults"),
    [
        ("SR VT SR", [0, 1.5, 3.2, 5], [1, 2, 2.5, 3, 4], "NVVVN", []),
        ("SR VT", [0, 1.5, 5], [1, 2], "NV", ["VT at 1.5 s: fewer than 3 beats"]),
        ("VT", [0, 5], [1, 1.5, 2, 2.5], "VVVN", ["VT at 0.0 s: it holds N beats"]),
        ("IVR", [0, 5], [1, 1.5, 2], "VVV", ["IVR at 0.0 s: at 120.0 /min"]),
        # The time across a beat in unusable signal is no interval.
        ("VT", [0, 9], [1, 1.5, 4, 7, 7.5], "VV VV", []),
        ("AF", [0, 5], [1, 2, 2.5, 3], "NVVV", ["V run at 2.0 s: within AF"]),
        ("SR", [0, 5], [1, 2, 2.5, 3, 4], "VV VN", []),
        ("SR PAUSE PAUSE SR", [0, 1, 4, 7, 9], [1.0004, 4, 6.9996], "NNN", []),
        ("SR PAUSE SR", [0, 1, 7, 9], [1, 4, 7], "N N", ["PAUSE at 1.0 s: it holds a beat"]),
        ("SR PAUSE SR", [0, 1, 3, 9], [1, 3], "NN", ["PAUSE at 1.0 s: shorter than 2.5 s"]),
        ("VF NOISE", [0, 2, 9], [], "", ["VF at 0.0 s: shorter than 3 s"]),
    ],
)
def test_definitions(names, edges, times, types, faults):
    assert broken(names, edges, times, types) == faults


def test_seconds_score_as_scikit_learn_has_them():
    # MIT-BIH's names are understood, a wave is no rhythm, and the last second has no reference.
    rhythms, wave = tiling(["N", "AFIB", "VT"], [0, 4, 7, 9]), Segments("T", 9, 10)
    case = case_of(Segments.concatenate([rhythms, wave]))
    table = episodes.second_table(
        [case], [tiling(["ST", "AFL", "uncertain", "VT"], [0, 3, 6, 8, 10])]
    )
    expected = f1_score(list("ssssaaavv"), list("sssaaa??v"), labels=list("sav"), average=None)
    assert table["class"].tolist() == ["sinus", "AF or flutter", "VT", "macro"]
    assert_allclose(table["f1"], [*expected, expected.mean()])


def test_vf_goes_on_under_noise_and_a_mild_name_is_counted():
    truth = Segments(["VF", "NOISE", "VT", "NOISE"], [0, 1, 4, 5], [4, 3, 6, 6])
    found = tiling(["VT", "AF", "NOISE", "VF", "SR", "VT"], [0, 1, 2, 3, 5, 9, 10])
    table = episodes.ventricular_table([case_of(truth)], [found]).set_index("question")["value"]
    assert table.to_dict() == {
        "VF seconds called VF or VT": 2 / 4,
        "VF seconds given a mild name": 1 / 4,
        "VF seconds called noise or uncertain": 1 / 4,
        "VT seconds called VT or VF": 1 / 2,
        "VT seconds outside noise called VT or VF": 1,
        "other seconds called VT or VF": 1 / 4,
        "seconds outside VF called VF": 1 / 6,
    }


def test_time_renamed_by_a_later_start():
    whole, later = tiling(["SR", "AF"], [0, 6, 10]), tiling(["SR", "AF"], [0, 3.5, 7])
    assert_allclose(episodes.renamed_seconds(whole, later, 3), [0.5, 7])


def test_calibration_counts_episodes_by_their_probability():
    found = pd.DataFrame(
        [(0, 4, "SB", 0.99), (4, 7, "AF", 0.6), (7, 8, "VT", 0.7), (8, 9, "NOISE", np.nan)],
        columns=["onset_s", "offset_s", "rhythm", "probability"],
    )
    table = episodes.calibration_table([case_of(tiling(["SR", "AF"], [0, 5, 9]))], [found])
    assert table["probability"].tolist() == ["0.5 to 0.8", "0.95 to 1", "all"]
    assert_allclose(table[["mean", "n", "right"]][:2], [[0.65, 2, 0.5], [0.99, 1, 1]])
