"""From a classifier's outputs to calibrated probabilities over time."""

from typing import NamedTuple

import numpy as np

from ecgjax.inference.model import Model
from ecgjax.metrics.calibration import sharpened


class Windows(NamedTuple):
    start: np.ndarray
    end: np.ndarray
    seconds: np.ndarray
    """How much of each had usable signal."""
    probabilities: np.ndarray
    """Of each class, and last of none of them."""


def calibrated(model: Model, probabilities: np.ndarray) -> np.ndarray:
    return (
        probabilities
        if model.design.several_labels
        else sharpened(probabilities, model.facts["sharpness"])
    )
