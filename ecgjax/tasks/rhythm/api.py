"""`ecgjax.classify`."""

from ecgjax.record import Recording
from ecgjax.tasks.reading import Reading
from ecgjax.tasks.registry import ModelLike
from ecgjax.tasks.rhythm.result import Rhythm


def classify(record: Recording, *, model: ModelLike = None) -> Rhythm:
    """Name the prevailing rhythm and each episode, from any leads, rate and length.

    docs/rhythm.md has the names. What fits none of them is `uncertain`.

    >>> from ecgjax.simulate import simulate_ecg
    >>> classify(simulate_ecg(0, rhythm="bradycardia")).label
    'SB'
    """
    return Reading(record, {"rhythm": model}).rhythm
