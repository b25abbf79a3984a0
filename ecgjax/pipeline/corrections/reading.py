"""A reading in which a person's marks overrule the models. It runs no network of its own."""

from dataclasses import replace
from typing import Any

import numpy as np

from ecgjax.errors import InputError
from ecgjax.labels import AF, AFL, BEAT_TYPES, LEARNT_RHYTHMS, NOISE, OUTSIDE, VF, VT
from ecgjax.metrics.matching import match_events
from ecgjax.pipeline.corrections import beats, episodes, grades, waves
from ecgjax.pipeline.corrections.beats import Deletions
from ecgjax.pipeline.corrections.marks import Corrections, MarksLike, corrections_of
from ecgjax.pipeline.corrections.rhythms import Overruling
from ecgjax.pipeline.corrections.spans import without
from ecgjax.pipeline.corrections.tally import Counts, checked_by_a_person
from ecgjax.pipeline.corrections.waves import Overruled
from ecgjax.pipeline.designs import RhythmDesign
from ecgjax.pipeline.families import Families
from ecgjax.pipeline.reading import Judged, Models, Reading, readings, step
from ecgjax.pipeline.results.atrial import AtrialActivity
from ecgjax.pipeline.results.delineation import Delineation
from ecgjax.pipeline.results.pwaves import PWaves
from ecgjax.pipeline.results.quality import Quality
from ecgjax.pipeline.results.rhythm import Rhythm
from ecgjax.pipeline.sequence import BeatProbabilities
from ecgjax.record import Recording
from ecgjax.segments import Segments

_WINDOWS_IGNORE_MARKS = "a window model's rhythm does not follow a person's beats or episodes"
_HALF_A_QRS_S = 0.03


def corrected_readings(
    records: Recording | list[Any], models: Models, marks: MarksLike, *, graded: bool = True
) -> list[Reading]:
    """`readings`, each with its record's corrections."""
    each = readings(records, models, graded=graded)
    if len(each) > 1 and not isinstance(marks, bool):
        raise InputError("these marks are one record's; give the records one at a time")
    return [corrected(own, corrections_of(own.record, marks)) for own in each]


def corrected(alone: Reading, corrections: Corrections) -> Reading:
    return CorrectedReading(alone, corrections) if corrections else alone


class CorrectedReading(Reading):
    """Each step starts from that of the models `alone`, and those after it follow by themselves."""

    def __init__(self, alone: Reading, corrections: Corrections) -> None:
        self.record, self.surface, self._graded = alone.record, alone.surface, alone._graded
        self._batch, self._place = alone._batch, alone._place
        self.alone, self.corrections = alone, corrections.within(alone._duration)

    @step
    def tally(self) -> dict[str, Counts]:
        """How much was changed or confirmed, for each kind of mark on the surface leads."""
        found = self.alone.named
        return {
            "beats": beats.count_beats(found.beats, self._beat_marks, self._deletions.deleted),
            "episodes": episodes.count_episodes(self._episodes, episodes.episodes_of(found.tiles)),
            "waves": self._waves.counts,
            "grades": grades.count_grades(self.alone.quality, self._grades),
        }

    @step
    def activations(self) -> Overruled:
        return waves.corrected_activity(self.alone.atrial.segments, self.corrections)

    @step
    def quality(self) -> Quality:
        found = self.alone.quality
        said = checked_by_a_person({"grades": grades.count_grades(found, self._grades)})
        return replace(
            grades.corrected_quality(found, self._grades, self._episodes), notes=(*said,)
        )

    @step
    def marks(self) -> Segments:
        """No wave is left of a deleted beat, and no P wave within a person's AF or flutter."""
        every = waves.without_beats(self._waves.marks, self._deletions.deleted)
        is_false = (every.label == "P") & self._episodes.select([AF, AFL]).covers(every.peak)
        return every[~is_false & ~self._like_fibrillation.select(VF).covers(every.peak)]

    @step
    def beats(self) -> dict[str, np.ndarray]:
        fused, judged = super().beats, self.alone.judged
        pairs = match_events(fused["time_s"], self.alone.beats["time_s"], waves.SAME_WAVE_S)
        times = np.array(fused["time_s"])
        times[pairs.reference] = judged.times[pairs.predicted]
        fused = fused | {"time_s": times}
        own = beats.with_added(fused, self._beat_marks, self._waves.added.select("QRS").peak)
        own = beats.with_edges(own, self._waves.moved)
        breaks = Segments.concatenate([self._found.gaps, self._like_fibrillation.select(VF)])
        return beats.with_intervals(own, fused, self._found_times, self._overruling, breaks)

    @step
    def judged(self) -> Judged:
        """A beat that the sequence model did not see has the encoder's type and its neighbour's
        rhythm. The others keep the types that they ended with, so an edit changes no other."""
        times, found, named = self.beats["time_s"], self.alone.judged, self.alone.named.beats
        types = self._encoded.between(BEAT_TYPES, times - _HALF_A_QRS_S, times + _HALF_A_QRS_S).T
        seen = match_events(times, found.times, beats.SAME_BEAT_S)
        types[seen.reference] = found.probabilities.types[seen.predicted]
        is_said = np.isin(times, self._beat_marks.peak) | self._episodes.covers(times)
        ventricular = np.where(is_said, 1, types[:, BEAT_TYPES.index("V")])
        typed = named["usable"]
        pairs = match_events(times, named["time_s"][typed], beats.SAME_BEAT_S)
        types[pairs.reference] = named["type"][typed][pairs.predicted, None] == np.array(BEAT_TYPES)

        rhythms = np.zeros((len(times), len(LEARNT_RHYTHMS)), np.float32)
        if len(found.times):
            nearest = np.searchsorted((found.times[1:] + found.times[:-1]) / 2, times)
            rhythms[:] = found.probabilities.rhythms[nearest]
        # What a person has marked is a beat, and no artefact.
        is_sure = np.isin(times, self._beat_marks.peak) | (self.beats["leads"] == 0)
        rhythms[is_sure, LEARNT_RHYTHMS.index(OUTSIDE)] = 0
        return Judged(
            times, BeatProbabilities(types, rhythms), found.least_probability, ventricular
        )

    @step
    def pwaves(self) -> PWaves:
        found = self.alone.pwaves
        own = waves.corrected_p_waves(found.waves, self._waves)
        none = [self._episodes.select([AF, AFL, VF]), self._overruling.unreadable]
        own = own[~Segments.concatenate(none).covers(own.peak)]
        return replace(found, waves=own, notes=self._said)

    @step
    def waves(self) -> Delineation:
        own = super().waves
        notes = *own.notes, *self._said, *self._surprises
        keeps_edges = own.keeps_edges or bool(self._waves.moved.select(["QRS", "T"]))
        return replace(own, notes=notes, keeps_edges=keeps_edges)

    @step
    def rhythm(self) -> Rhythm:
        classifier = self._models.get("rhythm")
        if classifier and isinstance(classifier.design, RhythmDesign):
            own = self.alone.rhythm
            return replace(own, verdict=own.verdict._replace(warnings=(_WINDOWS_IGNORE_MARKS,)))
        own = super().rhythm
        final = episodes.episodes_of(self.named.tiles)
        table = episodes.with_authors(own.episodes, self._episodes, final)
        lines = (*own.verdict.warnings, *self._said, *self._surprises)
        return replace(own, verdict=own.verdict._replace(episodes=table, warnings=lines))

    @step
    def atrial(self) -> AtrialActivity:
        said = checked_by_a_person({"atrial": self.activations.counts})
        return replace(self.alone.atrial, segments=self.activations.marks, notes=(*said,))

    @step
    def doubts(self) -> Segments:
        return without(super().doubts, self._episodes.select(NOISE), shortest=1.0)

    @step
    def families(self) -> Families:
        return self.alone.families.at(self.named.beats["time_s"], self.named.beats["type"])

    def _hides_beats(self, fused: dict[str, np.ndarray]) -> np.ndarray:
        """What a person has deleted from an interval is known to be no beat."""
        times = fused["time_s"]
        is_cleared = beats.holds_any(np.roll(times, 1), times, self._found_times)
        return super()._hides_beats(fused) & ~is_cleared

    def _vf_and_vt(self, spans: Segments) -> np.ndarray:
        is_marked = self._episodes.select(VF).covers(spans.middle)
        return np.where(is_marked[:, None], np.array([VF, VT]) == VF, super()._vf_and_vt(spans))

    @step
    def _overruling(self) -> Overruling:
        said = grades.readable(self.quality, self._grades), Segments()
        if self._graded:
            said = said[0], grades.unreadable(self.quality, self._grades)
        return Overruling(self._beat_marks, self._episodes, *said)

    @step
    def _like_fibrillation(self) -> Segments:
        return self._overruling.fibrillation(self.alone._like_fibrillation)

    @step
    def _is_too_fast(self) -> bool:
        return self.alone._is_too_fast

    @step
    def _grades(self) -> np.ndarray:
        return grades.given_grades(self.alone.quality, self.corrections)

    @step
    def _waves(self) -> Overruled:
        """Also those within what the models take for VF, which a person may say is none."""
        return waves.corrected_waves(self._found.waves, self.corrections, self.surface.leads)

    @property
    def _beat_marks(self) -> Segments:
        return self.corrections.beats

    @property
    def _episodes(self) -> Segments:
        return self.corrections.episodes

    @property
    def _found_times(self) -> np.ndarray:
        return self.alone.named.beats["time_s"]

    @step
    def _deletions(self) -> Deletions:
        return beats.deletions(self._found_times, self.corrections)

    @step
    def _said(self) -> tuple[str, ...]:
        return tuple(checked_by_a_person(self.tally))

    @step
    def _surprises(self) -> list[str]:
        found, final = (episodes.episodes_of(own.named.tiles) for own in (self.alone, self))
        lines = episodes.surprises(self._episodes, found, final)
        if len(doubted := self._deletions.doubted):
            lines.append(
                f"the marks file lacks {len(doubted)} of the beats, first at {doubted[0]:.0f} s, "
                "which are kept since it does not say that they were deleted"
            )
        return lines
