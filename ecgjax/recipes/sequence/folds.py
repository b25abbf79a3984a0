"""Cross-validation by patient, which the sequence model's members give without more training.

Each member is kept from the recordings of one fold of the patients, and so can be scored on them.
"""

import zlib
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from ecgjax.evaluation.cards import tables_by_patient
from ecgjax.inference.model import Model
from ecgjax.models.sequence import member_name
from ecgjax.pipeline.models import ENCODER, SEQUENCE, encoder_of

_CARDS = ("beat_types", "seconds", "ventricular", "false_findings")
_HOLTER_SETS = ("mitdb", "svdb", "nsrdb", "cudb", "vfdb")


def fold_of(patient: str, folds: int) -> int:
    """The member that never sees this patient's recordings; -1 if there is none."""
    return zlib.crc32(patient.encode()) % folds if patient and folds > 1 else -1


def member_of(sequence: Model, number: int) -> Model:
    """One member as a model by itself."""
    stored = replace(sequence.stored, settings=sequence.stored.settings | {"members": 1})
    params = {member_name(0): sequence.variables["params"][member_name(number)]}
    return replace(sequence, design=stored.design(), stored=stored, variables={"params": params})


def held_out_models(sequence: Model, encoder: Model) -> Callable[[str], dict[str, Model]]:
    """For a patient, the models with only the member that did not learn from them."""
    members = [member_of(sequence, number) for number in range(sequence.design.members)]
    return lambda patient: {ENCODER: encoder, SEQUENCE: members[fold_of(patient, len(members))]}


def cross_validated_tables(
    sequence: Model, encoder: Model | None = None
) -> dict[str, pd.DataFrame]:
    """`card_tables` of the Holter sets' training and validation patients, each by its own member.

    They still flatter, since the encoder has learnt from the training patients.
    """
    models_for = held_out_models(sequence, encoder_of(sequence, encoder))
    return tables_by_patient(models_for, ("train", "val"), _CARDS, _HOLTER_SETS)
