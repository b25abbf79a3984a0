"""`ecgjax.quality`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, overload

from ecgjax.errors import InputError
from ecgjax.inference.inputs import surface_ecgs
from ecgjax.record import Recording
from ecgjax.tasks.quality.decoding import Verdict, checked_thresholds
from ecgjax.tasks.quality.prediction import all_frame_scores
from ecgjax.tasks.quality.result import Quality
from ecgjax.tasks.registry import ModelLike, model_for


@overload
def quality(
    record: Recording,
    *,
    model: ModelLike = None,
    thresholds: Sequence[float] | None = None,
    stride: float | None = None,
    clean: bool | None = None,
) -> Quality: ...
@overload
def quality(
    record: list[Any],
    *,
    model: ModelLike = None,
    thresholds: Sequence[float] | None = None,
    stride: float | None = None,
    clean: bool | None = None,
) -> list[Quality]: ...
def quality(
    record: Any,
    *,
    model: ModelLike = None,
    thresholds: Sequence[float] | None = None,
    stride: float | None = None,
    clean: bool | None = None,
) -> Any:
    """Grade every stretch of every lead: 1 all waves readable, 2 only the QRS, 3 unusable.

    `thresholds` are the two scores from which grades 2 and 3 start. `stride`, in seconds, and
    `clean` are for the window models. Each is the model's own unless given. A list of records
    gives a list of results.

    >>> from ecgjax.simulate import simulate_ecg
    >>> quality(simulate_ecg(0, rhythm="fibrillation")).usable
    True
    """
    records = surface_ecgs(record)
    grader = model_for("quality", model)
    options = {
        name: value for name, value in (("stride_s", stride), ("clean", clean)) if value is not None
    }
    if not all(hasattr(grader.recipe, name) for name in options):
        raise InputError("this model scores every sample; stride and clean are for a window model")
    recipe, facts = replace(grader.recipe, **options), grader.facts
    limits = checked_thresholds(facts["thresholds"] if thresholds is None else thresholds)
    shared = recipe.frame / recipe.fs, limits, Verdict(**facts["verdict"])
    scored = zip(records, all_frame_scores(grader, records, recipe), strict=True)
    results = [Quality(own, scores, *shared) for own, scores in scored]
    return results if isinstance(record, list) else results[0]
