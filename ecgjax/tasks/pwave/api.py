"""`ecgjax.pwaves`."""

from ecgjax.inference.inputs import surface_ecg
from ecgjax.inference.model import Model
from ecgjax.record import Recording
from ecgjax.tasks.pwave.inputs import EightLeads
from ecgjax.tasks.pwave.prediction import find_p_waves
from ecgjax.tasks.pwave.result import PWaves
from ecgjax.tasks.quality.api import quality
from ecgjax.tasks.quality.result import Quality
from ecgjax.tasks.registry import ModelLike, model_for


def pwaves(record: Recording, *, model: ModelLike = None) -> PWaves:
    """Find P waves, also within QRS and T. It reads I, II and V1-V6, or whichever are there.

    None is reported where no lead is usable.

    >>> from ecgjax.simulate import simulate_ecg
    >>> len(pwaves(simulate_ecg(0, rhythm="fibrillation")).waves)
    0
    """
    record = surface_ecg(record)
    return in_usable_signal(record, model_for("pwave", model), quality(record))


def in_usable_signal(record: Recording, finder: Model, grades: Quality) -> PWaves:
    waves = find_p_waves(finder, EightLeads(record))
    is_usable = (grades.grades[grades.frame_at(waves.peak)] < 3).any(1)
    return PWaves(record, waves[is_usable], finder)
