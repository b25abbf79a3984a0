"""The final beats and episodes, from the probabilities, the grades and the spans of VF."""

from typing import NamedTuple

import numpy as np

from ecgjax.labels import FEWEST_IN_A_RUN, NOISE, SHORTEST_PAUSE_S, VF
from ecgjax.pipeline.conduction import conduction_of
from ecgjax.pipeline.corrections.rhythms import Overruling
from ecgjax.pipeline.decoding import Readable, decode_beats, lone_artefacts, made_up_by_noise
from ecgjax.pipeline.episodes import Tiles, is_touched, silent_spans, tiles_of, unreadable_spans
from ecgjax.pipeline.fibrillation import MAYBE_VF
from ecgjax.pipeline.rates import FAST_RR_S
from ecgjax.pipeline.results.quality import Quality
from ecgjax.pipeline.sequence import BeatProbabilities
from ecgjax.segments import Segments


class Named(NamedTuple):
    """Every later count and measurement is a function of this, so none contradicts another."""

    beats: dict[str, np.ndarray]
    """With `type` and `rhythm`. Those that noise made up, or surrounds, are no longer `usable`."""
    tiles: Tiles


def name_beats(
    beats: dict[str, np.ndarray],
    probabilities: BeatProbabilities,
    p_peaks: np.ndarray,
    quality: Quality | None,
    fibrillation: Segments,
    vf_and_vt: np.ndarray,
    duration: float,
    least_probability: float,
    person: Overruling | None = None,
) -> Named:
    """Without `quality`, all beats count. `vf_and_vt` has the probabilities of each span of VF."""
    beats, probabilities = _without_lone_artefacts(beats, probabilities)
    times = beats["time_s"]
    usable = beats["usable"] & ~fibrillation.select(VF).covers(times)
    noise = silent = Segments()
    if quality is not None:
        made_up = times[usable][made_up_by_noise(probabilities.rhythms[usable])]
        noise = unreadable_spans(quality, made_up)
        noise = person.noise(noise) if person else noise
        usable &= ~_widened(noise).covers(times)
        unread = Segments(NOISE, times[~usable], times[~usable])
        disturbances = Segments.concatenate([noise, fibrillation, unread])
        silent = silent_spans(quality.silences, times[usable], disturbances, duration)
    silent = person.silent(silent, times, usable) if person else silent
    without_beats = [noise, silent, fibrillation.select(VF)]

    obstacles = np.sort(Segments.concatenate(without_beats).middle)
    is_unbroken = np.diff(np.searchsorted(obstacles, times), prepend=0) == 0
    rr = np.where(usable & np.roll(usable, 1) & is_unbroken, beats["rr_s"], np.nan)
    rr[:1] = np.nan
    # Fine fibrillation has no beats either, and must not pass for a pause or a block.
    rr[(rr >= SHORTEST_PAUSE_S) & is_touched(times - rr, times, fibrillation)] = np.nan
    # In what may be flutter, a slow interval is one whose beats were missed, and makes no IVR.
    rr[(rr >= FAST_RR_S) & fibrillation.select(MAYBE_VF).covers(times - rr / 2)] = np.nan
    beats = beats | {"usable": usable, "rr_s": rr}

    p_count = conduction_of(beats, p_peaks).p_count[usable]
    is_doubtful = fibrillation.select(MAYBE_VF).covers(times[usable])
    is_cut = np.diff(np.searchsorted(obstacles, times[usable]), prepend=0) > 0
    is_apart = np.isnan(rr[usable]) & (np.diff(times[usable], prepend=-np.inf) > SHORTEST_PAUSE_S)
    is_doubtful |= usable.sum() < FEWEST_IN_A_RUN
    readable = Readable(rr[usable], is_cut | is_apart, p_count, is_doubtful)
    own = BeatProbabilities(*(each[usable] for each in probabilities))
    if person:
        decoded, rhythms = person.decode(times[usable], readable, own, least_probability)
    else:
        decoded, rhythms = decode_beats(readable, own, least_probability), own.rhythms
    tiles = tiles_of(times[usable], readable, decoded, rhythms, without_beats, vf_and_vt, duration)
    types = np.full(len(times), "", "U5")
    types[usable] = decoded.types
    rows = np.searchsorted(tiles.edges[1:-1], times, "right")
    return Named(beats | {"type": types, "rhythm": tiles.names[rows]}, tiles)


def _without_lone_artefacts(
    beats: dict[str, np.ndarray], probabilities: BeatProbabilities
) -> tuple[dict[str, np.ndarray], BeatProbabilities]:
    """The interval across each is the sum of its two. One that leaves a pause may be a beat."""
    across = beats["rr_s"] + np.r_[beats["rr_s"][1:], np.nan][: len(beats["rr_s"])]
    is_artefact = lone_artefacts(probabilities.rhythms) & (across < SHORTEST_PAUSE_S)
    if not is_artefact.any():
        return beats, probabilities
    beats = beats | {"rr_s": np.where(np.roll(is_artefact, 1), np.roll(across, 1), beats["rr_s"])}
    kept = {name: column[~is_artefact] for name, column in beats.items()}
    return kept, BeatProbabilities(*(own[~is_artefact] for own in probabilities))


def _widened(spans: Segments) -> Segments:
    """So that no beat changes sides when the episodes' edges are rounded."""
    return Segments(spans.label, spans.onset - 0.002, spans.offset + 0.002)
