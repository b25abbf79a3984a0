"""From what a data set knows of a record to the types and rhythms that each moment may have.

Public labels are incomplete, so a target is a set of classes, with one bit a class. A label of a
whole record then teaches what it rules out, and nothing more.
"""

from collections.abc import Sequence

import numpy as np

from ecgjax import labels
from ecgjax.datasets.diagnoses import is_other_rhythm, rhythm_of
from ecgjax.labels import BEAT_TYPES, SIGNAL_RHYTHMS, WAVES
from ecgjax.pipeline.corrections.spans import without
from ecgjax.segments import Segments

ANY = 255
N, S, V, PACED = (1 << bit for bit in range(len(BEAT_TYPES)))
ORDINARY, AF, AFL, SVT, VT, VF, NOISE, NOT_ECG = (1 << bit for bit in range(len(SIGNAL_RHYTHMS)))
ATRIAL = ORDINARY | AF | AFL | SVT

MITDB_RHYTHMS = {"N": labels.SR, "AB": labels.SR, "PREX": labels.SR} | {
    definition.wfdb: name
    for name, definition in labels.RHYTHMS.items()
    if definition.wfdb not in ("", "N", "P", "T")
}
"""Our name for each of MIT-BIH's notes. Its loader spells out P and T, which name waves too."""

_TYPES = {"beat:N": N, "beat:S": S, "beat:V": V, "beat:paced": PACED, "beat:fusion": N | V}
_PLAIN = (*labels.SINUS, *labels.BLOCKS, labels.BIGEMINY, labels.TRIGEMINY, labels.JR, labels.IVR)
_RHYTHMS = {
    **dict.fromkeys([*_PLAIN, "SI", "normal"], ORDINARY),
    **{labels.AF: AF, labels.AFL: AFL, labels.SVT: SVT, labels.VT: VT, labels.VF: VF},
    labels.PACED: ORDINARY | AF | AFL,
    labels.NOT_ECG: NOT_ECG,
    "AT": ORDINARY | SVT,
    "other": ORDINARY | AFL | SVT | VT,
    "asystole": ORDINARY | NOISE,
    "not VT or VF": ATRIAL,
    "not AF": ORDINARY | SVT | VT,
}
_RHYTHMS |= {note: _RHYTHMS[name] for note, name in MITDB_RHYTHMS.items() if name in _RHYTHMS}
# Of whole records, by the readers of the CinC challenges.
_VERDICTS = {"noisy": ATRIAL | NOISE, "acceptable": ATRIAL | NOISE, "unacceptable": ATRIAL | NOISE}
# In PTB-XL's statements, in SNOMED CT, and as LUDB's loader groups its records.
PACED_CODES = {"PACE", "10370003", "paced"}
_VENTRICULAR_CODES = {"PVC", "PRC(S)", "BIGU", "TRIGU", "3AVB", "17338001", "427172004"}
_VENTRICULAR_CODES |= {"164884008", "11157007", "251180001", "75532003", "13640000", "27885002"}

_BEAT_REACH_S = 0.12
_WIDER_THAN_USUAL = 1.25
# When fibrillation starts is known only roughly, and a tachycardia often leads into it.
_FIBRILLATION_DOUBT_S = 3.0
_TWO_FAST_CYCLES_S, _RUN_REACH_S = 1.3, 0.8
BEFORE_ALARM_S = 10.0


def around(times: np.ndarray, reach: float) -> Segments:
    times = times[np.isfinite(times)]
    return Segments("", times - reach, times + reach)


def without_doubtful_vt(marks: Segments) -> Segments:
    """vfdb's readers marked no end of a VT that stopped under noise, so sinus rhythm bears it."""
    is_vt, noise = marks.label == labels.VT, marks.select(labels.NOISE)
    if not is_vt.any() or not len(noise):
        return marks
    return Segments.concatenate([marks[~is_vt], without(marks[is_vt], noise)])


def allowed_types(marks: Segments, codes: Sequence[str], times: np.ndarray) -> np.ndarray:
    """The bits of the types that a beat at each time may have. `codes` label the whole record."""
    types = np.full(len(times), ANY, np.uint8)
    complexes = marks.select("QRS")
    if len(marks.select(list(_TYPES))):
        for label, bits in _TYPES.items():
            types[around(marks.select(label).peak, _BEAT_REACH_S).covers(times)] = bits
    elif PACED_CODES & set(codes):
        types[:] = PACED
    elif len(complexes) and codes:
        # A complex as narrow as the record's usual one is not ventricular.
        widths = complexes.offset - complexes.onset
        wide = complexes.middle[widths > _WIDER_THAN_USUAL * np.nanmedian(widths)]
        types[:] = np.where(around(wide, _BEAT_REACH_S).covers(times), N | S | V, N | S)
    elif "normal" in codes:
        types[:] = N
    elif rhythm_of(codes) and list(codes) != [labels.AF]:
        types[:] = N | S | V * bool(_VENTRICULAR_CODES & set(codes))
    elif not len(marks.select("beat")):
        types[marks.select(labels.VT).covers(times)] = V
    return types


def allowed_rhythms(marks: Segments, codes: Sequence[str], times: np.ndarray) -> np.ndarray:
    """The bits of `SIGNAL_RHYTHMS` that each time may have."""
    rhythms = np.full(len(times), ANY, np.uint8)
    if len(alarm := marks.select("alarm").peak):
        ruled_out = {(labels.VT, "false"): VT | VF, (labels.VF, "true"): 0, (labels.VT, "true"): 0}
        is_late = times > alarm[0] - BEFORE_ALARM_S
        rhythms[is_late] = ANY & ~(NOT_ECG | ruled_out.get((codes[0], codes[-1]), VF))
        return rhythms
    has_waves = len(marks.select(WAVES)) > 0
    known = _RHYTHMS | _VERDICTS
    if has_waves and "other" in codes:
        rhythms[:] = ORDINARY  # LUDB's records of no special group.
    elif "AF or flutter" in codes:
        rhythms[:] = AF | AFL
    elif name := rhythm_of(codes) or next((code for code in codes if code in known), None):
        rhythms[:] = known[name]
    elif is_other_rhythm(codes) or has_waves:
        rhythms[:] = ATRIAL
    elif len(marks.select("beat")):
        rhythms[:] = _ruled_in_by_beats(marks, times)
    for label in sorted(set(marks.label) & set(_RHYTHMS)):
        rhythms[marks.select(label).covers(times)] = _RHYTHMS[label]
    if not len(marks.select(["beat", *_TYPES])):
        # Readers who marked no beats call some flutter a tachycardia.
        rhythms[rhythms == VT] |= VF
    if not len(marks.select(list(_TYPES))):
        episodes = marks.select(labels.VF)
        is_near = around(np.r_[episodes.onset, episodes.offset], _FIBRILLATION_DOUBT_S).covers(
            times
        )
        rhythms[is_near & ~episodes.covers(times)] |= VT | VF
    rhythms[marks.select([labels.NOISE, "unreadable"]).covers(times)] |= NOISE
    return rhythms


def _ruled_in_by_beats(marks: Segments, times: np.ndarray) -> np.ndarray:
    """Beat marks alone rule out fibrillation, and away from runs of V beats tachycardia too."""
    has_types = len(marks.select(list(_TYPES))) > 0
    rhythms = np.full(len(times), ATRIAL if has_types else ATRIAL | VT | NOISE, np.uint8)
    ventricular = marks.select("beat:V").peak
    in_run = ventricular[1:-1][ventricular[2:] - ventricular[:-2] < _TWO_FAST_CYCLES_S]
    rhythms[around(in_run, _RUN_REACH_S).covers(times)] |= VT
    return rhythms
