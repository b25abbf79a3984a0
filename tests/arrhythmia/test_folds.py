"""The sequence model's members, each of which is kept from one fold of the patients."""

import jax
import numpy as np

import ecgjax
from ecgjax.pipeline.features.table import feature_names
from ecgjax.recipes.sequence.folds import cross_validated_tables, fold_of, member_of


def test_a_member_learns_nothing_from_the_patients_of_its_fold():
    recipe, rng = (
        ecgjax.get_recipe("sequence", width=4, dilations=[1], members=3),
        np.random.default_rng(0),
    )
    batch = {
        "features": jax.numpy.asarray(rng.normal(size=(2, 8, len(feature_names())))),
        "types": np.eye(4, dtype=bool)[rng.integers(4, size=(2, 8))],
        "rhythms": np.eye(11, dtype=bool)[rng.integers(11, size=(2, 8))],
        "fold": np.array([1, 1]),
    }

    def loss(variables):
        return recipe.loss(lambda x: recipe.network().apply(variables, x), batch)[
            "loss"
        ].total.sum()

    gradients = jax.jit(lambda key: jax.grad(loss)(recipe.initialize(key, batch)))(
        jax.random.key(0)
    )
    moves = [
        any(leaf.any() for leaf in jax.tree.leaves(own)) for own in gradients["params"].values()
    ]
    assert moves == [True, False, True]


def test_patients_are_spread_over_the_folds_and_made_strips_are_in_none():
    counts = np.bincount([fold_of(f"svdb/{number}", 4) for number in range(800, 900)])
    assert len(counts) == 4 and counts.min() > 15
    assert fold_of("", 4) == fold_of("svdb/800", 1) == -1


def test_a_member_by_itself_answers_as_it_does_within_the_model():
    model = ecgjax.load_model("sequence")
    features = np.random.default_rng(0).normal(size=(1, 16, len(feature_names()))).astype("f4")
    alone, together = (
        jax.jit(own.design.network().apply)(own.variables, features)[0]
        for own in (member_of(model, 2), model)
    )
    np.testing.assert_allclose(alone[:, :, 0], together[:, :, 2], atol=1e-4)


def test_cross_validation_scores_training_and_validation_patients_alone(
    real_data, tmp_path, monkeypatch
):
    (tmp_path / "cudb").symlink_to(real_data / "cudb")
    monkeypatch.setenv("ECGJAX_DATA", str(tmp_path))
    table = cross_validated_tables(ecgjax.load_model("sequence"))["ventricular"]
    entries = ecgjax.datasets.get_corpus("cudb").entries()
    assert table["patients"].max() == sum(own.split != "test" for own in entries)
