"""Any method's P peaks against the whole marks, within 60 ms."""

from collections.abc import Callable, Sequence

import numpy as np

from ecgjax.inference.model import Model
from ecgjax.metrics.bootstrap import with_seed_intervals
from ecgjax.metrics.classification import detection_scores
from ecgjax.metrics.matching import match_events
from ecgjax.record import Recording
from ecgjax.segments import Segments
from ecgjax.tasks.pwave.data.cases import Case
from ecgjax.tasks.pwave.data.records import load_cases
from ecgjax.tasks.pwave.decoding import decode
from ecgjax.tasks.pwave.prediction import chances_of

Method = Callable[[Recording], Segments]
TOLERANCE_S = 0.06
WAVES = {"all": [0, 1], "visible": [0], "hidden": [1]}
_THRESHOLDS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8)


def count_peaks(case: Case, found: Segments) -> np.ndarray:
    """For visible and for hidden waves: true, of those found, reported, and of those right.

    A wave is hidden if its middle lies within a QRS or a T wave.
    """
    true, said = case.truth.middle, found.peak
    pairs = match_events(true, said, TOLERANCE_S)
    columns = []
    for times, matched in ((true, pairs.reference), (said, pairs.predicted)):
        scored, is_hidden = (
            (times >= case.known[0]) & (times <= case.known[1]),
            case.is_hidden(times),
        )
        is_matched = np.isin(np.arange(len(times)), matched)
        columns += [
            np.bincount(is_hidden[rows].astype(int), minlength=2)
            for rows in (scored, scored & is_matched)
        ]
    return np.column_stack(columns)


def counted(method: Method, cases: Sequence[Case]) -> np.ndarray:
    return np.array([count_peaks(case, method(case.recording)) for case in cases])


def summary(cases: Sequence[Case], counts: np.ndarray, waves: str = "all") -> dict[str, float]:
    """From `(seed, case, 2, 4)` counts. The 95 % limits resample patients, and seeds."""
    sums, patients = counts[:, :, WAVES[waves]].sum(2), [case.patient for case in cases]
    limited = with_seed_intervals(
        lambda seeds, rows: _scores(sums[seeds][:, rows]), len(sums), patients
    )
    return {"patients": len(set(patients)), "n": int(sums[0, :, 0].sum())} | limited


def gain(cases: Sequence[Case], counts: np.ndarray, baseline: np.ndarray) -> dict[str, float]:
    """F1 less the baseline's, on the same patients and seeds."""

    def statistics(seeds: np.ndarray, rows: np.ndarray) -> dict[str, float]:
        own, other = (_scores(each[seeds][:, rows].sum(2))["f1"] for each in (counts, baseline))
        return {"gain": own - other}

    return with_seed_intervals(statistics, len(counts), [case.patient for case in cases])


def _scores(sums: np.ndarray) -> dict[str, float]:
    true, seen, said, right = sums.sum((0, 1))
    se, ppv = np.divide(seen, true), np.divide(right, said)
    return {"se": se, "ppv": ppv, "f1": np.divide(2 * se * ppv, se + ppv)}


def fit_decoding(model: Model) -> dict[str, float]:
    """On validation data: the median error of the peaks, and the threshold of the best mean F1."""
    sets = [
        load_cases(name, "val", model.recipe.simulated_records)[0] for name in model.recipe.data
    ]
    judged = [
        [(case, chances_of(model, case.recording)) for case in cases] for cases in sets if cases
    ]
    errors = np.concatenate(
        [
            match_events(c.truth.middle, decode(own, 0.5, 0).peak, 2 * TOLERANCE_S).errors
            for c, own in judged[0]
        ]
    )
    shift = -round(float(np.median(errors)), 3) if len(errors) else 0.0

    def f1(threshold: float) -> float:
        counts = [
            [count_peaks(c, decode(own, threshold, shift)) for c, own in part] for part in judged
        ]
        sums = np.array([np.sum(own, (0, 1)) for own in counts])
        return float(
            np.nan_to_num(detection_scores(sums[:, 1], sums[:, 0], sums[:, 2])["f1"]).mean()
        )

    return {"threshold": max(_THRESHOLDS, key=f1), "shift_s": shift}
