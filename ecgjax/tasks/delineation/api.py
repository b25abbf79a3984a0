"""`ecgjax.delineate`."""

from ecgjax.inference.inputs import surface_ecg
from ecgjax.inference.model import Model
from ecgjax.record import Recording
from ecgjax.tasks.delineation.prediction import find_waves
from ecgjax.tasks.delineation.result import Delineation
from ecgjax.tasks.quality.api import quality
from ecgjax.tasks.registry import ModelLike, model_for


def delineate(
    record: Recording, *, model: ModelLike = None, grade: bool | Model = True
) -> Delineation:
    """Find the P, QRS and T waves in every lead, and measure each beat.

    Any leads, polarity, gain and length will do. `model` is a run's folder or a model file, in
    place of the shipped weights. With `grade`, beats in unusable signal are flagged, and left out
    of the summary; give a quality model of your own to have it do the grading.

    >>> from ecgjax.simulate import simulate_ecg
    >>> result = delineate(simulate_ecg(0, rate=60))
    >>> round(result.summary()["heart_rate_bpm"])
    60
    """
    record = surface_ecg(record)
    waves, gaps = find_waves(model_for("delineation", model), record)
    grades = quality(record, model=grade if isinstance(grade, Model) else None) if grade else None
    return Delineation(record, waves, gaps, grades)
