"""Whether stated probabilities come true as often as they say, and making them do so."""

import numpy as np


def sharpened(probabilities: np.ndarray, sharpness: float) -> np.ndarray:
    """Temperature scaling (Guo et al. 2017), with `sharpness` as 1 / temperature."""
    raised = np.maximum(probabilities.astype(float), 1e-12) ** sharpness
    return raised / raised.sum(-1, keepdims=True)


def fit_sharpness(probabilities: np.ndarray, allowed: np.ndarray) -> float:
    """The value from 0.5 to 2 under which the allowed classes are likeliest."""
    from scipy.optimize import minimize_scalar

    def loss(sharpness: float) -> float:
        return -np.log((sharpened(probabilities, sharpness) * allowed).sum(-1)).mean()

    return round(float(minimize_scalar(loss, bounds=(0.5, 2), method="bounded").x), 3)


def calibration_error(right: np.ndarray, confidence: np.ndarray, bins: int = 10) -> float:
    """The expected calibration error: the gap between confidence and accuracy, over equal bins.

    >>> calibration_error(np.array([True, False]), np.array([0.75, 0.75]))
    0.25
    """
    index = np.minimum(confidence * bins, bins - 1).astype(int)
    return float(np.abs(np.bincount(index, confidence - right)).sum() / len(right))
