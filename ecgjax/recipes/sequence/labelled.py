"""Beats as the encoder finds them, with the types and rhythms that their data sets allow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgjax import labels
from ecgjax.datasets.diagnoses import block_of, rhythm_of
from ecgjax.dsp.windowing import joined_runs
from ecgjax.inference.model import Model
from ecgjax.labels import BEAT_TYPES, FEWEST_IN_A_RUN, LEARNT_RHYTHMS, OUTSIDE, SR, SVT, VT
from ecgjax.pipeline.features.table import HEAD
from ecgjax.pipeline.rates import FAST_RR_S
from ecgjax.pipeline.reading import Reading
from ecgjax.pipeline.sequence import BeatTable
from ecgjax.recipes import targets
from ecgjax.recipes.strips import Strip
from ecgjax.segments import Segments

_ALL = LEARNT_RHYTHMS
_ALLOWED: dict[str, tuple[str, ...]] = {name: (name,) for name in _ALL} | {
    **dict.fromkeys([*labels.SINUS, labels.BIGEMINY, labels.TRIGEMINY, "SI", "normal"], (SR,)),
    **dict.fromkeys(targets.PACED_CODES, (labels.PACED,)),
    "AT": (SVT, SR),
    "other": tuple(name for name in _ALL if name not in (labels.AF, labels.AVB3, OUTSIDE)),
    "not VT or VF": tuple(name for name in _ALL if name not in (VT, OUTSIDE)),
    "not AF": tuple(name for name in _ALL if name not in (labels.AF, labels.AFL, OUTSIDE)),
}
_ALLOWED |= {note: _ALLOWED[own] for note, own in targets.MITDB_RHYTHMS.items() if own in _ALLOWED}
_DOUBT_BEATS, _SAME_BEAT_S = 1, 0.17
_PACED_WITHIN = 0.015


class Beats(NamedTuple):
    """Those of one strip. All types or all rhythms are allowed where nothing is known."""

    features: np.ndarray
    types: np.ndarray
    rhythms: np.ndarray
    source: str
    patient: str


def labelled_beats(encoder: Model, strip: Strip, reading: Reading) -> Beats | None:
    times, columns = reading.described(encoder)
    if not columns:
        return None
    marks, codes = targets.without_doubtful_vt(strip.record.marks), strip.labels
    rhythms = np.tile(np.isin(_ALL, rhythms_of_record(codes)), (len(times), 1))
    if len(alarm := marks.select("alarm").peak):
        is_run = (columns[f"V_{HEAD}"] > -0.5) & (reading.beats["rr_s"] < FAST_RR_S)
        _before_alarm(rhythms, codes, times > alarm[0] - targets.BEFORE_ALARM_S, is_run)
    elif strip.source == "svdb":
        _from_types(rhythms, marks, times)
    for name in sorted(set(marks.label) & set(_ALLOWED)):
        rhythms[marks.select(name).covers(times)] = np.isin(_ALL, _ALLOWED[name])
    types = _types(marks, codes, times, rhythms)
    if targets.PACED_CODES & set(codes):
        is_own = ~_keeps_time(reading.beats["rr_s"])
        types[is_own], rhythms[is_own] = True, True
    # Where the noise may have made beats up, their features would mislead.
    is_noisy = ~reading.beats["usable"] | marks.select([labels.NOISE, "unreadable"]).covers(times)
    rhythms[is_noisy] |= np.isin(_ALL, OUTSIDE)
    is_false = _are_no_beats(marks, times)
    types[is_false], rhythms[is_false] = np.isin(BEAT_TYPES, ["N", "S"]), np.isin(_ALL, OUTSIDE)
    if rhythms.all() and types.all():
        return None
    features = BeatTable(columns).samples(0, len(times)).astype(np.float16, order="C")
    return Beats(features, types, rhythms, strip.source, strip.patient)


def _keeps_time(rr: np.ndarray) -> np.ndarray:
    """In a record that is labelled paced, the other beats may be the patient's own."""
    is_steady = np.abs(np.diff(np.log(rr))) < _PACED_WITHIN
    return np.r_[is_steady, False] | np.r_[False, is_steady]


def _are_no_beats(marks: Segments, times: np.ndarray) -> np.ndarray:
    """The artefacts that were taken for beats, in a strip whose every beat is marked."""
    # A user may have typed only some beats. A reference gives each a plain mark too.
    if "beat:N" not in marks.label or not len(marks.select(["beat", "marked"])):
        return np.zeros(len(times), bool)
    beats = marks.middle[np.char.startswith(marks.label, "beat")]
    is_inside = (times > beats.min()) & (times < beats.max())
    return is_inside & ~targets.around(beats, _SAME_BEAT_S).covers(times)


def _types(
    marks: Segments, codes: Sequence[str], times: np.ndarray, rhythms: np.ndarray
) -> np.ndarray:
    bits = targets.allowed_types(marks, codes, times)
    types = (bits[:, None] >> np.arange(len(BEAT_TYPES))) & 1 == 1
    # What a rhythm's definition rules out, unless a beat's own mark says otherwise.
    of_rhythm = np.array(
        [np.isin(BEAT_TYPES, labels.RHYTHMS[name].types) for name in _ALL if name != OUTSIDE]
    )
    narrowed = types & (rhythms[:, :-1] @ of_rhythm)
    return np.where(narrowed.any(1, keepdims=True), narrowed, types)


def rhythms_of_record(codes: Sequence[str]) -> tuple[str, ...]:
    """Those of `LEARNT_RHYTHMS` that its labels allow."""
    if labels.NOISE in codes:
        return (OUTSIDE,)
    if "true" in codes or "false" in codes or block_of(codes) in labels.BLOCKS:
        return _ALL
    name = rhythm_of(codes) or next((code for code in codes if code in _ALLOWED), None)
    return _ALLOWED[name] if name else _ALL


def _from_types(allowed: np.ndarray, marks: Segments, times: np.ndarray) -> None:
    """svdb has no rhythms. Outside runs it is taken as sinus, which a few records are not."""
    allowed[:] = np.isin(_ALL, SR)
    typed = marks.select(["beat:N", "beat:S", "beat:V"]).sorted()
    atrial = (SVT, labels.AF, labels.AFL, labels.JR, SR)
    for label, names in (("beat:S", atrial), ("beat:V", labels.VENTRICULAR_RUNS)):
        for first, last in zip(*joined_runs(typed.label == label, 0, FEWEST_IN_A_RUN), strict=True):
            inside = (times > typed.peak[first] - 0.1) & (times < typed.peak[last - 1] + 0.1)
            is_fast = np.diff(typed.peak[first:last]).mean() < FAST_RR_S
            allowed[inside] = np.isin(_ALL, [own for own in names if own != SR or not is_fast])


def _before_alarm(
    allowed: np.ndarray, codes: Sequence[str], is_late: np.ndarray, is_run: np.ndarray
) -> None:
    """A false alarm rules VT out. In a true one it is the fast V beats, as model-labelled."""
    if tuple(codes) == (VT, "false"):
        allowed[is_late] = ~np.isin(_ALL, VT)
    elif tuple(codes) == (VT, "true"):
        runs = joined_runs(is_late & is_run, _DOUBT_BEATS, FEWEST_IN_A_RUN)
        for first, last in zip(*runs, strict=True):
            allowed[first:last] = np.isin(_ALL, VT)
