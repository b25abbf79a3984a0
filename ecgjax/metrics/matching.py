"""The one matcher of predicted events to reference events."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Matches(NamedTuple):
    reference: np.ndarray
    predicted: np.ndarray
    """The two indices of each pair."""
    errors: np.ndarray
    """Predicted minus reference."""


def match_events(reference: "ArrayLike", predicted: "ArrayLike", tolerance: float) -> Matches:
    """Pair times one to one, nearest first, within `tolerance`. NaN matches nothing.

    >>> match_events([1.0, 2.0], [1.25, 2.5, 0.875], tolerance=0.3).errors
    array([-0.125])
    """
    truth, found = np.asarray(reference, float), np.asarray(predicted, float)
    order = np.argsort(found, kind="stable")
    reach = tolerance + 1e-9
    first, last = (np.searchsorted(found[order], truth + shift) for shift in (-reach, reach))
    counts = last - first
    rows = np.repeat(np.arange(len(truth)), counts)
    columns = order[np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - last, counts)]
    partner, taken = np.full(len(truth), -1), np.zeros(len(found), bool)
    has_no_rival = (counts[rows] == 1) & (np.bincount(columns)[columns] == 1)
    partner[rows[has_no_rival]] = columns[has_no_rival]
    rows, columns = rows[~has_no_rival], columns[~has_no_rival]
    for pair in np.argsort(np.abs(found[columns] - truth[rows]), kind="stable"):
        if partner[rows[pair]] < 0 and not taken[columns[pair]]:
            partner[rows[pair]], taken[columns[pair]] = columns[pair], True
    matched = np.flatnonzero(partner >= 0)
    return Matches(matched, partner[matched], found[partner[matched]] - truth[matched])
