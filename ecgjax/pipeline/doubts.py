"""What may be going on where no rhythm can be named. The gravest answer is never left unsaid."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgjax.dsp.sequences import running_median
from ecgjax.dsp.windowing import joined_runs
from ecgjax.labels import NOISE, NOT_ECG, SHORTEST_PAUSE_S, UNCERTAIN, VF
from ecgjax.pipeline.beats import FASTEST_BPM
from ecgjax.pipeline.encoding import FRAME_S, HALF_FS, Encoded
from ecgjax.pipeline.fibrillation import MAYBE_VF
from ecgjax.pipeline.naming import Named
from ecgjax.segments import Segments

NO_BEATS = "may be asystole, or a lead that is off"
NO_ECG = "does not look like an ECG"
_QRS_S, _T_END_S, _SURROUNDINGS_S = 0.12, 0.55, 10.0
# Beside a QRS complex: a P wave stays under the first, and what passes the second may be a beat.
_QUIET_SHARE, _BEAT_SHARE = 0.25, 0.6
_SHORTEST_DOUBT_S = 1.0
_HUM_LAGS = 6
_NO_ECG_FROM, _NO_ECG_BEATS = 0.15, 5


def may_be_no_ecg(encoded: Encoded, times: np.ndarray) -> np.ndarray:
    """The beats in signal that the encoder does not trust to be an ECG, which get no rhythm."""
    at_beats = encoded.between([NOT_ECG], times - _T_END_S, times + _T_END_S)[0]
    return running_median(at_beats, _NO_ECG_BEATS) > _NO_ECG_FROM


def hides_beats(encoded: Encoded, beats: dict[str, np.ndarray]) -> np.ndarray:
    """The beats whose long interval is no pause, since every lead has beat-sized noise in it."""
    hides = np.zeros(len(beats["rr_s"]), bool)
    for row in np.flatnonzero(beats["rr_s"] >= SHORTEST_PAUSE_S):
        start, stop = beats["time_s"][row - 1 : row + 1]
        ends = (_heights(encoded, time - _QRS_S, time + _QRS_S).max(0) for time in (start, stop))
        between = _heights(encoded, start + _T_END_S, stop - 2 * _QRS_S).max(0)
        hides[row] = not (between < _BEAT_SHARE * np.fmax(*ends)).any()
    return hides


def repeats_too_fast(encoded: Encoded) -> bool:
    """Whether sharp deflections, in which no beat was found, recur faster than a human heart's."""
    first = encoded.signal[: round(_SURROUNDINGS_S * HALF_FS)].astype(np.float32)
    found = encoded.found.waves
    complexes = np.sum((found.peak < _SURROUNDINGS_S) & (found.label == "QRS")) / first.shape[1]
    if complexes > len(first) / HALF_FS or len(first) < 2 * HALF_FS:
        return False
    energy = np.square(np.diff(first, axis=0)).sum(1)
    is_sharp, energy = energy.mean() > 2 * np.median(energy), energy - energy.mean()
    lags = np.arange(1, round(60 / FASTEST_BPM * HALF_FS))
    repeats = np.array([energy[lag:] @ energy[:-lag] for lag in lags]) / (energy @ energy + 1e-9)
    has_fallen = np.minimum.accumulate(repeats) < 0
    return bool(is_sharp and (repeats[has_fallen & (lags > _HUM_LAGS)] > 0.5).any())


def doubts_of(named: Named, encoded: Encoded, fibrillation: Segments) -> Segments:
    """Labelled `MAYBE_VF`, `NO_BEATS` or `NO_ECG`, and only where the tiles name no rhythm."""
    edges, is_open = named.tiles.edges, np.isin(named.tiles.names, (NOISE, UNCERTAIN))
    starts, stops = joined_runs(is_open, 0, 1)
    maybe, found = fibrillation.select(MAYBE_VF), []
    for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
        onset, offset = float(edges[start]), float(edges[stop])
        first, last = np.maximum(maybe.onset, onset), np.minimum(maybe.offset, offset)
        # Chest compressions hide VF, which has not ended until something else can be read.
        if start and named.tiles.names[start - 1] == VF:
            first, last = np.array([onset]), np.array([offset])
        if (is_within := last - first >= _SHORTEST_DOUBT_S).any():
            found.append(Segments(MAYBE_VF, first[is_within], last[is_within]))
        if offset - onset < SHORTEST_PAUSE_S:
            continue
        if len(silent := _silent(encoded, onset, offset)):
            found.append(silent)
        elif encoded.between([NOT_ECG], np.array([onset]), np.array([offset]))[0, 0] > 0.5:
            found.append(Segments(NO_ECG, onset, offset))
    return Segments.concatenate(found)


def warnings_of(doubts: Segments) -> list[str]:
    """A line for each kind of doubt, the gravest first."""
    lines = []
    for label in (MAYBE_VF, NO_BEATS, NO_ECG):
        if len(own := doubts.select(label)):
            seconds, first = (own.offset - own.onset).sum(), own.onset.min()
            lines.append(f"{seconds:.0f} s of signal, first at {first:.0f} s, {label}")
    return lines


def _silent(encoded: Encoded, onset: float, offset: float) -> Segments:
    """Where every lead is far quieter than in the seconds before and after this span."""
    reach = round(_SURROUNDINGS_S / FRAME_S)
    first, last = round(onset / FRAME_S), round(offset / FRAME_S)
    rows = slice(max(first - reach, 0), last + reach)
    top, bottom = encoded.frames.top[rows], encoded.frames.bottom[rows]
    heights = np.fmax(top, np.roll(top, 1, 0)) - np.fmin(bottom, np.roll(bottom, 1, 0))
    inside = slice(first - rows.start, last - rows.start)
    around = np.nan_to_num(np.delete(heights, inside, 0))
    if len(around) * FRAME_S < SHORTEST_PAUSE_S:
        return Segments()
    usual = np.quantile(around, 0.98, axis=0)
    # A gap in the recording is no silence.
    is_quiet = (heights[inside] <= _QUIET_SHARE * usual)[:, usual > 0].all(1) & usual.any()
    starts, stops = joined_runs(is_quiet, 0, SHORTEST_PAUSE_S / FRAME_S)
    return Segments(NO_BEATS, (first + starts) * FRAME_S, (first + stops) * FRAME_S)


def _heights(encoded: Encoded, start: float, stop: float) -> np.ndarray:
    """`(time, lead)`: from peak to peak over about a QRS complex's length."""
    size = round(_QRS_S * HALF_FS)
    samples = np.arange(round(start * HALF_FS), round(stop * HALF_FS))
    signal = encoded.signal.take(samples, 0, mode="clip").astype(np.float32)
    return np.ptp(sliding_window_view(signal, size, 0), axis=-1)
