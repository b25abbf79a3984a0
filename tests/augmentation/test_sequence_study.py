"""Generated blocks for the sequence model."""

import numpy as np
import pytest
from sklearn.metrics import f1_score

import ecgjax
from ecgjax.evaluation.episodes import PATCH_CLASSES
from ecgjax.labels import LEARNT_RHYTHMS
from ecgjax.theses.augmentation import sequence_study

BLOCKS = np.isin(LEARNT_RHYTHMS, ["AVB2", "AVB3"])


@pytest.mark.slow
@pytest.mark.parametrize("blocks", ["thesis", "natural", "composed"])
def test_an_arm_adds_slow_beats_that_are_labelled_as_block_and_nothing_else(blocks):
    recipe = ecgjax.get_recipe("augmentation-sequence", data=["simulated"], blocks="none")
    shared, _ = recipe._read("train", 80)
    every, _ = ecgjax.get_recipe(recipe.name, data=recipe.data, blocks=blocks)._read("train", 80)
    added = every[len(shared) :]
    assert all(one is other for one, other in zip(shared, every, strict=False)) and len(added) >= 3
    assert all(own.rhythms[:, BLOCKS].any() and len(own.features) < 45 for own in added)
    composed = [own for own in shared if own.source == "composed"]
    assert composed and not any(
        (own.rhythms == BLOCKS & own.rhythms).all(1).any() for own in composed
    )


@pytest.mark.parametrize("blocks", [("AVB2",), ("AVB2", "AVB3")])
def test_the_f1_of_blocks_is_scikit_learn_s(blocks):
    size, rng = len(PATCH_CLASSES) + 1, np.random.default_rng(0)
    true, said = rng.integers(size, size=(2, 500))
    confusions = np.zeros((1, 2, size, size))
    np.add.at(confusions, (0, np.arange(500) % 2, true, said), 1)
    rows = [PATCH_CLASSES.index(name) for name in blocks]
    score = sequence_study._f1(sequence_study._counts(confusions, blocks), [0], [0, 1])["f1"]
    assert score == pytest.approx(f1_score(np.isin(true, rows), np.isin(said, rows)))
