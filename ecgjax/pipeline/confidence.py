"""The last step: the probability that is stated of each episode, now that it has been named.

The mean over its beats is not that. The priors have changed it, the decoding has picked the episode
for it, and its beats' errors go together. `recipes.sequence.calibration` fits the correction.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ecgjax.dsp.sequences import means_between
from ecgjax.labels import BIGEMINY, RECORD_RHYTHMS, TRIGEMINY
from ecgjax.pipeline.episodes import Tiles

if TYPE_CHECKING:
    import pandas as pd

Calibration = Mapping[str, Sequence[float]]
"""By rhythm, the weights of `terms_of`, whose sum is added to an episode's log-odds."""

PATTERNS = (BIGEMINY, TRIGEMINY)
_TYPICAL_S, _TELLING_S = 10.0, (1.0, 60.0)
_SUREST = 1 - 1e-4
"""Only a person is surer than this, and stays so."""


def terms_of(probability: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """`(episode, term)`: the log-odds, a constant, and how long the episode is."""
    probability = probability.clip(1 - _SUREST, _SUREST)
    length = np.log(seconds.clip(*_TELLING_S) / _TYPICAL_S)
    return np.column_stack([np.log(probability / (1 - probability)), np.ones(len(length)), length])


def calibrated(
    tiles: Tiles,
    episodes: "pd.DataFrame",
    v_times: np.ndarray,
    v_probabilities: np.ndarray,
    calibration: Calibration,
) -> tuple[Tiles, "pd.DataFrame"]:
    """Both with their final probabilities. The beats at `v_times` are those that were typed V."""
    starts = np.flatnonzero(tiles.is_first)
    names, edges = tiles.names[starts], np.r_[tiles.edges[starts], tiles.edges[-1]]
    before = episodes["probability"].to_numpy(float, copy=True)
    # A pattern is sinus rhythm, and also needs its beats to be ventricular.
    if (rows := np.flatnonzero(np.isin(names, PATTERNS))).size:
        first, last = np.searchsorted(v_times, [edges[rows], edges[rows + 1]])
        before[rows] *= means_between(v_probabilities, first, last)

    terms = terms_of(before, np.diff(edges))
    weights = np.array([calibration.get(name, (0, 0, 0)) for name in names.tolist()])
    log_odds = terms[:, 0] + (terms * weights).sum(1)
    after = np.where(before < _SUREST, 1 / (1 + np.exp(-log_odds)), before)
    return _following(tiles, before, after), episodes.assign(probability=after)


def _following(tiles: Tiles, before: np.ndarray, after: np.ndarray) -> Tiles:
    """Each episode's tiles with their mean moved, and the other rhythms sharing what is left."""
    columns = np.full(len(tiles.names), -1)
    for name in set(tiles.names[tiles.is_first].tolist()) & set(RECORD_RHYTHMS):
        columns[tiles.names == name] = RECORD_RHYTHMS.index(name)
    episode = np.cumsum(tiles.is_first) - 1
    rows = np.flatnonzero((columns >= 0) & (before < _SUREST)[episode])
    old, new = before[episode[rows]], after[episode[rows]]
    own = tiles.probabilities[rows, columns[rows]]
    moved = np.where(new < old, own * new / old.clip(1e-9), 1 - (1 - own) * (1 - new) / (1 - old))

    # One copy, changed in place: days of beats make it large.
    probabilities, scale = np.array(tiles.probabilities), np.ones(len(columns))
    probabilities[rows, columns[rows]] = 0
    probabilities[rows, -1] += 1e-9
    scale[rows] = (1 - moved) / probabilities.sum(1)[rows]
    probabilities *= scale[:, None]
    probabilities[rows, columns[rows]] = moved
    return tiles._replace(probabilities=probabilities)
