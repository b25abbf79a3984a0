"""Scores of a classifier that was trained with several seeds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecgjax.metrics.bootstrap import with_seed_intervals
from ecgjax.metrics.classification import auroc, detection_scores
from ecgjax.tasks.rare_rhythms.data.records import HeldOut

FEWEST_PATIENTS = 3
"""With fewer in a class, resampling patients says nothing about the next one."""


def class_table(
    cases: HeldOut,
    probabilities: np.ndarray,
    classes: Sequence[str],
    *,
    only: Sequence[str] = (),
    baseline: np.ndarray | None = None,
) -> pd.DataFrame:
    """A row per class, from `(seed, case, class)` probabilities.

    Scores are means over seeds. Their 95 % limits come from resampling both patients and seeds.
    `gain` is the F1 less that of `baseline`, on the same resample.
    """
    rows = []
    for label in only or classes:
        number = classes.index(label)
        patients = len(set(cases.patient[cases.label == number]))
        counts = {"class": label, "n": int((cases.label == number).sum()), "patients": patients}
        resamples = 1000 if patients >= FEWEST_PATIENTS else 0
        rows.append(counts | _scores(cases, number, probabilities, baseline, resamples))
    return pd.DataFrame(rows)


def _scores(
    cases: HeldOut,
    number: int,
    probabilities: np.ndarray,
    baseline: np.ndarray | None,
    resamples: int,
) -> dict[str, float]:
    positive, count = cases.label == number, len(probabilities)
    runs = np.stack([probabilities] if baseline is None else [probabilities, baseline])
    called = runs.argmax(-1) == number

    def f1(rows: np.ndarray | slice) -> np.ndarray:
        own, true = called[..., rows], positive[rows]
        score = detection_scores((own & true).sum(-1), true.sum(), own.sum(-1))["f1"]
        return score if true.any() else score * np.nan

    def statistics(chosen: np.ndarray, rows: np.ndarray) -> dict[str, float]:
        means = f1(rows)[:, chosen].mean(1)
        areas = [auroc(positive[rows], probabilities[seed, rows, number]) for seed in chosen]
        gain = {} if baseline is None else {"gain": means[0] - means[1]}
        return {"f1": means[0], **gain, "auroc": float(np.mean(areas))}

    by_seed = f1(slice(None))[0]
    spread = {"f1_worst_seed": by_seed.min(), "f1_best_seed": by_seed.max()} if count > 1 else {}
    return with_seed_intervals(statistics, count, cases.patient, resamples) | spread
