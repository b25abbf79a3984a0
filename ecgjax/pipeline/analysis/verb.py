"""`ecgjax.analyze`."""

from functools import partial
from typing import Any, overload

from ecgjax.errors import InputError
from ecgjax.inference.model import Model
from ecgjax.leads import coronary_sinus, is_intracardiac
from ecgjax.pipeline.analysis.result import Analysis
from ecgjax.pipeline.corrections.marks import Corrections, MarksLike, corrections_of
from ecgjax.pipeline.corrections.reading import CorrectedReading, corrected, corrected_readings
from ecgjax.pipeline.models import ModelLike, models_of
from ecgjax.pipeline.reading import Reading
from ecgjax.record import Recording
from ecgjax.segments import Segments

_TASKS = (
    "encoder",
    "sequence",
    "delineation",
    "quality",
    "beats",
    "rhythm",
    "pwave",
    "electrogram",
)


@overload
def analyze(record: Recording, *, model: ModelLike = None, marks: MarksLike = True) -> Analysis: ...
@overload
def analyze(
    record: list[Any], *, model: ModelLike = None, marks: MarksLike = True
) -> list[Analysis]: ...
def analyze(
    record: Recording | list[Recording], *, model: ModelLike = None, marks: MarksLike = True
) -> Analysis | list[Analysis]:
    """All that applies: waves, quality, rhythm and P waves from the surface leads, and atrial
    activity from coronary-sinus channels. `model` is one model, or a set of `ecgjax weights`.

    A person's marks in the record's `NAME.marks.json` overrule the models. `marks` may be False
    for the models alone, the path of another such file, or `Segments` to lay over the saved ones.

    A list of records gives a list of results, and short ones share batches.

    >>> from ecgjax.simulate import simulate_ecg
    >>> analyze(simulate_ecg(0, rate=70)).to_dict()["rhythm"]["label"]
    'SR'
    """
    results = [_analysis(reading) for reading in corrected_readings(record, _by_task(model), marks)]
    return results if isinstance(record, list) else results[0]


def _analysis(reading: Reading) -> Analysis:
    record = reading.record
    notes: list[str] = []
    has_surface, activity = not all(map(is_intracardiac, record.leads)), None
    if coronary_sinus(record.leads) or not has_surface:
        try:
            activity = reading.atrial
        except InputError as error:
            if not has_surface:
                raise
            notes.append(f"no atrial activity was looked for: {error}")
    checked: Any = {"corrections": None, "_again": partial(_again, reading)}
    if isinstance(reading, CorrectedReading):
        tally = reading.tally if has_surface else {}
        checked["corrections"] = tally | (
            {"atrial": reading.activations.counts} if activity else {}
        )
        notes += activity.notes if activity else ()
    waves = reading.waves if has_surface else None
    # Only now, since a checksum fails when the last sample has been read.
    notes[:0] = getattr(record, "notes", ())
    if not has_surface:
        return Analysis(record, None, None, None, activity, tuple(notes), **checked)
    return Analysis(
        record,
        waves,
        reading.rhythm,
        reading.pwaves,
        activity,
        tuple(notes),
        reading.signal,
        reading.doubts,
        **checked,
    )


def _again(reading: Reading, marks: MarksLike) -> Analysis:
    """`Analysis.corrected`."""
    alone, so_far = reading, Corrections()
    if isinstance(reading, CorrectedReading):
        alone, so_far = reading.alone, reading.corrections
    if isinstance(marks, Segments):
        return _analysis(corrected(alone, so_far.with_marks(marks)))
    return _analysis(corrected(alone, corrections_of(alone.record, marks)))


def _by_task(source: ModelLike) -> dict[str, Model]:
    models = models_of(source)
    for task in set(models) - set(_TASKS):
        raise InputError(
            f"a {task} model has no part in an analysis; give one for {', '.join(_TASKS)}"
        )
    return models
