"""`ecgjax.classify`."""

from ecgjax.record import Recording
from ecgjax.tasks.reading import Reading
from ecgjax.tasks.registry import ModelLike
from ecgjax.tasks.rhythm.result import Rhythm


def classify(record: Recording, *, model: ModelLike = None) -> Rhythm:
    """Name the rhythm: SR, SB, ST, AFL, AF or `uncertain`, from any leads, rate and length.

    >>> from ecgjax.simulate import simulate_ecg
    >>> classify(simulate_ecg(0, rhythm="bradycardia")).label
    'SB'
    """
    return Reading(record, {"rhythm": model}).rhythm
