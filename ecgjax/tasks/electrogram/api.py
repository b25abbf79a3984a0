"""`ecgjax.atrial`."""

from collections.abc import Sequence

from ecgjax.record import Recording
from ecgjax.tasks.electrogram.result import AtrialActivity
from ecgjax.tasks.reading import Reading
from ecgjax.tasks.registry import ModelLike


def atrial(
    record: Recording, *, leads: Sequence[str] | None = None, model: ModelLike = None
) -> AtrialActivity:
    """Find atrial beats and fibrillation in coronary-sinus bipoles, of which any number will do.

    They are found by name, unless `leads` names them, from the catheter's tip. The shipped model
    was trained on simulation, and is not validated on annotated patients.

    >>> from ecgjax.simulate import simulate_electrogram
    >>> atrial(simulate_electrogram(0, rhythm="avnrt")).summary()["direction"]
    'proximal to distal'
    """
    return Reading(record, {"electrogram": model}, atrial_leads=leads).atrial
