"""`ecgjax.pwaves`."""

from ecgjax.inference.inputs import surface_ecg
from ecgjax.record import Recording
from ecgjax.tasks.pwave.inputs import EightLeads
from ecgjax.tasks.pwave.prediction import find_p_waves
from ecgjax.tasks.pwave.result import PWaves
from ecgjax.tasks.registry import ModelLike, model_for


def pwaves(record: Recording, *, model: ModelLike = None) -> PWaves:
    """Find P waves, also within QRS and T. It reads I, II and V1-V6, or whichever are there.

    >>> from ecgjax.simulate import simulate_ecg
    >>> len(pwaves(simulate_ecg(0, rhythm="fibrillation")).waves)
    0
    """
    record, finder = surface_ecg(record), model_for("pwave", model)
    return PWaves(record, find_p_waves(finder, EightLeads(record)), finder)
