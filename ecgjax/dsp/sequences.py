"""Statistics along a sequence of beats, in NumPy. NaN is an unknown value."""

from bisect import bisect
from types import EllipsisType

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ecgjax.paging import release

_SPANS_AT_ONCE = 2**13


def row_quantiles(values: np.ndarray, share: float = 0.5) -> np.ndarray:
    """Of each row's numbers. `np.nanquantile` is slow, and warns of rows that have none.

    >>> row_quantiles(np.array([[1.0, np.nan, 3.0], [np.nan] * 3]))
    array([ 2., nan])
    """
    return _quantiles(values, np.isfinite(values).sum(1), share)


def median(values: np.ndarray) -> float:
    """Of the numbers; NaN if there are none."""
    return float(row_quantiles(np.append(values, np.nan)[None])[0])


def running_median(values: np.ndarray, reach: int) -> np.ndarray:
    """Of each value and the `reach` to either side."""
    padded, width = _padded(values, reach + 1), 2 * reach + 1
    windows = as_strided(padded[1:], (len(values), width), 2 * padded.strides)
    known = np.isfinite(padded).cumsum()
    counts, medians = known[width:] - known[:-width], np.empty(len(values))
    for first in range(0, len(values), _SPANS_AT_ONCE):
        part = slice(first, min(first + _SPANS_AT_ONCE, len(values)))
        medians[part] = _quantiles(windows[part], counts[part], 0.5)
    return medians


def _quantiles(values: np.ndarray, counts: np.ndarray, share: float) -> np.ndarray:
    """Of rows that have so many numbers."""
    ordered, rows = np.sort(values, 1), np.arange(len(values))
    place = share * np.maximum(counts - 1, 0)
    whole = place.astype(int)
    below, above = ordered[rows, whole], ordered[rows, whole + (place > whole)]
    return below + (above - below) * (place - whole)


def shifted(values: np.ndarray, steps: int) -> np.ndarray:
    """The value `steps` later, or earlier if negative; NaN beyond the ends.

    >>> shifted(np.array([1.0, 2.0]), -1)
    array([nan,  1.])
    """
    return _padded(values, abs(steps))[abs(steps) + steps :][: len(values)]


def _padded(values: np.ndarray, count: int) -> np.ndarray:
    """With `count` NaNs at each end. `np.pad` takes longer than the work on a short record."""
    padded = np.full(len(values) + 2 * count, np.nan)
    padded[count : count + len(values)] = values
    return padded


def means_between(
    values: np.ndarray, first: np.ndarray, last: np.ndarray, rows: list[int] | EllipsisType = ...
) -> np.ndarray:
    """The mean along the last axis from each `first` to its `last`, which may be fractions.

    With `rows` it is that of `values[rows]`, which is never copied whole.
    """
    if len(first) > _SPANS_AT_ONCE:
        # Spans come in order of time, so each part needs the sums of only a short segment.
        parts = [slice(at, at + _SPANS_AT_ONCE) for at in range(0, len(first), _SPANS_AT_ONCE)]
        means = [means_between(values, first[part], last[part], rows) for part in parts]
        return np.concatenate(means, values.ndim - 1)
    edges = np.clip([first, last], 0, values.shape[-1])
    places = np.minimum(edges.astype(int), values.shape[-1] - 1)
    low, high = places.min(initial=values.shape[-1] - 1), places.max(initial=0) + 1
    segment = np.ascontiguousarray(values[rows, low:high])
    release()
    totals = np.cumsum(segment, -1, float)
    start, stop = (
        totals.take(place - low, -1) - (place + 1 - edge) * segment.take(place - low, -1)
        for edge, place in zip(edges, places, strict=True)
    )
    return (stop - start) / np.maximum(last - first, 1e-9)


def any_between(mask: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """`mask[start:stop].any()` for each start and its stop.

    >>> any_between(np.array([False, True, False]), np.array([0, 2]), np.array([2, 3]))
    array([ True, False])
    """
    so_far = np.r_[0, np.cumsum(mask)]
    return so_far[stops] > so_far[starts]


def best_path(scores: np.ndarray, penalty: float | np.ndarray) -> np.ndarray:
    """The class of each row that gives the highest total, less `penalty` for each change (Viterbi).

    An array has the penalty for a change after each row.

    >>> best_path(np.array([[2.0, 0], [0, 1], [2, 0]]), penalty=1)
    array([0, 0, 0])
    """
    path = scores.argmax(1)
    is_clear = (scores == np.take_along_axis(scores, path[:, None], 1)).sum(1) == 1
    penalties = np.broadcast_to(penalty, len(scores))
    is_turn = (np.diff(path, prepend=-1) != 0) | (np.diff(penalties, prepend=0) != 0) | ~is_clear
    turns = [*np.flatnonzero(is_turn).tolist(), len(scores)]
    totals, floor, row, visited = [0.0] * scores.shape[1], 0.0, 0, []
    # In plain floats, since a call of NumPy takes longer than the work on so short a row.
    while row < len(scores):
        pairs = zip(totals, scores[row].tolist(), strict=True)
        totals = [(total if total > floor else floor) + score for total, score in pairs]
        *others, best = sorted(totals)
        leader, floor = totals.index(best), best - float(penalties[row])
        visited.append((row, totals, leader, floor))
        # A class that leads by more than a change costs goes on so for as long as it wins each row.
        is_settled = leader == path[row] and (not others or others[-1] < floor)
        row = turns[bisect(turns, row)] if is_settled else row + 1
    state = None
    for row, totals, leader, floor in reversed(visited):
        state = path[row] = leader if state is None or totals[state] < floor else state
    return path
