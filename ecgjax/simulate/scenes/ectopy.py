"""Ectopic beats that are easy to miss: hardly early, like the usual beat, or among paced ones."""

import numpy as np

from ecgjax.labels import PACED, SR
from ecgjax.simulate.scenes.scene import LEAD_IN_S, SIMILAR, Beat, Scene

_KINDS = {"atrial": 0.35, "ventricular": 0.45, "paced": 0.2}
_SHORTEST_COUPLING_S = 0.32
_REFRACTORY_NODE_S = 0.42
"""A P wave whose beat would come sooner than this after a V beat is not conducted."""


def ectopic_scene(rng: np.random.Generator, seconds: float, pr: float) -> Scene:
    """A steady rhythm with ectopic beats of one kind, at every second or third beat or at random.

    >>> scene = ectopic_scene(np.random.default_rng(0), 30, pr=0.16)
    >>> sorted({beat.type for beat in scene.beats})
    ['N', 'V']
    """
    kind = rng.choice(list(_KINDS), p=list(_KINDS.values()))
    cycle = 60 / rng.uniform(50, 90 if kind == "paced" else 135)
    count = int((seconds + 2 * LEAD_IN_S) / cycle / 0.7)
    period = rng.choice([0, 0, 0, 2, 3])
    is_ectopic = np.arange(count) % period == 1 if period else rng.random(count) < 0.1
    is_ectopic &= ~np.roll(is_ectopic, 1)
    # The sinus rate has to vary by less than an ectopic beat is early, or nobody could tell.
    swing = rng.uniform(0, 0.025) * np.sin(np.arange(count) * cycle * rng.uniform(1, 2))
    cycles = cycle * rng.normal(1 + swing, rng.uniform(0.003, 0.012))
    if kind == "paced":
        return _among_paced_beats(rng, cycle, is_ectopic)
    return (_atrial if kind == "atrial" else _ventricular)(
        rng, cycles, is_ectopic, min(pr, 0.36 * cycle)
    )


def with_similar_focus(scene: Scene) -> Scene:
    """Its V beats get a shape that differs little from the patient's own."""
    beats = [own._replace(shape=SIMILAR) if own.shape == "first" else own for own in scene.beats]
    return scene._replace(beats=beats)


def _atrial(rng: np.random.Generator, cycles: np.ndarray, is_early: np.ndarray, pr: float) -> Scene:
    cycles = cycles * np.where(is_early, rng.uniform(0.72, 0.9), 1)
    cycles *= np.where(np.roll(is_early, 1), rng.uniform(1, 1.12), 1)
    p_onsets = np.cumsum(cycles) - LEAD_IN_S
    onsets = p_onsets + pr * np.where(is_early, rng.uniform(0.85, 1.15), 1)
    shapes = np.where(is_early, "ectopic", "sinus")
    return Scene.of(SR, onsets, p_onsets, np.where(is_early, "S", "N"), shapes)


def _ventricular(
    rng: np.random.Generator, cycles: np.ndarray, is_ectopic: np.ndarray, pr: float
) -> Scene:
    """The sinus node goes on, so an early V beat is interpolated, and a late one follows a P."""
    p_onsets = np.cumsum(cycles) - LEAD_IN_S
    coupling = max(_SHORTEST_COUPLING_S, min(cycles.mean(), 1.1) * rng.uniform(0.4, 0.9))
    beats = []
    for onset, cycle, is_v in zip(p_onsets + pr, cycles, is_ectopic, strict=True):
        early = onset - cycle + coupling * rng.normal(1, 0.02)
        if is_v:
            beats.append(Beat(early, "V", "first", SR))
        if not is_v or onset - early > _REFRACTORY_NODE_S:
            beats.append(Beat(onset + is_v * rng.uniform(0, 0.06), "N", "own", SR))
    return Scene(beats, [(onset, "sinus") for onset in p_onsets.tolist()], [], [])


def _among_paced_beats(rng: np.random.Generator, cycle: float, is_ectopic: np.ndarray) -> Scene:
    """The pacemaker senses a V beat, and waits a whole cycle from it."""
    earliness = rng.normal(rng.uniform(0.55, 0.85), 0.03, len(is_ectopic))
    onsets = np.cumsum(cycle * np.where(is_ectopic, earliness, 1)) - LEAD_IN_S
    p_onsets = np.arange(-LEAD_IN_S, onsets[-1], rng.uniform(0.6, 1.1))
    types = np.where(is_ectopic, "V", "paced")
    scene = Scene.of(PACED, onsets, p_onsets if rng.random() < 0.5 else (), types)
    return scene._replace(spikes=(onsets[~is_ectopic] - 0.005).tolist())
