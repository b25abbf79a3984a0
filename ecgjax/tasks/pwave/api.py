"""`ecgjax.pwaves`."""

from ecgjax.record import Recording
from ecgjax.tasks.pwave.result import PWaves
from ecgjax.tasks.reading import Reading
from ecgjax.tasks.registry import ModelLike


def pwaves(record: Recording, *, model: ModelLike = None) -> PWaves:
    """Find P waves, also within QRS and T. It reads I, II and V1-V6, or whichever are there.

    None is reported where no lead is usable.

    >>> from ecgjax.simulate import simulate_ecg
    >>> len(pwaves(simulate_ecg(0, rhythm="fibrillation")).waves)
    0
    """
    return Reading(record, {"pwave": model}).pwaves
