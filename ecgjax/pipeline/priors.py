"""How likely a type or a rhythm is beforehand, which the sequence model cannot learn from strips.

Those are rich in ectopic beats and arrhythmias, and a person's day is not. The limits for S, AF and
junctional rhythm were chosen by cross-validation; see `recipes.sequence.folds`.
"""

import numpy as np

from ecgjax.dsp.sequences import running_median, shifted
from ecgjax.labels import AF, BEAT_TYPES, FEWEST_IN_A_RUN, JR, LEARNT_RHYTHMS, PACED
from ecgjax.pipeline.repeats import has_repeated_block
from ecgjax.pipeline.sequence import BeatProbabilities
from ecgjax.record import Recording

_N, _S, _V, _PACED = map(BEAT_TYPES.index, ("N", "S", "V", "paced"))
_SURELY_PACED, _MOSTLY_PACED, _LOOKS_PACED = 0.8, 0.4, 0.3
_ON_TIME_SHARE, _SHORTEST_PR_S = 0.05, 0.09
_CONDUCTED_ODDS, _UNPACED_ODDS = 0.25, 1e-3
"""Factors on the odds of V in a conducted beat, and of pacing where there is no pacemaker."""
_EARLY_SHARE, _LEAST_AF_UNREST, _NEARBY_BEATS = 0.88, 0.035, 12
_UNLIKELY_ODDS = 0.03
"""Of S in a beat that is not early, and of AF where the intervals are regular."""
_JUNCTIONAL_ODDS = 2.5
"""Many real strips that are labelled sinus show no P wave, so the network is slow to say JR."""


def with_priors(
    probabilities: BeatProbabilities,
    beats: dict[str, np.ndarray],
    looks_paced: np.ndarray,
    recording: Recording,
) -> BeatProbabilities:
    """`looks_paced` is the encoder's probability of that, for each beat."""
    types, rhythms = (own.copy() for own in probabilities)
    types[_is_conducted(beats, types, recording), _V] *= _CONDUCTED_ODDS
    normal_instead = (1 - _UNLIKELY_ODDS) * types[:, _S] * _is_not_early(beats["rr_s"], types)
    types[:, _S] -= normal_instead
    types[:, _N] += normal_instead
    rhythms[_is_regular(beats["rr_s"]), LEARNT_RHYTHMS.index(AF)] *= _UNLIKELY_ODDS
    rhythms[:, LEARNT_RHYTHMS.index(JR)] *= _JUNCTIONAL_ODDS
    if not _has_pacemaker(types[:, _PACED], looks_paced):
        types[:, _PACED] *= _UNPACED_ODDS
        rhythms[:, LEARNT_RHYTHMS.index(PACED)] *= _UNPACED_ODDS
    return BeatProbabilities(*(own / own.sum(1, keepdims=True) for own in (types, rhythms)))


def _is_conducted(
    beats: dict[str, np.ndarray], types: np.ndarray, recording: Recording
) -> np.ndarray:
    """On time, after a P wave that can have caused it. An odd shape is then mostly artefact.

    So it is where the recorder repeats a part of the QRS, which also makes the beat seem early.
    """
    rr, pr = beats["rr_s"], beats["qrs_onset_s"] - beats["p_onset_s"]
    has_p_wave = pr >= _SHORTEST_PR_S
    is_conducted = has_p_wave & (np.abs(rr / shifted(rr, -1) - 1) < _ON_TIME_SHARE)
    # The signal is read again only where the answer can change the type.
    is_close = (types.argmax(1) == _V) & (types[:, _V] * _CONDUCTED_ODDS < types[:, _N])
    for beat in np.flatnonzero(has_p_wave & is_close & ~is_conducted):
        is_conducted[beat] = has_repeated_block(recording, beats["time_s"][beat])
    return is_conducted


def _is_not_early(rr: np.ndarray, types: np.ndarray) -> np.ndarray:
    """Beside the normal beats nearby, without the pauses that follow V beats."""
    is_usual = (types[:, _N] > 0.5) & ~(shifted(types[:, _V], -1) > 0.5)
    return rr > _EARLY_SHARE * running_median(np.where(is_usual, rr, np.nan), _NEARBY_BEATS)


def _is_regular(rr: np.ndarray) -> np.ndarray:
    """Noise that hides the P waves looks like AF, but leaves the intervals as they were."""
    return running_median(np.abs(np.log(rr / shifted(rr, -1))), _NEARBY_BEATS) < _LEAST_AF_UNREST


def _has_pacemaker(paced: np.ndarray, looks_paced: np.ndarray) -> bool:
    """A pacemaker shows clearly at some time, or faintly all the time.

    It also has to show in the signal, since wide beats at a steady rate may be a bundle's block.
    """
    if np.sum(looks_paced > _LOOKS_PACED) < FEWEST_IN_A_RUN:
        return False
    is_clear = np.sum(paced > _SURELY_PACED) >= FEWEST_IN_A_RUN
    return bool(is_clear or paced.sum() > _MOSTLY_PACED * len(paced))
