"""A scene played with real waves: one patient's P, QRS and T, and another's ventricular beats."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecgjax.record import Record, Recording
from ecgjax.segments import Segments
from ecgjax.simulate.atrial_waves import COMPONENTS, place_atrial_waves
from ecgjax.simulate.pieces import Canvas, Piece, background, cut_beats, ventricular
from ecgjax.simulate.placing import place
from ecgjax.simulate.scenes import Scene, draw_scene
from ecgjax.simulate.scenes.scene import ONSET_TO_PEAK_S, SIMILAR

UNSURE = "unsure"
"""The label of a segment in which a real ventricular beat has its unmarked edges and T wave."""

# Around the mark of a real ventricular beat: what is cut out, and what is surely QRS.
_CUT_S, _CORE_S = (-0.11, 0.46), (-0.025, 0.035)
_QRS_END_S = 0.09
_REAL_FOCUS_SHARE = 0.7
_SPIKE_SAMPLES = 20
_OVERHANG_S = 0.2
"""No piece reaches further than this beyond its beat's onset and the end of its T wave."""


class Donor(NamedTuple):
    """A patient's marked beats, cut out once for many scenes."""

    leads: tuple[str, ...]
    p_waves: list[Piece]
    beats: list[Piece]
    pr: float
    rr: float

    @classmethod
    def of(cls, record: Record) -> "Donor":
        """Raises `InputError` unless some beat has P, QRS and T marked in every lead."""
        return cls(record.leads, *cut_beats(record))

    def draw_pr(self, rng: np.random.Generator) -> float:
        """A PR interval near the patient's own, which holds the whole P wave."""
        p_width = float(np.median([piece.edges.max() for piece in self.p_waves]))
        return max(p_width + 0.01, self.pr * rng.uniform(0.85, 1.15))

    def in_leads(self, columns: Sequence[int]) -> "Donor":
        def narrowed(pieces: list[Piece]) -> list[Piece]:
            return [
                piece._replace(signal=piece.signal[:, columns], edges=piece.edges[:, columns])
                for piece in pieces
            ]

        leads = tuple(self.leads[column] for column in columns)
        return Donor(leads, narrowed(self.p_waves), narrowed(self.beats), self.pr, self.rr)


def ventricular_beats(recording: Recording, marks: Segments, most: int = 12) -> list[Piece]:
    """Some of a Holter's V beats, of those that stand clear of their neighbours."""
    times, fs = np.sort(marks.select("beat").peak), recording.fs
    is_clear = (np.diff(times)[:-1] > 0.45) & (np.diff(times)[1:] > 0.7)
    clear = times[1:-1][is_clear & np.isin(times[1:-1], marks.select("beat:V").peak)]
    pieces = []
    for time in clear[:: max(1, len(clear) // most)][:most]:
        first, last = (round((time + edge) * fs) for edge in _CUT_S)
        signal = recording.samples(first, last)
        signal = signal - np.linspace(signal[:3].mean(0), signal[-3:].mean(0), len(signal))
        if np.isfinite(signal).all():
            # Timed, as other pieces are, from about where its QRS starts.
            t = np.arange(len(signal)) / fs + _CUT_S[0] + 0.07
            pieces.append(Piece(t, signal, ("QRS",), np.add([[_CORE_S]], 0.07)))
    return pieces


def compose(
    rng: np.random.Generator,
    donor: Donor,
    foci: Sequence[Piece],
    episode: str | Scene,
    seconds: float,
    fs: float,
    speed: float = 1.0,
) -> Record:
    """A strip of a scene, or with one of `scenes.EPISODES`, with every wave and beat marked.

    `foci` are from `ventricular_beats`; without any, the donor's own beats are widened. A `speed`
    above 1 makes a small heart, as an infant's, whose waves are all that much shorter.
    """
    if isinstance(episode, Scene):
        scene, episode = episode, "scene"
    else:
        scene = draw_scene(rng, episode, seconds * speed, donor.draw_pr(rng))
    canvas = Canvas(np.arange(round(seconds * fs)) / fs * speed, donor.leads)
    _paint_p_waves(rng, canvas, donor, scene)
    _paint_beats(rng, canvas, donor, foci, scene)
    p_height, height = (np.ptp(own[0].signal, axis=0) for own in (donor.p_waves, donor.beats))
    for waves in scene.atrial_waves:
        size = rng.uniform(0.3, 1.0) if waves.kind == "flutter" else rng.uniform(0.03, 0.5)
        mixing = rng.normal(0, 0.6, (COMPONENTS, len(height))) * p_height * size
        place_atrial_waves(rng, canvas.signal, canvas.t, waves, mixing)
    spike = height * rng.normal(size=len(height)) * np.exp(rng.uniform(-1.5, 1.3))
    _paint_spikes(canvas, scene, spike, fs / speed)
    breath = np.sin(2 * np.pi * (rng.uniform(0.15, 0.35) * canvas.t + rng.random()))
    canvas.signal *= 1 + np.outer(breath, rng.normal(0, 0.07, len(height)))
    canvas.signal += background(rng, donor.beats[0].signal, len(canvas.t))
    marks = Segments.concatenate([canvas.waves(), _beats_and_rhythms(scene, canvas.t[-1])])
    marks = marks[(marks.offset > 0) & (marks.onset < seconds * speed)]
    marks = marks.scaled(1 / speed)
    return Record(canvas.signal, fs, donor.leads, marks=marks, name=f"composed-{episode}")


def _paint_p_waves(rng: np.random.Generator, canvas: Canvas, donor: Donor, scene: Scene) -> None:
    n_leads, size = len(donor.leads), rng.uniform(0.6, 1.4)
    gains = {
        "sinus": np.full(n_leads, size),
        "ectopic": size * rng.uniform(0.5, 1.3, n_leads) * rng.choice([-1, 1, 1], n_leads),
        "retrograde": -size * rng.uniform(0.5, 1.2, n_leads),
    }
    efforts = scene.exertion_at(scene.p_onsets).tolist()
    for (onset, shape), effort in zip(scene.p_waves, efforts, strict=True):
        piece = donor.p_waves[rng.integers(len(donor.p_waves))]
        if shape != "sinus":
            piece = piece.warped([0, 0.1], [0, 0.08])
        # With effort the P wave grows taller and narrower.
        canvas.add(piece.scaled(gains[shape] * (1 + 0.4 * effort), 1 - 0.25 * effort), onset)


def _paint_beats(
    rng: np.random.Generator, canvas: Canvas, donor: Donor, foci: Sequence[Piece], scene: Scene
) -> None:
    shapes = {
        "aberrant": _widened(rng, donor, rng.uniform(1.15, 1.5), mixed=False),
        "first": _focus(rng, donor, foci),
        "second": _focus(rng, donor, foci),
    }
    if any(beat.shape == SIMILAR for beat in scene.beats):
        shapes[SIMILAR] = _blended(rng, donor, shapes["first"])
    onsets = scene.qrs_onsets
    rooms = np.diff(onsets, append=onsets[-1] + 1)
    recent_rr, qt_scale = float(np.median(rooms)), rng.uniform(0.9, 1.2)
    efforts = scene.exertion_at(onsets).tolist()
    for beat, room, effort in zip(scene.beats, rooms.tolist(), efforts, strict=True):
        piece = shapes.get(beat.shape) or donor.beats[rng.integers(len(donor.beats))]
        is_marked = len(piece.labels) > 1
        qrs = piece.edges[0].max() if is_marked else 0.07 + _QRS_END_S
        qt = piece.edges.max() if is_marked else piece.t[-1]
        # QT follows the rate over a few beats, and a T wave ends before the next beat starts.
        recent_rr += 0.3 * (min(room, 1.5) - recent_rr)
        new_qt = qrs + qt_scale * (qt - qrs) * (min(recent_rr, 1.4) / donor.rr) ** 0.5
        new_qt -= 0.15 * effort * (new_qt - qrs)  # Adrenaline shortens it beyond what rate does.
        new_qt = max(qrs + 0.08, min(new_qt, room + (-0.01 if is_marked else 0.04)))
        gain = rng.normal(1, 0.02 if beat.shape == "own" else 0.08, len(donor.leads))
        if not -new_qt - _OVERHANG_S < beat.onset < canvas.t[-1] + _OVERHANG_S:
            continue  # A third of a short strip's scene lies outside it.
        canvas.add(piece.warped([0, qrs, qt], [0, qrs, new_qt]).scaled(gain), beat.onset)
        if not is_marked:
            canvas.mark((UNSURE,), beat.onset + np.array([[[piece.t[0], new_qt]]]))


def _focus(rng: np.random.Generator, donor: Donor, foci: Sequence[Piece]) -> Piece:
    if not foci or rng.random() > _REAL_FOCUS_SHARE:
        return _widened(rng, donor, rng.uniform(1.35, 2.0), mixed=True)
    piece, n_leads = foci[int(rng.integers(len(foci)))], len(donor.leads)
    signal = piece.signal @ rng.normal(size=(piece.signal.shape[1], n_leads))
    heights = np.ptp(donor.beats[0].signal, axis=0) * rng.lognormal(0.25, 0.4, n_leads)
    return piece._replace(signal=signal * heights / (np.ptp(signal, axis=0) + 1e-6))


def _blended(rng: np.random.Generator, donor: Donor, focus: Piece) -> Piece:
    """The patient's own beat, a little wider, and in each lead part of the way to the focus's."""
    own = _widened(rng, donor, rng.uniform(1.0, 1.35), mixed=False)
    shares = rng.uniform(0.05, 0.45, len(donor.leads))
    shares[rng.integers(len(shares))] = rng.uniform(0.25, 0.6)
    return own._replace(signal=own.signal + shares * (focus.at(own.t) - own.signal))


def _widened(rng: np.random.Generator, donor: Donor, factor: float, mixed: bool) -> Piece:
    piece, n_leads = donor.beats[rng.integers(len(donor.beats))], len(donor.leads)
    if mixed:
        order, heights = rng.permutation(n_leads), np.ptp(piece.signal, axis=0) + 1e-6
        polarities = rng.choice([-1, 1], n_leads)
        piece = ventricular(
            piece, order, rng.uniform(0.7, 2, n_leads) * polarities * heights / heights[order]
        )
    qrs, qt = piece.edges[0].max(), piece.edges.max()
    wide = max(qrs, min(qrs * factor, 0.2))
    return piece.warped([0, qrs, qt], [0, wide, qt + wide - qrs])


def _paint_spikes(canvas: Canvas, scene: Scene, heights: np.ndarray, fs: float) -> None:
    def shape(since: np.ndarray) -> np.ndarray:
        """A pulse that is shorter than a sample, as a recorder's filter shows it."""
        return np.outer(np.sinc(since * fs) * np.exp(-((since * fs / 3) ** 2)), heights)

    for time in scene.spikes:
        place(canvas.signal, canvas.t, shape, (-_SPIKE_SAMPLES / fs, _SPIKE_SAMPLES / fs), time)


def _beats_and_rhythms(scene: Scene, end: float) -> Segments:
    """A `beat:TYPE` over each complex, and a rhythm over the interval that each beat ends."""
    onsets = scene.qrs_onsets
    labels = [f"beat:{beat.type}" for beat in scene.beats]
    edges = np.r_[min(onsets[0], 0) - 1, onsets + 0.15]
    return Segments.concatenate(
        [
            Segments(labels, onsets, onsets + 0.12, onsets + ONSET_TO_PEAK_S),
            Segments([beat.rhythm for beat in scene.beats], edges[:-1], edges[1:]),
            Segments("marked", 0, end),
        ]
    )
