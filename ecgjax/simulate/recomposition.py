"""Real waves on a simulated rhythm: a patient's own P and QRS-T, placed anew with their marks."""

from typing import NamedTuple

import numpy as np

from ecgjax.errors import InputError
from ecgjax.record import Record
from ecgjax.segments import Segments
from ecgjax.simulate.rhythms import atrial_waves, schedule

_MARGIN_S = 0.02


class _Piece(NamedTuple):
    """Times are from the piece's earliest onset. Marks are `(wave, lead, edge)`."""

    t: np.ndarray
    signal: np.ndarray
    labels: tuple[str, ...]
    edges: np.ndarray

    def warped(self, old: list[float], new: list[float]) -> "_Piece":
        knots = [-1.0, *old, old[-1] + 1], [-1.0, *new, new[-1] + 1]
        return self._replace(t=np.interp(self.t, *knots), edges=np.interp(self.edges, *knots))


def recompose(
    seed: int | np.random.Generator,
    source: Record,
    rhythm: str,
    seconds: float = 10.0,
    *,
    p_waves: bool = True,
) -> Record:
    """`source`'s marked beats in another rhythm, with QT following the new rate.

    A ventricular beat is a normal one, widened and with the leads mixed. Waves add where they
    overlap. Raises `InputError` unless some beat has P, QRS and T marked in every lead.
    """
    rng = np.random.default_rng(seed)
    p_pieces, beats, pr, old_rr = _cut(source)
    p_width = float(np.median([piece.edges.max() for piece in p_pieces]))
    timing = schedule(rng, rhythm, seconds, max(p_width + 0.01, pr * rng.uniform(0.85, 1.15)))
    t = np.arange(round(seconds * source.fs)) / source.fs
    n_leads = len(source.leads)
    signal = np.zeros((len(t), n_leads))
    marks = []

    def add(piece: _Piece, onset: float) -> None:
        span = slice(*np.searchsorted(t, onset + piece.t[[0, -1]]))
        if span.start == span.stop:
            return
        for lead in range(n_leads):
            signal[span, lead] += np.interp(t[span] - onset, piece.t, piece.signal[:, lead])
        for label, edges in zip(piece.labels, piece.edges + onset, strict=True):
            marks.append(Segments(label, edges[:, 0], edges[:, 1], lead=source.leads))

    p_gain = rng.uniform(0.6, 1.4)
    for onset in timing.p_onsets if p_waves else ():
        piece = p_pieces[rng.integers(len(p_pieces))]
        add(piece._replace(signal=p_gain * piece.signal), onset)
    order, widening = rng.permutation(n_leads), rng.uniform(1.3, 1.9)
    heights = np.ptp(beats[0].signal, axis=0) + 1e-6
    wide_gain = (
        rng.uniform(0.7, 2, n_leads) * rng.choice([-1, 1], n_leads) * heights / heights[order]
    )
    rr = np.diff(timing.qrs_onsets)
    for onset, wide, room in zip(timing.qrs_onsets[:-1], timing.wide[:-1], rr, strict=True):
        piece = beats[rng.integers(len(beats))]
        qrs, qt = piece.edges[0].max(), piece.edges.max()
        new_qrs = min(qrs * widening, 0.2) if wide else qrs
        new_qt = new_qrs + (qt - qrs) * (min(np.median(rr), 1.4) / old_rr) ** 0.5
        new_qt = max(new_qrs + 0.1, min(new_qt, room - 0.02))
        if wide:
            piece = _ventricular(piece, order, wide_gain)
        add(piece.warped([0, qrs, qt], [0, new_qrs, new_qt]), onset)
    if timing.atrial_hz:
        p_height = np.ptp(p_pieces[0].signal, axis=0) * rng.uniform(0.05, 0.5)
        mixing = rng.normal(0, 0.6, (3, n_leads)) * p_height * (1 + (rhythm == "flutter"))
        signal += atrial_waves(rng, rhythm, timing.atrial_hz, t) @ mixing
    signal += _background(rng, beats[0].signal, len(t))
    name = f"{source.name}-{rhythm}"
    return Record(signal, source.fs, source.leads, marks=Segments.concatenate(marks), name=name)


def p_wave_shapes(source: Record) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each P wave's samples, levelled, with the leads' median onset and offset from its start."""
    return [(p.signal, np.median(p.edges[0], 0) - p.t[0]) for p in _cut(source)[0]]


def _cut(source: Record) -> tuple[list[_Piece], list[_Piece], float, float]:
    """The P pieces, the QRS-T pieces, and the source's PR and RR."""
    by_lead = [source.marks.select(lead=lead) for lead in source.leads]
    times = by_lead[0].select("QRS").sorted().middle
    p_pieces, beats, pr = [], [], []
    for time in times:
        edges = np.full((3, len(by_lead), 2), np.nan)
        for lead, marks in enumerate(by_lead):
            for wave, (label, first, last) in enumerate(
                [("P", -0.35, 0.0), ("QRS", -0.08, 0.08), ("T", 0.0, 0.5)]
            ):
                near = (marks.label == label) & (
                    abs(marks.middle - time - (first + last) / 2) < (last - first) / 2
                )
                if near.sum() == 1:
                    edges[wave, lead] = marks.onset[near][0], marks.offset[near][0]
        inside = edges.min() > _MARGIN_S and edges.max() < source.duration - 2 * _MARGIN_S
        if inside and edges[1].max() < edges[2].max():
            p_pieces.append(_piece(source, ("P",), edges[:1], stop=edges[1].min()))
            beats.append(_piece(source, ("QRS", "T"), edges[1:], stop=np.inf))
            pr.append(edges[1].min() - edges[0].min())
    if not beats or len(times) < 2:
        raise InputError(f"{source.name}: no beat has P, QRS and T marked in every lead; mark one")
    return p_pieces, beats, float(np.median(pr)), float(np.median(np.diff(times)))


def _piece(source: Record, labels: tuple[str, ...], edges: np.ndarray, stop: float) -> _Piece:
    onset, end = edges.min(), min(edges.max() + _MARGIN_S, stop)
    index = np.arange(round((onset - _MARGIN_S) * source.fs), round(end * source.fs) + 1)
    signal = source.signal[index]
    chord = np.linspace(signal[:2].mean(0), signal[-2:].mean(0), len(index))
    return _Piece(index / source.fs - onset, signal - chord, labels, edges - onset)


def _ventricular(piece: _Piece, order: np.ndarray, gain: np.ndarray) -> _Piece:
    """Other leads' complexes, each followed by a T wave that points the other way."""
    signal, edges = piece.signal[:, order] * gain, piece.edges[:, order]
    area = signal[piece.t < edges[0].max()].mean(0)
    along = (piece.t[:, None] - edges[1, :, 0]) / np.maximum(edges[1, :, 1] - edges[1, :, 0], 0.01)
    return piece._replace(
        signal=signal - 1.2 * area * np.sin(np.pi * along.clip(0, 1)), edges=edges
    )


def _background(rng: np.random.Generator, beat: np.ndarray, n: int) -> np.ndarray:
    """Noise about as rough as the source's, so that a flat line does not give the gaps away."""
    roughness = np.median(np.abs(np.diff(beat, 2, axis=0)), axis=0)
    white = rng.normal(size=(n + 2, beat.shape[1]))
    return 0.4 * roughness * (white[2:] + white[1:-1] + white[:-2])
