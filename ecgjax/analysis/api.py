"""`ecgjax.analyze`."""

from ecgjax.analysis.result import Analysis
from ecgjax.errors import InputError
from ecgjax.inference.inputs import require_ecg
from ecgjax.inference.model import Model
from ecgjax.leads import coronary_sinus, is_intracardiac
from ecgjax.record import Recording
from ecgjax.tasks.delineation.api import delineate
from ecgjax.tasks.electrogram.api import atrial
from ecgjax.tasks.pwave.api import in_usable_signal
from ecgjax.tasks.registry import ModelLike, load_model, model_for
from ecgjax.tasks.rhythm.api import classify

_TASKS = ("delineation", "quality", "rhythm", "pwave", "electrogram")


def analyze(record: Recording, *, model: ModelLike = None) -> Analysis:
    """All that applies: waves, quality, rhythm and P waves from the surface leads, and atrial
    activity from coronary-sinus channels. `model` takes the place of the shipped one of its task.

    >>> from ecgjax.simulate import simulate_ecg
    >>> analyze(simulate_ecg(0, rate=70)).to_dict()["rhythm"]["label"]
    'SR'
    """
    require_ecg(record)
    models, notes = _by_task(model), list(getattr(record, "notes", ()))
    has_surface, activity = not all(map(is_intracardiac, record.leads)), None
    if coronary_sinus(record.leads) or not has_surface:
        try:
            activity = atrial(record, model=models.get("electrogram"))
        except InputError as error:
            if not has_surface:
                raise
            notes.append(f"no atrial activity was looked for: {error}")
    if not has_surface:
        return Analysis(record, None, None, None, activity, tuple(notes))
    waves = delineate(record, model=models.get("delineation"), grade=models.get("quality", True))
    assert waves.quality
    finder = model_for("pwave", models.get("pwave"))
    rhythm = classify(record, model=models.get("rhythm"))
    p_waves = in_usable_signal(waves.record, finder, waves.quality)
    return Analysis(record, waves, rhythm, p_waves, activity, tuple(notes))


def _by_task(source: ModelLike) -> dict[str, Model]:
    if source is None:
        return {}
    model = load_model(source)
    if model.recipe.task not in _TASKS:
        raise InputError(
            f"a {model.recipe.task} model has no part in an analysis; "
            f"give one for {', '.join(_TASKS)}"
        )
    return {model.recipe.task: model}
