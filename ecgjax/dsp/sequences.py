"""Statistics along a sequence of beats, in NumPy. NaN is an unknown value."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def row_quantiles(values: np.ndarray, share: float = 0.5) -> np.ndarray:
    """Of each row's numbers. `np.nanquantile` is slow, and warns of rows that have none.

    >>> row_quantiles(np.array([[1.0, np.nan, 3.0], [np.nan] * 3]))
    array([ 2., nan])
    """
    ordered, rows = np.sort(values, 1), np.arange(len(values))
    place = share * np.maximum(np.isfinite(values).sum(1) - 1, 0)
    below, above = (
        ordered[rows, np.floor(place).astype(int)],
        ordered[rows, np.ceil(place).astype(int)],
    )
    return below + (above - below) * (place % 1)


def median(values: np.ndarray) -> float:
    """Of the numbers; NaN if there are none."""
    return float(row_quantiles(np.r_[values, np.nan][None])[0])


def running_median(values: np.ndarray, reach: int) -> np.ndarray:
    """Of each value and the `reach` to either side."""
    padded = np.pad(values.astype(float), (reach, reach + 1), constant_values=np.nan)
    return row_quantiles(sliding_window_view(padded, 2 * reach + 1)[:-1])


def shifted(values: np.ndarray, steps: int) -> np.ndarray:
    """The value `steps` later, or earlier if negative; NaN beyond the ends.

    >>> shifted(np.array([1.0, 2.0]), -1)
    array([nan,  1.])
    """
    padded = np.pad(values.astype(float), abs(steps), constant_values=np.nan)
    return padded[abs(steps) + steps :][: len(values)]


def means_between(values: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """The mean of the rows from each `first` to its `last`, which may be fractions of a row."""
    sums = np.cumsum(np.insert(values, 0, 0, axis=0), axis=0, dtype=float)

    def total(place: np.ndarray) -> np.ndarray:
        place = np.clip(place, 0, len(values))
        row = np.minimum(place.astype(int), len(values) - 1)
        part = (place - row).reshape(*place.shape, *[1] * (values.ndim - 1))
        return sums[row] + part * values[row]

    width = np.maximum(last - first, 1e-9)
    return (total(last) - total(first)) / width.reshape(*width.shape, *[1] * (values.ndim - 1))


def best_path(scores: np.ndarray, penalty: float) -> np.ndarray:
    """The class of each row that gives the highest total, less `penalty` for each change (Viterbi).

    >>> best_path(np.array([[2.0, 0], [0, 1], [2, 0]]), penalty=1)
    array([0, 0, 0])
    """
    if not len(scores):
        return np.empty(0, int)
    totals, running = np.empty(scores.shape), np.zeros(scores.shape[1])
    for row, own in enumerate(scores):
        running = totals[row] = np.maximum(running, running.max() - penalty) + own
    leaders = totals.argmax(1)
    is_overtaken = totals < totals.max(1, keepdims=True) - penalty
    path, state = np.empty(len(scores), int), leaders[-1]
    for row in range(len(scores) - 1, -1, -1):
        state = path[row] = leaders[row] if is_overtaken[row, state] else state
    return path
