"""Splitting patients so that both sides have the same class shares (Hejč 2023)."""

from typing import NamedTuple

import numpy as np

from ecgjax.errors import DataError


class Split(NamedTuple):
    seed: int
    is_held_out: np.ndarray
    p: float
    """Of the χ² test that both sides have the same shares."""
    divergence: float
    """Kullback-Leibler, of the held-out side's shares from the other's."""


def random_split(counts: np.ndarray, seed: int, held_out: float = 0.3) -> Split:
    """`counts` is `(patient, class)`."""
    from scipy import stats

    if len(counts) < 2:
        raise DataError("one patient cannot be split; add records of more patients")
    size = min(max(1, round(held_out * len(counts))), len(counts) - 1)
    chosen = np.random.default_rng(seed).permutation(len(counts)) < size
    sides = np.array([counts[chosen].sum(0), counts[~chosen].sum(0)], float)[:, counts.any(0)]
    if not sides.sum(1).all():
        return Split(seed, chosen, 0.0, np.inf)
    p = stats.chi2_contingency(sides, correction=False).pvalue
    return Split(seed, chosen, float(p), float(stats.entropy(*sides)))


def stratified_split(counts: np.ndarray, seeds: range = range(500), held_out: float = 0.3) -> Split:
    """Of the seeds that pass the test at p > 0.05, the least divergent; of all, if none passes."""
    splits = [random_split(counts, seed, held_out) for seed in seeds]
    return min(splits, key=lambda split: (split.p <= 0.05, split.divergence))
