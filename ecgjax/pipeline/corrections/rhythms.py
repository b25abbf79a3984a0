"""A person's types and episodes in place of the sequence model's, and all that follows from them.

A person overrules the model, and a definition overrules both: three V beats are a run whatever
episode they lie in, and the rate decides between VT and IVR.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecgjax.dsp.sequences import any_between
from ecgjax.labels import (
    AVB3,
    BEAT_TYPES,
    BIGEMINY,
    BLOCKS,
    FEWEST_IN_A_RUN,
    LEARNT_RHYTHMS,
    NOISE,
    OUTSIDE,
    PACED,
    PAUSE,
    RHYTHMS,
    SHORTEST_PAUSE_S,
    SHORTEST_VF_S,
    SINUS,
    SR,
    SVT,
    TRIGEMINY,
    UNCERTAIN,
    VENTRICULAR_RUNS,
    VF,
    VT,
)
from ecgjax.pipeline.corrections.spans import around, labels_at, painted, without
from ecgjax.pipeline.decoding import Decoded, Readable, decode_beats
from ecgjax.pipeline.episodes import SHORTEST_NOISE_S
from ecgjax.pipeline.fibrillation import MAYBE_VF
from ecgjax.pipeline.rates import fits_rate, pieces_of, ventricular_by_rate
from ecgjax.pipeline.sequence import BeatProbabilities
from ecgjax.segments import Segments

_BEAT_REACH_S, _BESIDE_A_PAUSE_S, _CLEAR_OF_A_BEAT_S = 0.3, 1.0, 0.002
_CONDUCTED = ("N", "S")
_ENOUGH_FOR_A_RUN = 0.25
"""With this probability the decoding names a run that the types make, but prefers it to nothing
that the model is sure of."""
_COLUMN = {name: column for column, name in enumerate(LEARNT_RHYTHMS)}
_RUN_COLUMNS = [_COLUMN[name] for name in VENTRICULAR_RUNS]


@dataclass(frozen=True, eq=False)
class Overruling:
    """What `naming.name_beats` has to heed."""

    beats: Segments
    episodes: Segments
    """Both as `Corrections` has them."""
    graded_readable: Segments
    unreadable: Segments
    """What a person's grades say of the signal."""

    @cached_property
    def readable(self) -> Segments:
        """Where a person has seen beats, a rhythm or a pause, whatever the model's grades."""
        named = self.episodes[~np.isin(self.episodes.label, (NOISE, UNCERTAIN, PAUSE, VF))]
        pauses = Segments("", self.pauses.onset - _BEAT_REACH_S, self.pauses.offset + _BEAT_REACH_S)
        beats = around(self.beats.peak[self.beats.label != ""], _BEAT_REACH_S)
        seen = Segments.concatenate([self.graded_readable, named, pauses, beats])
        return without(painted(Segments("seen", seen.onset, seen.offset)), self.unreadable)

    @cached_property
    def pauses(self) -> Segments:
        return _lasting(self.episodes.select(PAUSE), SHORTEST_PAUSE_S)

    def fibrillation(self, found: Segments) -> Segments:
        """In place of `find_fibrillation`'s. Beats alone do not end the doubt that it may be VF."""
        episodes, own = self.episodes, _lasting(self.episodes.select(VF), SHORTEST_VF_S)
        beats = around(self.beats.peak[self.beats.label != ""], _BEAT_REACH_S)
        left = without(found.select(VF), Segments.concatenate([episodes, beats]), SHORTEST_VF_S)
        named = episodes[~np.isin(episodes.label, (UNCERTAIN, VF))]
        maybe = without(found.select(MAYBE_VF), named, SHORTEST_VF_S)
        return Segments.concatenate([painted(Segments.concatenate([left, own])), maybe])

    def noise(self, found: Segments) -> Segments:
        return without(found, self.readable, SHORTEST_NOISE_S)

    def silent(self, found: Segments, times: np.ndarray, usable: np.ndarray) -> Segments:
        """With the person's pauses that no two usable beats bound."""
        pauses, ends = self.pauses, np.r_[-np.inf, times, np.inf]
        pauses = pauses[bounded(pauses, times[usable]) == 0]
        after = np.searchsorted(ends, pauses.middle)
        onsets = np.maximum(pauses.onset, ends[after - 1] + _CLEAR_OF_A_BEAT_S)
        offsets = np.minimum(pauses.offset, ends[after] - _CLEAR_OF_A_BEAT_S).clip(onsets)
        own = _lasting(Segments(PAUSE, onsets, offsets), SHORTEST_PAUSE_S)
        return Segments.concatenate([found, own]).sorted()

    def decode(
        self,
        times: np.ndarray,
        beats: Readable,
        probabilities: BeatProbabilities,
        least_probability: float,
    ) -> tuple[Decoded, np.ndarray]:
        """As `decode_beats`, and the probabilities of the rhythms given what the person said.

        A beat keeps its likeliest type unless the person, or their episode, gives it another.
        """
        given = np.full(len(times), "", "U5")
        given[np.isin(times, self.beats.peak)] = self.beats.label[np.isin(self.beats.peak, times)]
        named = labels_at(self.episodes, times).astype("U9")
        named[np.isin(named, (*SINUS, BIGEMINY, TRIGEMINY))] = SR
        named[np.isin(named, (NOISE, PAUSE, VF))] = ""
        is_break = ~(beats.rr < SHORTEST_PAUSE_S)
        types = _types(np.array(BEAT_TYPES)[probabilities.types.argmax(1)], given, named, is_break)
        in_run = _in_runs(types == "V", is_break)
        rhythms = _given_what_is_said(probabilities.rhythms, types, given != "", named, in_run)

        heeded = rhythms.copy()
        heeded[:, _RUN_COLUMNS] *= in_run[:, None]
        heeded[in_run, _COLUMN[VT]] += _ENOUGH_FOR_A_RUN * (heeded[in_run, _COLUMN[AVB3]] < 0.5)
        early = _pieces_holding(types == "S", given == "S", is_break)
        heeded[early, _COLUMN[SVT]] = heeded[early, _COLUMN[SVT]].clip(_ENOUGH_FOR_A_RUN)
        certain = (types[:, None] == np.array(BEAT_TYPES)).astype(np.float32)
        decoded = decode_beats(beats, BeatProbabilities(certain, heeded), least_probability)

        names = _names(decoded.rhythms, named, in_run, early, is_break)
        types = np.where((given != "") | ~np.isin(named, ("", SR)), types, decoded.types)
        return Decoded(types, _fitting(names, types, in_run, beats)), rhythms


def bounded(pauses: Segments, times: np.ndarray) -> np.ndarray:
    """For each pause, which of the beats ends it; 0 unless there is one close to either edge."""
    ends = np.r_[-np.inf, times, np.inf]
    after = np.searchsorted(times, pauses.middle)
    reach = np.maximum(pauses.onset - ends[after], ends[after + 1] - pauses.offset)
    return np.where(reach <= _BESIDE_A_PAUSE_S, after, 0)


def _types(
    found: np.ndarray, given: np.ndarray, named: np.ndarray, is_break: np.ndarray
) -> np.ndarray:
    """An episode gives its beats a type that it allows. Of a person's own types, it only decides
    between N and S, which is a matter of the rhythm."""
    types = found.copy()
    has_no_runs = ~np.isin(named, ("", *VENTRICULAR_RUNS, AVB3))
    types[has_no_runs & _in_runs(found == "V", is_break)] = "N"
    is_paced = named == PACED
    types[is_paced & ~_pieces_holding(is_paced, found == "paced", is_break)] = "paced"
    types = np.where(given == "", types, given)
    for name in set(named.tolist()) - {""}:
        allowed = RHYTHMS[name].types
        may_change = (given == "") | (np.isin(given, _CONDUCTED) & (allowed[0] in _CONDUCTED))
        types[(named == name) & may_change & ~np.isin(types, allowed)] = allowed[0]
    return types


def _given_what_is_said(
    found: np.ndarray,
    types: np.ndarray,
    is_given: np.ndarray,
    named: np.ndarray,
    in_run: np.ndarray,
) -> np.ndarray:
    """A rhythm that a person's type rules out gives its probability to no other."""
    rhythms = np.array(found)
    for name in set(_COLUMN) - {OUTSIDE}:
        rows = is_given & ~np.isin(types, RHYTHMS[name].types)
        rhythms[rows, _COLUMN[OUTSIDE]] += rhythms[rows, _COLUMN[name]]
        rhythms[rows, _COLUMN[name]] = 0
    certain = np.eye(len(_COLUMN), dtype=np.float32)
    for name in set(named.tolist()) - {""}:
        rhythms[named == name] = certain[_COLUMN.get(name, _COLUMN[OUTSIDE])]
    is_escape = rhythms[:, _COLUMN[AVB3]] >= 0.5
    rhythms[in_run & is_given & ~is_escape] = certain[_COLUMN[VT]]
    return rhythms


def _names(
    decoded: np.ndarray,
    named: np.ndarray,
    in_run: np.ndarray,
    is_early: np.ndarray,
    is_break: np.ndarray,
) -> np.ndarray:
    """The person's, but for the runs that their types make. A block needs no P waves as proof."""
    is_run = in_run | (is_early & (decoded == SVT) & (named == SR))
    names = np.where((named == "") | is_run, decoded, named)
    names[np.isin(names, VENTRICULAR_RUNS) & ~in_run] = UNCERTAIN
    names[_pieces_holding(in_run, named == AVB3, is_break)] = AVB3
    return names


def _fitting(
    names: np.ndarray, types: np.ndarray, in_run: np.ndarray, beats: Readable
) -> np.ndarray:
    """What does not fit its definition is `uncertain`, or else the run that it holds."""
    names = names.astype("U9")
    for name in set(names.tolist()):
        names[(names == name) & ~np.isin(types, RHYTHMS[name].types)] = UNCERTAIN
    is_pause = (beats.rr >= SHORTEST_PAUSE_S) & ~np.isin(names, BLOCKS)
    episodes = pieces_of(names, beats.starts_anew | is_pause)
    is_settled = np.isin(names, (SR, UNCERTAIN, *VENTRICULAR_RUNS))
    for start, stop in zip(*episodes.where(~is_settled), strict=True):
        name = str(names[start])
        if stop - start < RHYTHMS[name].fewest_beats or not fits_rate(name, beats.rr[start:stop]):
            names[start:stop] = UNCERTAIN
    runs = pieces_of(in_run, ~(beats.rr < SHORTEST_PAUSE_S))
    for start, stop in zip(*runs.where(in_run & (names == UNCERTAIN)), strict=True):
        names[start:stop] = ventricular_by_rate(beats.rr[start:stop])
    return names


def _in_runs(is_kind: np.ndarray, is_break: np.ndarray) -> np.ndarray:
    starts, stops = pieces_of(is_kind, is_break)
    return is_kind & (stops - starts >= FEWEST_IN_A_RUN).repeat(stops - starts)


def _pieces_holding(is_kind: np.ndarray, is_held: np.ndarray, is_break: np.ndarray) -> np.ndarray:
    """The beats of each unbroken row of one kind in which some beat `is_held`."""
    starts, stops = pieces_of(is_kind, is_break)
    return is_kind & any_between(is_held, starts, stops).repeat(stops - starts)


def _lasting(spans: Segments, seconds: float) -> Segments:
    return spans[spans.offset - spans.onset >= seconds]
