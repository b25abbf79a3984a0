"""`ecgjax.delineate`."""

from typing import Any, overload

from ecgjax.inference.model import Model
from ecgjax.record import Recording
from ecgjax.tasks.delineation.result import Delineation
from ecgjax.tasks.reading import readings
from ecgjax.tasks.registry import ModelLike


@overload
def delineate(
    record: Recording, *, model: ModelLike = None, grade: bool | Model = True
) -> Delineation: ...
@overload
def delineate(
    record: list[Any], *, model: ModelLike = None, grade: bool | Model = True
) -> list[Delineation]: ...
def delineate(record: Any, *, model: ModelLike = None, grade: bool | Model = True) -> Any:
    """Find the P, QRS and T waves in every lead, and measure each beat.

    Any leads, polarity, gain and length will do. `model` is a run's folder or a model file, in
    place of the shipped weights. With `grade`, beats in unusable signal are flagged, and left out
    of the summary; give a quality model of your own to have it do the grading.

    A list of records gives a list of results, and short ones share batches.

    >>> from ecgjax.simulate import simulate_ecg
    >>> result = delineate(simulate_ecg(0, rate=60))
    >>> round(result.summary()["heart_rate_bpm"])
    60
    """
    models = {"delineation": model, "quality": grade if isinstance(grade, Model) else None}
    results = [own.waves for own in readings(record, models, graded=bool(grade))]
    return results if isinstance(record, list) else results[0]
