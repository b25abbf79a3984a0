"""Holding grades against the truth, and choosing the thresholds that do best."""

from typing import Any

import numpy as np
import pandas as pd

from ecgjax.datasets.cache import prepare
from ecgjax.datasets.corpus import get_corpus
from ecgjax.inference.model import Model
from ecgjax.metrics.bootstrap import with_intervals
from ecgjax.metrics.classification import auroc, class_scores, confusion_matrix
from ecgjax.record import Record
from ecgjax.tasks.quality.api import quality
from ecgjax.tasks.quality.data.examples import BAD_LABELS
from ecgjax.tasks.quality.decoding import GRADES, Verdict

_GRID = np.arange(1, 40) * 0.025
_POWERS = (1, 2, 4, 8)
# Which grades each output puts together.
SPLITS = {"three grades": [0, 1, 2], "1 against 2-3": [0, 1, 1], "1-2 against 3": [0, 0, 1]}


def search_thresholds(
    scores: np.ndarray, grades: np.ndarray, beta: float = 0.5
) -> tuple[float, float]:
    """On a grid of 0.025: the lower by the F-score of grade 1, then the upper by that of grade 2.

    A `beta` under 1 favours precision, so that little is rated better than it is. Among equals the
    middle one wins, and a grade that is absent leaves its threshold at 0.25 or 0.75.
    """

    def best(grid: np.ndarray, floor: float, grade: int, fallback: float) -> float:
        true = grades == grade
        if not true.any() or not len(grid):
            return fallback
        chosen = [(scores >= floor) & (scores < threshold) for threshold in grid]
        f = np.array([(c & true).sum() / (beta**2 * true.sum() + c.sum()) for c in chosen])
        winners = np.flatnonzero(f == f.max())
        return round(float(grid[winners[len(winners) // 2]]), 3)

    lower = best(_GRID, -np.inf, 1, 0.25)
    return lower, best(_GRID[lower < _GRID - 1e-6], lower, 2, max(lower, 0.75))


def grade_confusion(truth: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    known = truth > 0
    return confusion_matrix(truth[known] - 1, predicted[known] - 1, len(GRADES))


def grade_table(truth: np.ndarray, predicted: np.ndarray, patients: np.ndarray) -> pd.DataFrame:
    """For three grades and both binary splits: accuracy, mean precision and recall, over-rating."""
    names = np.unique(patients)
    by_patient = np.array(
        [grade_confusion(truth[patients == p], predicted[patients == p]) for p in names]
    )
    rows = []
    for split, groups in SPLITS.items():
        merge = np.eye(max(groups) + 1)[groups]

        def statistics(chosen: np.ndarray, merge: np.ndarray = merge) -> dict[str, float]:
            confusion = merge.T @ by_patient[chosen].sum(0) @ merge
            scores, present = class_scores(confusion), confusion.sum(1) > 0
            return {
                "accuracy": np.trace(confusion) / confusion.sum(),
                "precision": np.nan_to_num(scores["ppv"][present]).mean(),
                "recall": scores["se"][present].mean(),
                "rated_too_good": np.tril(confusion, -1).sum() / confusion.sum(),
            }

        scores = with_intervals(statistics, names, ("accuracy", "rated_too_good"))
        rows.append({"split": split, "patients": len(names), "n": by_patient.sum(), **scores})
    return pd.DataFrame(rows)


def judge_records(model: Model, data: str, split: str) -> pd.DataFrame:
    """A row per record of a data set that labels whole records."""
    rows = []
    for stored in prepare(get_corpus(data), 250.0).split(split):
        record = Record.load(stored)
        result = quality(record, model=model)
        rows.append(
            {
                "data": data,
                "patient": stored.entry.patient,
                "bad": BAD_LABELS[data] in stored.entry.labels,
                "flat_lead": bool((np.ptp(record.signal, axis=0) == 0).any()),
                "lead_means": [Verdict(power).lead_means(result.scores) for power in _POWERS],
                "score": result.score,
                "usable": result.usable,
            }
        )
    return pd.DataFrame(rows)


def record_table(judged: pd.DataFrame) -> pd.DataFrame:
    """AUROC of `score` and balanced accuracy of `usable`; also without records with a flat lead."""
    subsets = {(data, "all"): group for data, group in judged.groupby("data", sort=False)}
    for (data, _), group in list(subsets.items()):
        if group["flat_lead"].any():
            subsets[data, "no flat lead"] = group[~group["flat_lead"]]
    rows = []
    for (data, subset), group in subsets.items():
        bad, score, usable = (group[name].to_numpy() for name in ("bad", "score", "usable"))

        def statistics(
            i: np.ndarray, bad: Any = bad, score: Any = score, usable: Any = usable
        ) -> dict[str, float]:
            return {
                "balanced_accuracy": _balanced(bad[i], ~usable[i]),
                "auroc": auroc(bad[i], score[i]),
            }

        counts = {"data": data, "records": subset, "n": len(group), "bad": bad.sum()}
        rows.append(counts | with_intervals(statistics, group["patient"]))
    return pd.DataFrame(rows)


def fit_verdict(model: Model) -> Verdict:
    """The one with the best mean balanced accuracy over both data sets.

    CinC 2011's train split takes part: its val split is small, and its bad records' labels are not
    trained on.
    """
    twelve = pd.concat([judge_records(model, "cinc2011", split) for split in ("train", "val")])
    sets = [
        (rows["bad"].to_numpy(), np.array(rows["lead_means"].tolist()))
        for rows in (twelve, judge_records(model, "cinc2017", "val"))
    ]

    def merit(verdict: Verdict) -> float:
        weights = [verdict.worst_lead_weight, 1 - verdict.worst_lead_weight]
        blends = [(bad, means[:, _POWERS.index(verdict.power)] @ weights) for bad, means in sets]
        # Over neighbouring limits, or a few records would decide.
        limits = verdict.usable_below * np.array([0.8, 0.9, 1, 1.1, 1.2])
        return sum(_balanced(bad, blend >= limit) for bad, blend in blends for limit in limits)

    # The limit stays under the weight, so that one dead lead always makes a record unusable; and
    # from 0.16 up, so that a tenth of a long record being lost never does.
    grid = [
        Verdict(p, w / 10, n / 50) for p in _POWERS for w in range(4, 11) for n in range(8, 5 * w)
    ]
    return max(grid, key=merit)


def _balanced(bad: np.ndarray, called_bad: np.ndarray) -> float:
    return float(class_scores(confusion_matrix(bad, called_bad, 2))["se"].mean())
