"""`ecgjax.atrial`."""

from collections.abc import Sequence

from ecgjax.errors import InputError
from ecgjax.inference.inputs import require_ecg
from ecgjax.leads import coronary_sinus, find_leads
from ecgjax.record import Recording
from ecgjax.tasks.electrogram.prediction import find_activity
from ecgjax.tasks.electrogram.result import AtrialActivity
from ecgjax.tasks.registry import ModelLike, model_for
from ecgjax.views import Columns

_LOWEST_RATE_HZ = 400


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
    require_ecg(record)
    columns = coronary_sinus(record.leads) if leads is None else find_leads(leads, record.leads)
    if not columns:
        raise InputError(
            f"no coronary-sinus channel (such as CS 1-2) among {', '.join(record.leads)}; "
            "name the atrial bipoles with --leads"
        )
    if record.fs < _LOWEST_RATE_HZ:
        raise InputError(
            f"{record.fs:g} Hz blunts an electrogram; give {_LOWEST_RATE_HZ} Hz or more"
        )
    finder, channels = model_for("electrogram", model), Columns(record, columns)
    return AtrialActivity(channels, find_activity(finder, channels), finder.facts["notice"])
