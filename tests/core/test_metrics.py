import jax
import numpy as np
import optax
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from sklearn import metrics

from ecgjax.losses import binary_cross_entropy, partial_label_loss
from ecgjax.metrics.bootstrap import with_intervals
from ecgjax.metrics.calibration import fit_sharpness, sharpened
from ecgjax.metrics.classification import auroc, class_scores, confusion_matrix
from ecgjax.metrics.matching import match_events

RNG = np.random.default_rng(0)
TIMES = st.lists(st.integers(0, 40), max_size=12)


@given(TIMES, TIMES)
def test_matching_is_one_to_one_within_tolerance_and_leaves_no_pair(truth, found):
    pairs = match_events([*truth, np.nan], [*found, np.nan], 3)
    assert len(set(pairs.reference)) == len(set(pairs.predicted)) == len(pairs.errors)
    assert [found[j] - truth[i] for i, j in zip(*pairs[:2], strict=True)] == pairs.errors.tolist()
    assert np.all(np.abs(pairs.errors) <= 3)
    left = np.subtract.outer(np.delete(truth, pairs.reference), np.delete(found, pairs.predicted))
    assert np.all(np.abs(left) > 3)


def test_the_nearest_pair_wins():
    assert match_events([1.0, 1.2], [1.15], 0.2).reference.tolist() == [1]


def test_class_scores_are_scikit_learns():
    truth, said = RNG.integers(4, size=(2, 300))
    scores = class_scores(confusion_matrix(truth, said, 4))
    expected = metrics.precision_recall_fscore_support(truth, said, average=None)[:3]
    assert_allclose([scores["ppv"], scores["se"], scores["f1"]], expected)
    assert auroc(truth > 1, truth + 2 * said) == pytest.approx(
        metrics.roc_auc_score(truth > 1, truth + 2 * said)
    )


def test_the_bootstrap_resamples_patients_and_agrees_with_scipy():
    values = RNG.normal(size=60)
    repeated = np.repeat(values, 10)
    result = with_intervals(lambda rows: {"m": repeated[rows].mean()}, np.repeat(np.arange(60), 10))
    expected = stats.bootstrap((values,), np.mean, method="percentile", random_state=0)
    assert_allclose([result["m_low"], result["m_high"]], expected.confidence_interval, atol=0.04)


def test_calibration_undoes_overconfidence():
    true = RNG.dirichlet(np.ones(3), 4000)
    outcomes = RNG.multinomial(1, true).astype(bool)
    assert fit_sharpness(sharpened(true, 1.6), outcomes) == pytest.approx(1 / 1.6, abs=0.05)


def test_losses_under_jit_and_vmap():
    logits, labels = jax.numpy.asarray(RNG.normal(size=(5, 4))), RNG.integers(4, size=5)
    loss = jax.jit(jax.vmap(partial_label_loss))
    expected = optax.softmax_cross_entropy_with_integer_labels(logits, labels)
    assert_allclose(loss(logits, np.eye(4, dtype=bool)[labels]), expected, 1e-5)
    assert_allclose(loss(logits, np.ones((5, 4), bool)), 0, atol=1e-6)
    half = jax.jit(jax.vmap(binary_cross_entropy))(np.zeros(2), np.array([0.0, 1.0]))
    assert_allclose(half, np.log(2), 1e-6)
