"""The contrastive loss on the encoder's P head."""

import jax
import numpy as np
import pytest

import ecgjax
from ecgjax.recipes.encoder.labelled import OUTSIDE_P, WITHIN_P
from ecgjax.theses.pwaves.encoder_head import _region_classes
from ecgjax.training.examples import training_batch
from ecgjax.training.steps import first_variables


def test_a_region_is_p_if_any_sample_is_and_background_only_if_all_are():
    bits = np.full((1, 9 * 8), OUTSIDE_P, np.uint8)
    bits[0, 20], bits[0, 60] = WITHIN_P, WITHIN_P | OUTSIDE_P
    # Regions are frames 0-2, 2-4, 4-6 and 6-8, of eight samples each.
    assert _region_classes(jax.numpy.asarray(bits)).tolist() == [[1, 1, 0, -1]]


@pytest.mark.slow
def test_it_starts_as_the_shipped_encoder_and_answers_as_that_does():
    small = {"data": ["simulated"], "simulated_records": 4, "made_strips": 8}
    recipe, shipped = ecgjax.get_recipe("encoder-sim", **small), ecgjax.load_model("encoder")
    batch = training_batch(recipe.load_data().train, 0, 0, 2)
    variables = first_variables(recipe.program(), 0, batch)
    assert set(variables["params"]) - set(shipped.variables["params"]) == {"hidden", "projection"}
    ours = jax.jit(recipe.network().apply)(variables, batch["signal"])
    theirs = jax.jit(shipped.design.network().apply)(shipped.variables, batch["signal"])
    np.testing.assert_allclose(ours.p_waves, theirs.p_waves, atol=1e-4)
