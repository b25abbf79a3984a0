"""A quality model's scores: on graded strips, and on the labels that people gave."""

from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd

from ecgjax.datasets import butqdb
from ecgjax.evaluation.cards import card_tables
from ecgjax.evaluation.cases import marked_cases
from ecgjax.evaluation.grades import class_table, motion_windows, split_table
from ecgjax.inference.model import Model
from ecgjax.metrics.bootstrap import with_intervals
from ecgjax.pipeline.verbs import quality
from ecgjax.theses.quality.samples import (
    Graded,
    graded_records,
    patient_confusions,
    predicted_grades,
)

_LEVELLED_PERCENT = 2.0
_MOST_WINDOWS, _BURST_S = 64, 0.2
_BURST_SD = 0.3
"""As a share of the window's height, which hides any beat."""


def evaluate(model: Model, split: str) -> dict[str, pd.DataFrame]:
    recipe = model.recipe
    graded, data = graded_records(recipe, split), ", ".join(recipe.data)
    confusions = patient_confusions(graded, predicted_grades(model, graded))[None]
    tables = {
        "grades": split_table(confusions).assign(data=data),
        "classes": class_table(confusions).assign(data=data),
    }
    if getattr(recipe, "uses_record_labels", False):
        cards = card_tables({model.design.task: model}, split, ["usable", "motion"])
        tables |= {"records" if name == "usable" else name: own for name, own in cards.items()}
    return tables


def judge_motion(model: Model) -> pd.DataFrame:
    """A row per graded 2 s of the CTU motion recordings, as recorded."""
    cases = marked_cases("ctu_motion", "test")
    parts = [motion_windows(case, quality(case.recording, model=model)) for case in cases]
    return pd.concat(parts, ignore_index=True)


def levelling(history: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """How much the last quarter of a run still lowered its best validation loss.

    >>> levelling([{"step": 10 * n, "val_loss": x} for n, x in enumerate([4, 3, 2, 1], 1)])
    {'steps': 40, 'best_step': 40, 'val_loss': 1, 'late_gain_percent': 50.0, 'levelled': 'no'}
    """
    losses = [row["val_loss"] for row in history]
    earlier = losses[: 3 * len(losses) // 4]
    gain = 100 * (1 - min(losses) / min(earlier)) if earlier else np.nan
    return {
        "steps": history[-1]["step"],
        "best_step": history[int(np.argmin(losses))]["step"],
        "val_loss": min(losses),
        "late_gain_percent": gain,
        "levelled": "yes" if gain < _LEVELLED_PERCENT else "no",
    }


def memory_of(model: Model, graded: Sequence[Graded]) -> tuple[np.ndarray, np.ndarray]:
    """Places in a window model's window, in seconds, and how far a burst of noise there raises the
    mean score of clean windows."""
    design, rng = model.design, np.random.default_rng(0)
    size, burst = round(design.window_s * design.fs), round(_BURST_S * design.fs)
    clean = [own.record.samples(0, len(own.grades)) for own in graded if (own.grades == 1).all()]
    cleaned = np.asarray(design.cleaned(np.stack(clean[:_MOST_WINDOWS])))
    windows = np.nan_to_num(cleaned[:, size : 2 * size])
    noise = rng.normal(size=windows.shape) * np.ptp(windows, axis=1, keepdims=True) * _BURST_SD
    starts = np.arange(0, size - burst + 1, burst)
    score = jax.jit(lambda x: jax.nn.sigmoid(design.network().apply(model.variables, x)).mean())
    within = (np.arange(size) - starts[:, None]) // burst == 0
    scores = np.array([score(windows + noise * own[:, None]) for own in within])
    return (starts + burst / 2) / design.fs, scores - float(score(windows))


def reader_table() -> pd.DataFrame:
    """The agreement of BUT QDB's readers, with intervals over its subjects."""
    subjects = butqdb.dataset_table()["subject"]
    limits = [
        with_intervals(
            lambda i, m=seconds: {"accuracy": np.trace(m[i].sum(0)) / m[i].sum()}, subjects
        )
        for seconds in butqdb.reader_confusions().values()
    ]
    return butqdb.reader_agreement().join(pd.DataFrame(limits).drop(columns="accuracy"))
