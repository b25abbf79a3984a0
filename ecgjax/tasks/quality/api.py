"""`ecgjax.quality`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, overload

from ecgjax.errors import InputError
from ecgjax.record import Recording
from ecgjax.tasks.quality.result import Quality
from ecgjax.tasks.reading import readings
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
    grader = model_for("quality", model)
    given = {"stride_s": stride, "clean": clean}
    options = {name: value for name, value in given.items() if value is not None}
    if not all(hasattr(grader.design, name) for name in options):
        raise InputError("this model scores every sample; stride and clean are for a window model")
    if options:
        grader = replace(grader, design=replace(grader.design, **options))
    if thresholds is not None:
        grader = replace(grader, facts=grader.facts | {"thresholds": thresholds})
    results = [own.quality for own in readings(record, {"quality": grader})]
    return results if isinstance(record, list) else results[0]
