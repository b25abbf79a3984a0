"""The verbs. Each returns one step of a new reading, with a person's corrections."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, overload

from ecgjax.errors import InputError
from ecgjax.inference.model import Model
from ecgjax.pipeline.corrections.marks import MarksLike, corrections_of
from ecgjax.pipeline.corrections.reading import corrected, corrected_readings
from ecgjax.pipeline.models import ModelLike, model_for
from ecgjax.pipeline.reading import Reading
from ecgjax.pipeline.results.atrial import AtrialActivity
from ecgjax.pipeline.results.delineation import Delineation
from ecgjax.pipeline.results.pwaves import PWaves
from ecgjax.pipeline.results.quality import Quality
from ecgjax.pipeline.results.rhythm import Rhythm
from ecgjax.record import Recording


@overload
def delineate(
    record: Recording,
    *,
    model: ModelLike = None,
    grade: bool | Model = True,
    marks: MarksLike = True,
) -> Delineation: ...
@overload
def delineate(
    record: list[Any],
    *,
    model: ModelLike = None,
    grade: bool | Model = True,
    marks: MarksLike = True,
) -> list[Delineation]: ...
def delineate(
    record: Recording | list[Recording],
    *,
    model: ModelLike = None,
    grade: bool | Model = True,
    marks: MarksLike = True,
) -> Delineation | list[Delineation]:
    """Find the P, QRS and T waves in every lead, and give each beat its intervals, type and rhythm.

    Any leads, polarity, gain and length will do. `model` is a run's folder, a model file or a
    folder of `ecgjax weights`, in place of the shipped models. With `grade`, beats in unusable
    signal are flagged, and left out of the summary; give a quality model of your own to have it do
    the grading.

    A list of records gives a list of results, and short ones share batches.

    A person's `marks` overrule the models, as in `analyze`.

    >>> from ecgjax.simulate import simulate_ecg
    >>> result = delineate(simulate_ecg(0, rate=60))
    >>> round(result.summary()["heart_rate_bpm"])
    60
    """
    models = {"quality": grade if isinstance(grade, Model) else None, "delineation": model}
    results = [own.waves for own in corrected_readings(record, models, marks, graded=bool(grade))]
    return results if isinstance(record, list) else results[0]


@overload
def quality(
    record: Recording,
    *,
    model: ModelLike = None,
    thresholds: Sequence[float] | None = None,
    stride: float | None = None,
    clean: bool | None = None,
    marks: MarksLike = True,
) -> Quality: ...
@overload
def quality(
    record: list[Any],
    *,
    model: ModelLike = None,
    thresholds: Sequence[float] | None = None,
    stride: float | None = None,
    clean: bool | None = None,
    marks: MarksLike = True,
) -> list[Quality]: ...
def quality(
    record: Recording | list[Recording],
    *,
    model: ModelLike = None,
    thresholds: Sequence[float] | None = None,
    stride: float | None = None,
    clean: bool | None = None,
    marks: MarksLike = True,
) -> Quality | list[Quality]:
    """Grade every moment of every lead: 1 all waves readable, 2 only the QRS, 3 unusable.

    `thresholds` are the two scores from which grades 2 and 3 start. `stride`, in seconds, and
    `clean` are for the window models. Each is the model's own unless given. A list of records
    gives a list of results.

    A person's `marks` overrule the models, as in `analyze`.

    >>> from ecgjax.simulate import simulate_ecg
    >>> quality(simulate_ecg(0, rhythm="fibrillation")).usable
    True
    """
    grader = model_for("quality", model)
    given = {"stride_s": stride, "clean": clean}
    options = {name: value for name, value in given.items() if value is not None}
    if not all(hasattr(grader.design, name) for name in options):
        raise InputError("this model scores every sample; stride and clean are for a window model")
    if options:
        grader = replace(grader, design=replace(grader.design, **options))
    if thresholds is not None:
        grader = replace(grader, facts=grader.facts | {"thresholds": thresholds})
    results = [own.quality for own in corrected_readings(record, {"quality": grader}, marks)]
    return results if isinstance(record, list) else results[0]


@overload
def classify(record: Recording, *, model: ModelLike = None, marks: MarksLike = True) -> Rhythm: ...
@overload
def classify(
    record: list[Any], *, model: ModelLike = None, marks: MarksLike = True
) -> list[Rhythm]: ...
def classify(
    record: Recording | list[Recording], *, model: ModelLike = None, marks: MarksLike = True
) -> Rhythm | list[Rhythm]:
    """Name the prevailing rhythm and each episode, from any leads, rate and length.

    Each episode fits its definition in `ecgjax.labels.RHYTHMS`, and what fits none is `uncertain`.
    Where that may be VF or asystole, the episode's note says so.

    A list of records gives a list of results, and short ones share batches.

    A person's `marks` overrule the models, as in `analyze`.

    >>> from ecgjax.simulate import simulate_ecg
    >>> classify(simulate_ecg(0, rhythm="bradycardia")).label
    'SB'
    """
    results = [reading.rhythm for reading in corrected_readings(record, {"rhythm": model}, marks)]
    return results if isinstance(record, list) else results[0]


@overload
def pwaves(record: Recording, *, model: ModelLike = None, marks: MarksLike = True) -> PWaves: ...
@overload
def pwaves(
    record: list[Any], *, model: ModelLike = None, marks: MarksLike = True
) -> list[PWaves]: ...
def pwaves(
    record: Recording | list[Recording], *, model: ModelLike = None, marks: MarksLike = True
) -> PWaves | list[PWaves]:
    """Find P waves, also within QRS and T. Any leads will do.

    None is reported where no lead is usable, or within ventricular fibrillation.
    A list of records gives a list of results, and short ones share batches.

    A person's `marks` overrule the models, as in `analyze`.

    >>> from ecgjax.simulate import simulate_ecg
    >>> len(pwaves(simulate_ecg(0, rhythm="fibrillation")).waves)
    0
    """
    results = [reading.pwaves for reading in corrected_readings(record, {"pwave": model}, marks)]
    return results if isinstance(record, list) else results[0]


def atrial(
    record: Recording,
    *,
    leads: Sequence[str] | None = None,
    model: ModelLike = None,
    marks: MarksLike = True,
) -> AtrialActivity:
    """Find atrial beats and fibrillation in coronary-sinus bipoles, of which any number will do.

    They are found by name, unless `leads` names them, from the catheter's tip. The shipped model
    was trained on simulation, and is not validated on annotated patients.

    A person's `marks` overrule the models, as in `analyze`.

    >>> from ecgjax.simulate import simulate_electrogram
    >>> atrial(simulate_electrogram(0, rhythm="avnrt")).summary()["direction"]
    'proximal to distal'
    """
    alone = Reading(record, {"electrogram": model}, atrial_leads=leads)
    return corrected(alone, corrections_of(record, marks)).atrial
