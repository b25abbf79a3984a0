"""`ecgjax.quality`."""

from collections.abc import Sequence
from dataclasses import replace

from ecgjax.errors import InputError
from ecgjax.inference.inputs import surface_ecg
from ecgjax.record import Recording
from ecgjax.tasks.quality.grades import Verdict, checked_thresholds
from ecgjax.tasks.quality.prediction import frame_scores
from ecgjax.tasks.quality.result import Quality
from ecgjax.tasks.registry import ModelLike, model_for


def quality(
    record: Recording,
    *,
    model: ModelLike = None,
    thresholds: Sequence[float] | None = None,
    stride: float | None = None,
    clean: bool | None = None,
) -> Quality:
    """Grade every stretch of every lead: 1 all waves readable, 2 only the QRS, 3 unusable.

    `thresholds` are the two scores from which grades 2 and 3 start. `stride`, in seconds, and
    `clean` are for the window models. Each is the model's own unless given.

    >>> from ecgjax.simulate import simulate_ecg
    >>> quality(simulate_ecg(0, rhythm="fibrillation")).usable
    True
    """
    record = surface_ecg(record)
    grader = model_for("quality", model)
    options = {
        name: value for name, value in (("stride_s", stride), ("clean", clean)) if value is not None
    }
    if not all(hasattr(grader.recipe, name) for name in options):
        raise InputError("this model scores every sample; stride and clean are for a window model")
    recipe, facts = replace(grader.recipe, **options), grader.facts
    limits = checked_thresholds(facts["thresholds"] if thresholds is None else thresholds)
    scores = frame_scores(grader, record, recipe)
    frame_s = recipe.frame / recipe.fs
    return Quality(record, scores, frame_s, limits, Verdict(**facts["verdict"]))
