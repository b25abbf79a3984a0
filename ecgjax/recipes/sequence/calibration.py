"""Fitting the episodes' probabilities to how often they are right, in whole real recordings."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit

from ecgjax.evaluation.card_data import cases_of
from ecgjax.evaluation.cases import Case, each_read
from ecgjax.evaluation.episodes import judged_episodes, reference_episodes
from ecgjax.inference.model import Model
from ecgjax.labels import AVB2, AVB3, BIGEMINY, OUTSIDE, RHYTHMS, SINUS, SR, TRIGEMINY, VF, VT
from ecgjax.pipeline.confidence import PATTERNS, Calibration, terms_of
from ecgjax.pipeline.models import ENCODER, SEQUENCE
from ecgjax.pipeline.reading import Reading
from ecgjax.recipes.sequence.folds import held_out_models
from ecgjax.recipes.sequence.labelled import rhythms_of_record
from ecgjax.recipes.simulated import SIMULATED
from ecgjax.segments import Segments

_ANY_SINUS = dict.fromkeys(SINUS, SR)
_SHARING = _ANY_SINUS | {TRIGEMINY: BIGEMINY, AVB3: AVB2}
"""Rhythms that are calibrated as another is."""
_CROSS_VALIDATED = ("mitdb", "vfdb")
"""They have the rare rhythms, and too few validation patients."""
_MOST_RECORDS = 400
_SHRINKAGE = 2.0
"""Toward no correction, which is what a rhythm gets that few recordings have."""


def fit_calibration(sequence: Model, encoder: Model, data: Sequence[str]) -> Calibration:
    """On the validation patients of `data`, and on training patients by their held-out member."""
    judged = [_judged(case, own) for case, own in _readings(sequence, encoder, data)]
    return calibration_of(pd.concat(judged)) if sum(map(len, judged)) else {}


def calibration_of(episodes: pd.DataFrame) -> Calibration:
    """Logistic regression on `judged_episodes`. All rhythms share the weight of the log-odds."""
    kinds, names = pd.factorize(episodes["rhythm"].replace(_SHARING))
    seconds = (episodes["offset_s"] - episodes["onset_s"]).to_numpy()
    log_odds, *own_terms = terms_of(episodes["probability"].to_numpy(), seconds).T
    is_kind = np.eye(len(names))[kinds]
    terms = np.column_stack([log_odds, *(is_kind * term[:, None] for term in own_terms)])
    right = episodes["right"].to_numpy()
    # One patient's episodes of a kind tend to be right or wrong together.
    alike = episodes.groupby(["patient", kinds])["right"].transform("size").to_numpy()
    counts_for = alike**-0.5

    def loss_and_gradient(weights: np.ndarray) -> tuple[float, np.ndarray]:
        said = log_odds + terms @ weights
        loss = counts_for @ (np.logaddexp(0, said) - right * said)
        gradient = terms.T @ (counts_for * (expit(said) - right))
        return loss + _SHRINKAGE * weights @ weights / 2, gradient + _SHRINKAGE * weights

    slope, *rest = minimize(loss_and_gradient, np.zeros(terms.shape[1]), jac=True).x.round(3)
    by_kind = dict(zip(names, np.reshape(rest, (len(own_terms), -1)).T.tolist(), strict=True))
    return {
        name: [float(slope), *by_kind[kind]]
        for name in RHYTHMS
        if (kind := _SHARING.get(name, name)) in by_kind
    }


def _readings(
    sequence: Model, encoder: Model, data: Sequence[str]
) -> Iterator[tuple[Case, Reading]]:
    models_for = held_out_models(sequence, encoder)
    for name in (name for name in data if name != SIMULATED):
        cases = [case for case in cases_of(name, "val", _MOST_RECORDS) if len(_reference(case))]
        read = each_read([case.recording for case in cases], {ENCODER: encoder, SEQUENCE: sequence})
        yield from zip(cases, read, strict=True)
        if name in _CROSS_VALIDATED and sequence.design.members > 1:
            for case in cases_of(name, "train", _MOST_RECORDS):
                yield case, Reading(case.recording, models_for(case.patient))


def _reference(case: Case) -> Segments:
    """The marked episodes, or else the rhythm of the whole record if its labels settle that."""
    if len(marked := reference_episodes(case)):
        return marked
    name, *others = rhythms_of_record(case.labels)
    return Segments() if others or name == OUTSIDE else Segments(name, 0, case.duration)


def _judged(case: Case, reading: Reading) -> pd.DataFrame:
    found, reference, merged = reading.rhythm.episodes, _reference(case), _ANY_SINUS
    if case.data == "vfdb":
        # Its readers marked all VT and VF, but little else, and called some flutter VT.
        found, merged = found[found["rhythm"].isin([VF, VT])], {VF: VT}
        reference = Segments.concatenate([reference, Segments(OUTSIDE, 0, case.duration)])
    elif not len(reference_episodes(case)):
        found = found[~found["rhythm"].isin(PATTERNS)]  # A record's label does not tell them.
    return judged_episodes(found, reference, merged).assign(patient=case.patient)
