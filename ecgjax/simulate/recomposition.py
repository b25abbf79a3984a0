"""Real waves on a simulated rhythm: a patient's own P and QRS-T, placed anew with their marks."""

import numpy as np

from ecgjax.record import Record
from ecgjax.segments import Segments
from ecgjax.simulate.pieces import Piece, background, cut_beats, ventricular
from ecgjax.simulate.rhythms import atrial_waves, schedule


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
    p_pieces, beats, pr, old_rr = cut_beats(source)
    p_width = float(np.median([piece.edges.max() for piece in p_pieces]))
    timing = schedule(rng, rhythm, seconds, max(p_width + 0.01, pr * rng.uniform(0.85, 1.15)))
    t = np.arange(round(seconds * source.fs)) / source.fs
    n_leads = len(source.leads)
    signal = np.zeros((len(t), n_leads))
    marks = []

    def add(piece: Piece, onset: float) -> None:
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
            piece = ventricular(piece, order, wide_gain)
        add(piece.warped([0, qrs, qt], [0, new_qrs, new_qt]), onset)
    if timing.atrial_hz:
        p_height = np.ptp(p_pieces[0].signal, axis=0) * rng.uniform(0.05, 0.5)
        mixing = rng.normal(0, 0.6, (3, n_leads)) * p_height * (1 + (rhythm == "flutter"))
        signal += atrial_waves(rng, rhythm, timing.atrial_hz, t) @ mixing
    signal += background(rng, beats[0].signal, len(t))
    name = f"{source.name}-{rhythm}"
    return Record(signal, source.fs, source.leads, marks=Segments.concatenate(marks), name=name)


def p_wave_shapes(source: Record) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each P wave's samples, levelled, with the leads' median onset and offset from its start."""
    return [(p.signal, np.median(p.edges[0], 0) - p.t[0]) for p in cut_beats(source)[0]]
