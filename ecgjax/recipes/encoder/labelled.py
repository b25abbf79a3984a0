"""A record with what each of the encoder's heads may say of it, as bits of allowed classes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgjax import labels
from ecgjax.datasets.wave_targets import QRS, UNKNOWN, P, allowed_classes
from ecgjax.dsp.windowing import within_runs
from ecgjax.labels import GRADES, WAVES
from ecgjax.models.encoder import FRAME
from ecgjax.recipes import targets
from ecgjax.recipes.targets import ANY, allowed_rhythms, allowed_types
from ecgjax.record import Recording
from ecgjax.segments import Segments
from ecgjax.simulate.composition import UNSURE

OUTSIDE_P, WITHIN_P = 16, 32
"""The P head's two classes, which share a byte with the waves' four."""
ANY_WAVE = UNKNOWN | OUTSIDE_P | WITHIN_P
GRADE_1, GRADE_2, GRADE_3 = (1 << bit for bit in range(len(GRADES)))
READABLE, ANY_GRADE = GRADE_1 | GRADE_2, GRADE_1 | GRADE_2 | GRADE_3

_GRADES = {"noisy": GRADE_2 | GRADE_3, labels.NOISE: GRADE_2 | GRADE_3, "unreadable": GRADE_3}
_GRADES |= dict(zip(GRADES, (GRADE_1, GRADE_2, GRADE_3), strict=True))
_WITHOUT_P = targets.AF | targets.AFL | targets.VF | targets.NOT_ECG
_LOOSE_EDGE_S, _LOOSE_QRS_S = 0.024, 0.008
_CLOSE_BEATS_S, _BREAK_S = 0.4, 0.025
# A mark this short is from an electrogram, and covers only the end of its P wave.
_WHOLE_P_S, _UNMARKED_START_S, _P_EDGE_DOUBT_S = 0.075, 0.06, 0.008
# In steady sinus rhythm no P wave lies from just before a beat until this long before the next.
_QRS_START_S, _LONGEST_LEAD_S, _T_END_S, _STEADY_SHARE = 0.03, 0.42, 0.36, 0.15
_MOST_REPEATS = 100
"""Of a rare beat or rhythm among the centres, so that a record's few are not learnt by heart."""


class Labelled(NamedTuple):
    recording: Recording
    waves: np.ndarray
    """`(lead, sample)`, for the heads of waves and of P waves."""
    grades: np.ndarray
    """`(lead, frame)`."""
    types: np.ndarray
    rhythms: np.ndarray
    """For each frame."""
    centres: np.ndarray
    """Frames on which a window may be centred. Rare beats and rhythms are there more often."""
    has_run: bool
    """Whether there is a ventricular tachycardia somewhere in the last seconds."""
    verdict: float
    """1 if people called the whole record too noisy, 0 if they could read it, or NaN."""


def labelled(recording: Recording, marks: Segments, codes: Sequence[str] = ()) -> Labelled:
    """`codes` label the whole record."""
    n, fs, shape = recording.n_samples, recording.fs, (len(recording.leads), recording.n_samples)
    times = (np.arange(-(-n // FRAME)) + 0.5) * FRAME / fs
    marks = targets.without_doubtful_vt(marks)
    types, rhythms = allowed_types(marks, codes, times), allowed_rhythms(marks, codes, times)

    has_waves = len(wave_marks := marks.select(WAVES)) > 0
    leads = recording.leads if (wave_marks.lead != "").any() else ("",)
    waves = np.stack([_waves(marks.select(lead=lead), n, fs) for lead in leads])
    lacks_p = (rhythms & ~np.uint8(_WITHOUT_P) == 0).repeat(FRAME)[:n]
    waves[lacks_p & (waves != P)] &= UNKNOWN & ~P
    waves |= _p_waves(recording, marks, codes, lacks_p)
    grades = np.stack([_grades(marks.select(lead=own), rhythms, times) for own in recording.leads])
    if np.isfinite(verdict := _verdict(codes)) and not has_waves:
        grades[:] = ANY_GRADE  # A readable record may still have its bad moments.

    is_known = (waves[:, ::FRAME] & UNKNOWN != UNKNOWN).any(0)
    if not has_waves:
        is_known |= (types != ANY) | (rhythms != ANY) | (grades != ANY_GRADE).any(0)
    centres = np.flatnonzero(is_known)
    fast = [targets.SVT, targets.VT, targets.VF, targets.VT | targets.VF]
    for is_rare in (types == targets.S, types == targets.V, np.isin(rhythms, fast)):
        if not has_waves and is_rare.any():
            extra = min(is_known.sum() // 2, _MOST_REPEATS * is_rare.sum())
            centres = np.r_[centres, np.resize(np.flatnonzero(is_rare), extra)]
    has_run = "true" in codes and bool({labels.VT, labels.VF} & set(codes))
    waves = np.broadcast_to(waves, shape)
    return Labelled(recording, waves, grades, types, rhythms, centres, has_run, verdict)


def with_loose_edges(record: Labelled) -> Labelled:
    """Near an edge, a sample may have the class of either side."""
    given, waves, fs = record.waves & UNKNOWN, record.waves.copy(), record.recording.fs
    for step in range(1, round(_LOOSE_EDGE_S * fs) + 1):
        before, after = np.s_[:, :-step], np.s_[:, step:]
        for near, far in ((after, before), (before, after)):
            is_sharp = ((given[near] == QRS) | (given[far] & QRS > 0)) & (step > _LOOSE_QRS_S * fs)
            waves[near] |= given[far] * ~is_sharp
    return record._replace(waves=waves)


def _within(spans: Segments, n: int, fs: float) -> np.ndarray:
    edges = np.array([spans.onset, spans.offset])
    starts, stops = np.rint(edges[:, np.isfinite(edges).all(0)] * fs)
    return within_runs(starts, stops, n)


def _waves(marks: Segments, n: int, fs: float) -> np.ndarray:
    if len(marks.select("P")) and not len(marks.select("QRS")):
        # P marks alone, such as an electrogram gives, say nothing of the other waves.
        return np.full(n, UNKNOWN, np.uint8)
    allowed = allowed_classes(marks, n, fs)
    unsure = marks.select(UNSURE)
    allowed[_within(unsure, n, fs) & (allowed != QRS)] = UNKNOWN
    # Where the edges of close beats are unknown, there is still a break between them.
    beats = np.sort(marks.select("QRS").middle if len(unsure) else marks.select("beat").peak)
    cycles = np.diff(beats)
    between = targets.around((beats[:-1] + 0.55 * cycles)[cycles < _CLOSE_BEATS_S], _BREAK_S)
    allowed[_within(between, n, fs) & (allowed == UNKNOWN)] = UNKNOWN & ~QRS
    return allowed


def _p_waves(
    recording: Recording, marks: Segments, codes: Sequence[str], lacks_p: np.ndarray
) -> np.ndarray:
    """For all leads alike: the atria fire whether or not a lead shows it."""
    n, fs = recording.n_samples, recording.fs
    waves, known = marks.select("P"), marks.select("marked")
    if len(waves) and not len(known):
        known = Segments("marked", np.nanmin(waves.middle), np.nanmax(waves.middle))
    is_paced = bool(targets.PACED_CODES & set(codes))  # LUDB marks no P wave there.
    is_outside = (_within(known, n, fs) & (not is_paced)) | lacks_p
    is_outside |= _within(_after_steady_beats(marks), n, fs)

    start_doubt = np.where(
        waves.offset - waves.onset >= _WHOLE_P_S, _P_EDGE_DOUBT_S, _UNMARKED_START_S
    )
    first, last = np.fmin(waves.onset, waves.middle), np.fmax(waves.offset, waves.middle)
    doubtful = [
        marks.select("P unknown"),
        Segments("P", first - start_doubt, last + _P_EDGE_DOUBT_S),
    ]
    is_outside &= ~_within(Segments.concatenate(doubtful), n, fs)
    leads = np.unique(waves.lead)
    votes = sum(_within(waves.select(lead=lead), n, fs).view(np.int8) for lead in leads)
    is_within = 2 * votes >= max(len(leads), 1)
    either = np.where(is_outside, OUTSIDE_P, OUTSIDE_P | WITHIN_P)
    return np.where(is_within, WITHIN_P, either).astype(np.uint8)


def _after_steady_beats(marks: Segments) -> Segments:
    """A Holter's QRS and T in plain sinus rhythm, which hide no P wave however wide they are."""
    beats = marks.select([f"beat:{name}" for name in labels.BEAT_TYPES]).sorted()
    if len(beats) < 3 or len(marks.select(WAVES)):
        return Segments()
    times, is_normal = beats.peak[1:-1], beats.label == "beat:N"
    before, after = np.diff(beats.peak)[:-1], np.diff(beats.peak)[1:]
    is_steady = is_normal[:-2] & is_normal[1:-1] & is_normal[2:]
    is_steady &= (np.abs(after / before - 1) < _STEADY_SHARE) & (after > _LONGEST_LEAD_S)
    is_steady &= marks.select(["N", labels.SR]).covers(times)
    ends = times + np.minimum(after - _LONGEST_LEAD_S, _T_END_S)
    return Segments("", times[is_steady] - _QRS_START_S, ends[is_steady])


def _grades(marks: Segments, rhythms: np.ndarray, times: np.ndarray) -> np.ndarray:
    """People read what they gave a rhythm, VF included, unless they marked it as noise."""
    grades = np.where(rhythms & targets.NOISE, ANY_GRADE, READABLE).astype(np.uint8)
    grades[rhythms == targets.NOT_ECG] = GRADE_3
    for label in (label for label in _GRADES if label in marks.label):
        grades[marks.select(label).covers(times)] = _GRADES[label]
    return grades


def _verdict(codes: Sequence[str]) -> float:
    """Of twelve leads, `unacceptable` does not say which is bad."""
    is_good = bool({"acceptable", "normal"} & set(codes)) or list(codes) in ([labels.AF], ["other"])
    return 1.0 if "noisy" in codes else 0.0 if is_good else np.nan
