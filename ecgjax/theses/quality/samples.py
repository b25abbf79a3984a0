"""Scoring every sample, as Koleda (2023) does: true grades, given grades, and their confusions."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ecgjax.datasets.cache import prepare
from ecgjax.datasets.corpus import get_corpus
from ecgjax.dsp.windowing import runs
from ecgjax.errors import DataError
from ecgjax.evaluation.grades import grade_confusion, search_thresholds
from ecgjax.inference.model import Model
from ecgjax.labels import GRADES
from ecgjax.pipeline.grades import grades_of
from ecgjax.pipeline.quality import frame_scores
from ecgjax.pipeline.verbs import quality
from ecgjax.record import Record, Recording
from ecgjax.segments import Segments
from ecgjax.theses.quality.construction import FS
from ecgjax.theses.quality.examples import (
    ARRHYTHMIC,
    CONSTRUCTED,
    SIMULATED,
    graded_examples,
    marked_grades,
)
from ecgjax.theses.quality.noise_marks import NOISE_MARKS, marked_strips

MIXTURES = (CONSTRUCTED, ARRHYTHMIC, SIMULATED)
"""The data whose grades are constructed, and not a reader's."""

_SECOND = round(FS)
_STRIP = 10 * _SECOND


class Graded(NamedTuple):
    record: Recording
    grades: np.ndarray
    """`(time, lead)` at the record's rate; 0 where there is none."""
    patient: str


class _Recipe(Protocol):
    @property
    def data(self) -> tuple[str, ...]: ...
    @property
    def clean_strips(self) -> int: ...


def graded_records(recipe: _Recipe, split: str) -> list[Graded]:
    """A split of the recipe's data at 250 Hz: whole records, or constructed strips of 10 s."""
    found: list[Graded] = []
    for data in recipe.data:
        has_strips = data in (*MIXTURES, NOISE_MARKS)
        found += _strips(data, split, recipe.clean_strips) if has_strips else _marked(data, split)
    graded = [own for own in found if own.grades.any()]
    if not graded:
        raise DataError(f"the {split} split has no graded segment; grade records of more patients")
    return graded


def _strips(data: str, split: str, count: int) -> Iterator[Graded]:
    examples = graded_examples(data, split, FS, _STRIP, count)[0]
    names = marked_strips(split)[0].patient if data == NOISE_MARKS else None
    for index in range(examples.size):
        example = examples.get(index, np.random.default_rng(index))
        levels = example["levels"]
        grades = np.isfinite(levels[:, :1]) * (1 + (levels >= 0.5).sum(1, keepdims=True))
        record = Record(example["signal"], FS, ["ECG"])
        patient = f"{data}/{example['patient']}" if names is None else str(names[index])
        yield Graded(record, grades.astype(np.int8), patient)


def _marked(data: str, split: str) -> Iterator[Graded]:
    for record in prepare(get_corpus(data), FS).split(split):
        marks = record.marks[np.isfinite(record.marks.onset + record.marks.offset)]
        by_lead = [
            marked_grades(marks.select(GRADES, lead=lead), 0, record.n_samples, FS)
            for lead in record.leads
        ]
        yield Graded(record, np.stack(by_lead, 1), f"{data}/{record.entry.patient}")


def grade_minutes(graded: Sequence[Graded]) -> pd.DataFrame:
    """For each data set, its patients and the minutes of each grade."""
    rows = pd.DataFrame(
        {"data": own.patient.partition("/")[0], "patients": own.patient}
        | {f"grade_{grade}": (own.grades == int(grade)).sum() / FS / 60 for grade in GRADES}
        for own in graded
    )
    sums = {"patients": "nunique"} | {f"grade_{grade}": "sum" for grade in GRADES}
    return rows.groupby("data", sort=False).agg(sums).reset_index()


def predicted_grades(model: Model, graded: Sequence[Graded]) -> list[np.ndarray]:
    """Each sample's grade by the model's scores and thresholds. Gaps and flat lines are grade 3.

    `ecgjax.quality` goes on to smooth the grades and to look for pauses, which the thesis does not.
    The encoder is no model of the thesis, and its grades are taken as that verb gives them.
    """
    records = [own.record for own in graded]
    if model.design.task != "quality":
        return [result.per_sample("grade") for result in quality(records, model=model)]
    samples_a_frame = FS * model.design.frame / model.design.fs
    scored = frame_scores(model, records)
    predicted = []
    for own, frames in zip(graded, scored, strict=True):
        rows = (np.arange(len(own.grades)) / samples_a_frame).astype(int)
        grades = grades_of(frames.scores, model.facts["thresholds"])
        predicted.append(grades.take(rows, 0, mode="clip"))
    return predicted


def ideal_window_grades(
    graded: Sequence[Graded], val: Sequence[Graded], window_s: int
) -> list[np.ndarray]:
    """What a window model would give if it knew each window's worst grade without fail.

    As for a real one, the windows are 1 s apart and the thresholds are chosen on `val`.
    """
    scores = [ideal_window_scores(own.grades, window_s)[own.grades > 0] for own in val]
    truth = [own.grades[own.grades > 0] for own in val]
    thresholds = search_thresholds(np.concatenate(scores), np.concatenate(truth))
    return [grades_of(ideal_window_scores(own.grades, window_s), thresholds) for own in graded]


def ideal_window_scores(grades: np.ndarray, window_s: int) -> np.ndarray:
    """For each sample, the mean of the true targets of the windows that hold it."""
    by_second = np.maximum.reduceat(grades, np.arange(0, len(grades), _SECOND))
    span = min(window_s, len(by_second))
    targets = (sliding_window_view(by_second, span, 0).max(-1).clip(1) - 1) / np.float32(2)
    padded = np.pad(targets, ((span - 1, span - 1), (0, 0)), constant_values=np.nan)
    means = np.nanmean(sliding_window_view(padded, span, 0), -1)
    return means.repeat(_SECOND, 0)[: len(grades)]


def commonest_grades(graded: Sequence[Graded], val: Sequence[Graded]) -> list[np.ndarray]:
    """The commonest grade of `val` for every sample, which is what any model has to beat."""
    counts = [sum((own.grades == int(grade)).sum() for own in val) for grade in GRADES]
    return [np.full_like(own.grades, 1 + np.argmax(counts)) for own in graded]


def patient_confusions(graded: Sequence[Graded], predicted: Sequence[np.ndarray]) -> np.ndarray:
    """Counts of samples, as `(patient, true grade, given grade)`."""
    patients, rows = np.unique([own.patient for own in graded], return_inverse=True)
    confusions = np.zeros((len(patients), len(GRADES), len(GRADES)), np.int64)
    for row, own, grades in zip(rows, graded, predicted, strict=True):
        confusions[row] += grade_confusion(own.grades, grades)
    return confusions


def varied_strips(graded: Sequence[Graded], count: int) -> list[Graded]:
    """The first strips of 10 s in which the first lead's grade changes, in that lead alone."""
    strips = []
    for record, grades, patient in graded:
        for start in range(0, len(grades), _STRIP):
            own = grades[start : start + _STRIP, :1]
            if len(np.unique(own[own > 0])) > 1:
                strip = Record.load(record, start / FS, (start + len(own)) / FS)
                strips.append(Graded(strip.select(strip.leads[:1]), own, patient))
            if len(strips) == count:
                return strips
    return strips


def grade_segments(grades: np.ndarray) -> Segments:
    """The first lead's runs of one grade, to draw."""
    starts, stops, values = runs(grades[:, 0])
    return Segments(values.astype("U1"), starts / FS, stops / FS).select(GRADES)
