"""The probability that is stated of an episode: its last correction, and the fit of that."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logit

from ecgjax.labels import RECORD_RHYTHMS
from ecgjax.pipeline.confidence import calibrated
from ecgjax.pipeline.episodes import Tiles
from ecgjax.recipes.sequence.calibration import calibration_of

NO_V_BEATS = np.empty(0), np.empty(0)


def episodes_of(names, own, seconds=10.0):
    """Each episode has two tiles with the probabilities in `own`. The rest speaks for flutter."""
    own, names = np.array(own, float), np.repeat(names, 2)
    classes = np.where(names == "BIGEMINY", "SR", names)
    probabilities = np.zeros((len(names), len(RECORD_RHYTHMS) + 1))
    probabilities[:, RECORD_RHYTHMS.index("AFL")] = 1 - own.ravel()
    probabilities[range(len(names)), [RECORD_RHYTHMS.index(name) for name in classes]] = own.ravel()
    edges, is_first = np.arange(len(names) + 1) * seconds / 2, np.arange(len(names)) % 2 == 0
    table = pd.DataFrame({"probability": own.mean(1)})
    return Tiles(edges, names, classes, probabilities, is_first), table


def test_an_episode_and_its_beats_get_the_same_final_probability():
    calibration = {"AF": [0.5, -1.0, 0.3], "SR": [0, 2.0, 0]}
    given = episodes_of(["AF", "SR", "VT"], [[0.9, 0.7], [0.6, 0.8], [0.5, 0.9]], seconds=20)
    tiles, table = calibrated(*given, *NO_V_BEATS, calibration)
    expected = expit([1.5 * logit(0.8) - 1 + 0.3 * np.log(2), logit(0.7) + 2, logit(0.7)])
    assert_allclose(table["probability"], expected)
    own = tiles.probabilities[range(6), [RECORD_RHYTHMS.index(name) for name in tiles.names]]
    assert_allclose(own.reshape(3, 2).mean(1), expected)
    assert_allclose(tiles.probabilities.sum(1), 1)
    assert own[0] > own[1] and own[2] < own[3], "the beats keep their order"


def test_what_a_person_is_sure_of_stays_sure():
    tiles, table = calibrated(*episodes_of(["AF"], [[1, 1]]), *NO_V_BEATS, {"AF": [-0.5, -3, 0]})
    assert table["probability"].tolist() == [1] and tiles.probabilities.max(1).tolist() == [1, 1]


def test_bigeminy_is_no_likelier_than_that_its_beats_are_ventricular():
    given = episodes_of(["SR", "BIGEMINY"], [[0.9, 0.9], [0.9, 0.9]])
    v_beats = np.array([3.0, 12, 14, 16]), np.array([0.1, 0.5, 0.6, 0.7])
    tiles, table = calibrated(*given, *v_beats, {})
    assert_allclose(table["probability"], [0.9, 0.9 * 0.6])
    assert_allclose(tiles.probabilities[:, RECORD_RHYTHMS.index("SR")], 0.9)


def test_the_fit_finds_how_probabilities_were_distorted():
    rng, count = np.random.default_rng(0), 20000
    names, seconds = rng.choice(["AF", "SB", "ST"], count), rng.uniform(1, 60, count)
    stated = rng.uniform(0.3, 0.99, count)
    true = 0.7 * logit(stated) + np.where(names == "AF", -1 + 0.5 * np.log(seconds / 10), 0.4)
    columns = {"rhythm": names, "onset_s": 0.0, "offset_s": seconds, "probability": stated}
    columns |= {"right": rng.random(count) < expit(true), "patient": np.arange(count)}
    found = calibration_of(pd.DataFrame(columns))
    assert set(found) == {"AF", "SR", "SB", "ST"}
    assert found["AF"] == pytest.approx([-0.3, -1, 0.5], abs=0.12)
    assert found["SR"] == pytest.approx([-0.3, 0.4, 0], abs=0.12)
