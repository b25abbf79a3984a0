"""Scores, and their uncertainty."""

from ecgjax.metrics.bootstrap import with_intervals
from ecgjax.metrics.calibration import calibration_error
from ecgjax.metrics.classification import auroc, class_scores, confusion_matrix, detection_scores
from ecgjax.metrics.matching import match_events

__all__ = [
    "auroc",
    "calibration_error",
    "class_scores",
    "confusion_matrix",
    "detection_scores",
    "match_events",
    "with_intervals",
]
