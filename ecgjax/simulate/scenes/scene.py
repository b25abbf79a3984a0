"""The one schedule of a heart's events, from which every synthetic signal is drawn."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

LEAD_IN_S = 3.0
"""How far a scene reaches beyond each end of its strip, as a real heart's beats do."""
REFRACTORY_S = 0.2
ONSET_TO_PEAK_S = 0.06
EXERCISE_BPM = (70.0, 200.0)

SIMILAR = "similar"
P_SHAPES = ("sinus", "ectopic", "retrograde")
_SHAPE_OF_TYPE = {"N": "own", "S": "own", "V": "first", "paced": "second"}


class Beat(NamedTuple):
    onset: float
    type: str
    """One of `labels.BEAT_TYPES`."""
    shape: str
    """`own`, `aberrant`, or that of a ventricular focus: `first`, `second` or `SIMILAR`."""
    rhythm: str
    """Of the interval that this beat ends: one of `labels.LEARNT_RHYTHMS`."""


class AtrialWaves(NamedTuple):
    kind: str
    """`fibrillation` or `flutter`."""
    hertz: float
    start: float = -np.inf
    stop: float = np.inf


class Scene(NamedTuple):
    """Times are in seconds from the strip's start."""

    beats: list[Beat]
    p_waves: list[tuple[float, str]]
    """Each one's onset, and one of `P_SHAPES`."""
    spikes: list[float]
    """A pacemaker's."""
    atrial_waves: list[AtrialWaves]
    sinus_rate: tuple[np.ndarray, np.ndarray] | None = None
    """Times and the rate at each, if the waves are to change with it as they do in exercise."""

    @classmethod
    def of(
        cls,
        rhythm: ArrayLike,
        qrs_onsets: np.ndarray,
        p_onsets: ArrayLike = (),
        types: ArrayLike = "N",
        p_shapes: ArrayLike = "sinus",
        atrial_waves: Sequence[AtrialWaves] = (),
    ) -> "Scene":
        """From columns, in which a single value serves all rows. Each type has its usual shape."""
        beats = [
            Beat(onset, kind, _SHAPE_OF_TYPE[kind], own)
            for onset, kind, own in _rows(qrs_onsets, types, rhythm)
        ]
        return cls(beats, _rows(p_onsets, p_shapes), [], list(atrial_waves))

    @property
    def qrs_onsets(self) -> np.ndarray:
        return np.array([beat.onset for beat in self.beats])

    @property
    def p_onsets(self) -> np.ndarray:
        return np.array([onset for onset, _ in self.p_waves])

    @property
    def is_wide(self) -> np.ndarray:
        """Which complexes do not have the patient's own shape."""
        return np.array([beat.shape != "own" for beat in self.beats])

    def exertion_at(self, times: np.ndarray) -> np.ndarray:
        if self.sinus_rate is None:
            return np.zeros(len(times))
        return exertion(np.interp(times, *self.sinus_rate))


def exertion(rate: Any) -> Any:
    """From 0 at rest to 1 at the highest sinus rate."""
    return np.interp(rate, EXERCISE_BPM, (0, 1))


def shortened_pr(pr: float, rate: Any) -> Any:
    """The PR interval at a sinus rate, from the one at rest. It falls by a third up to 200 /min."""
    return pr * (1 - 0.33 * exertion(rate))


def _rows(*columns: ArrayLike) -> list[Any]:
    return list(zip(*(column.tolist() for column in np.broadcast_arrays(*columns)), strict=True))
