"""Scores of class labels. They equal scikit-learn's, but are quick enough to be bootstrapped."""

import numpy as np
from numpy.typing import ArrayLike


def confusion_matrix(truth: "ArrayLike", predicted: "ArrayLike", classes: int) -> np.ndarray:
    """Counts with the true class in rows."""
    pairs = np.ravel(truth).astype(int) * classes + np.ravel(predicted).astype(int)
    return np.bincount(pairs, minlength=classes**2).reshape(classes, classes)


def detection_scores(
    hits: "ArrayLike", true: "ArrayLike", found: "ArrayLike"
) -> dict[str, np.ndarray]:
    """Sensitivity, positive predictive value and F1; NaN where there is nothing to divide by."""
    with np.errstate(divide="ignore", invalid="ignore"):
        f1 = 2 * np.divide(hits, np.add(true, found))
        return {"se": np.divide(hits, true), "ppv": np.divide(hits, found), "f1": f1}


def class_scores(confusion: np.ndarray) -> dict[str, np.ndarray]:
    """Each class against the rest: `se`, `ppv`, `f1` and `accuracy`."""
    hits, true, found = np.diag(confusion), confusion.sum(1), confusion.sum(0)
    accuracy = 1 - (true + found - 2 * hits) / max(confusion.sum(), 1)
    return detection_scores(hits, true, found) | {"accuracy": accuracy}


def auroc(positive: "ArrayLike", score: "ArrayLike") -> float:
    """The chance that a positive scores above a negative; NaN unless both are present."""
    is_positive, scores = np.asarray(positive, bool), np.asarray(score)
    negatives, positives = np.sort(scores[~is_positive]), scores[is_positive]
    if not len(negatives) or not len(positives):
        return np.nan
    below = np.searchsorted(negatives, positives, "left") + np.searchsorted(
        negatives, positives, "right"
    )
    return float(below.mean() / (2 * len(negatives)))
