"""Grades, scores and the thresholds between them.

Grade 1: all waves are readable. Grade 2: only the QRS is reliable. Grade 3: unusable. As a score
they are 0, 0.5 and 1.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgjax.errors import InputError
from ecgjax.segments import Segments

GRADES = ("1", "2", "3")
_GRID = np.arange(1, 40) * 0.025


class Verdict(NamedTuple):
    """How a record's frames become one score: a blend of the worst lead's mean and all leads'."""

    power: int = 1
    """Scores are raised to it first. People accept steady mild noise, but not a lost lead."""
    worst_lead_weight: float = 0.5
    usable_below: float = 0.5

    def lead_means(self, scores: np.ndarray) -> tuple[float, float]:
        by_lead = (scores**self.power).mean(0, dtype=float)
        return by_lead.max(), by_lead.mean()

    def score(self, scores: np.ndarray) -> float:
        worst, mean = self.lead_means(scores)
        return float(mean + self.worst_lead_weight * (worst - mean))


def grades_of(scores: np.ndarray, thresholds: Sequence[float]) -> np.ndarray:
    return 1 + (scores >= thresholds[0]).astype(np.int8) + (scores >= thresholds[1])


def checked_thresholds(thresholds: Sequence[float]) -> tuple[float, float]:
    if len(thresholds) != 2 or not 0 < thresholds[0] <= thresholds[1] <= 1:
        raise InputError(f"thresholds {tuple(thresholds)}; give two, with 0 < lower <= upper <= 1")
    return float(thresholds[0]), float(thresholds[1])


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


def marked_grades(marks: Segments, start: float, n: int, fs: float) -> np.ndarray:
    """The grade of each of `n` samples from `start` seconds on; 0 where there is no mark."""
    grades = np.zeros(n, np.int8)
    for row in np.flatnonzero((marks.offset > start) & (marks.onset < start + n / fs)):
        first, last = (
            max(0, round((edge[row] - start) * fs)) for edge in (marks.onset, marks.offset)
        )
        grades[first:last] = int(marks.label[row])
    return grades
