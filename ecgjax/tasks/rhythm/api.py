"""`ecgjax.classify`."""

from ecgjax.inference.inputs import surface_ecg
from ecgjax.record import Recording
from ecgjax.tasks.registry import ModelLike, model_for
from ecgjax.tasks.rhythm.prediction import classify_windows, model_input
from ecgjax.tasks.rhythm.result import Rhythm


def classify(record: Recording, *, model: ModelLike = None) -> Rhythm:
    """Name the rhythm: SR, SB, ST, AFL, AF or `uncertain`, from any leads, rate and length.

    >>> from ecgjax.simulate import simulate_ecg
    >>> classify(simulate_ecg(0, rhythm="bradycardia")).label
    'SB'
    """
    record = surface_ecg(record)
    classifier = model_for("rhythm", model)
    readable = model_input(classifier, record)
    return Rhythm(readable, classifier, classify_windows(classifier, readable))
