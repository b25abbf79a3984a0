"""One recording, read once. Every verb is a view of a `Reading`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ecgjax.dsp.mains import Hum, WithoutHum, find_hum
from ecgjax.inference.inputs import require_ecg, surface_ecg
from ecgjax.inference.model import Model
from ecgjax.labels import AFL, BEAT_TYPES, LEARNT_RHYTHMS, OUTSIDE, VF, VT
from ecgjax.paging import paged, release
from ecgjax.pipeline.beats import FASTEST_BPM, graded_beats, is_too_fast
from ecgjax.pipeline.confidence import calibrated
from ecgjax.pipeline.corrections.rhythms import Overruling
from ecgjax.pipeline.designs import BeatRhythmDesign, FoundPWaves, RhythmDesign
from ecgjax.pipeline.doubts import (
    doubts_of,
    hides_beats,
    may_be_no_ecg,
    repeats_too_fast,
    warnings_of,
)
from ecgjax.pipeline.electrogram.channels import atrial_channels
from ecgjax.pipeline.electrogram.prediction import find_activity
from ecgjax.pipeline.encoding import FRAME_S, HALF_FS, Encoded, encode, frame_features
from ecgjax.pipeline.evidence import episode_table
from ecgjax.pipeline.explanation import explain, explain_by_rereading
from ecgjax.pipeline.families import Families, find_families
from ecgjax.pipeline.features.table import Described, describe_beats
from ecgjax.pipeline.fibrillation import find_fibrillation
from ecgjax.pipeline.grades import Verdict, checked_thresholds
from ecgjax.pipeline.models import ENCODER, SEQUENCE, ModelLike, encoder_of, model_for, models_of
from ecgjax.pipeline.naming import Named, name_beats
from ecgjax.pipeline.p_waves import (
    ends_conducted_qrs,
    premature_p_waves,
    visible_p_waves,
    whole_waves,
)
from ecgjax.pipeline.priors import with_priors
from ecgjax.pipeline.quality import frame_scores
from ecgjax.pipeline.results.atrial import AtrialActivity
from ecgjax.pipeline.results.delineation import Delineation
from ecgjax.pipeline.results.pwaves import PWaves
from ecgjax.pipeline.results.quality import Quality
from ecgjax.pipeline.results.rhythm import Rhythm
from ecgjax.pipeline.sequence import BeatProbabilities, at_beats, beat_probabilities
from ecgjax.pipeline.verdicts import of_tiles, of_windows
from ecgjax.pipeline.waves import Found, find_all_waves
from ecgjax.pipeline.windows import classify_windows, usable_input
from ecgjax.record import Record, Recording
from ecgjax.segments import Segments
from ecgjax.views import Columns

Models = Mapping[str, ModelLike]
"""By task. The shipped encoder and sequence model do whatever is left out."""

Finding = TypeVar("Finding")

_P_THRESHOLD = 0.5


class Judged(NamedTuple):
    """What the sequence model says of each of `Reading.beats`."""

    times: np.ndarray
    """Their fiducial points."""
    probabilities: BeatProbabilities
    least_probability: float
    ventricular: np.ndarray
    """The probability of V. A correction settles all the types, but this only where it is made."""


class step(cached_property[Finding]):
    """Without the lock of Python 3.11, which lets only one thread at a time take a given step."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None:
            return self
        finding = vars(instance)[self.attrname] = self.func(instance)
        release()
        return finding


class Reading:
    """A recording's findings, each computed when it is first asked for, and then shared.

        signal -> encoder -> quality, waves, P waves, beats -> sequence model -> types and rhythms

    A model that was trained for one step, such as a thesis's, takes that step's place. This is
    the models alone; `corrections.reading` lays a person's marks over it.
    """

    def __init__(
        self,
        record: Recording,
        models: Models | None = None,
        *,
        atrial_leads: Sequence[str] | None = None,
        graded: bool = True,
    ) -> None:
        """Unless `graded`, all beats count as usable."""
        require_ecg(record)
        self.record, self.surface = record, surface_ecg(record)
        self._graded, self._atrial_leads = graded, atrial_leads
        self._batch, self._place = _Batch([self.surface], models or {}), 0

    @property
    def hum(self) -> Hum | None:
        """Mains hum that was found, and that every step reads the signal without."""
        return self._batch.hums[self._place]

    @property
    def signal(self) -> Recording:
        """The surface leads as the steps read them."""
        return self._batch.signals[self._place]

    @property
    def quality(self) -> Quality:
        return self._batch.qualities[self._place]

    @step
    def marks(self) -> Segments:
        """Each lead's waves. None is reported within ventricular fibrillation."""
        waves, fibrillation = self._found.waves, self._like_fibrillation.select(VF)
        return waves[~fibrillation.covers(waves.peak)] if len(fibrillation) else waves

    @step
    def beats(self) -> dict[str, np.ndarray]:
        """The columns of the beats across leads, before the sequence model has read them."""
        breaks = Segments.concatenate([self._found.gaps, self._like_fibrillation.select(VF)])
        quality, shares = (
            self.quality if self._graded else None,
            self._delineator.design.edge_shares,
        )
        beats = graded_beats(self.marks, breaks, quality, shares)
        beats["rr_s"][self._hides_beats(beats)] = np.nan
        if self._is_too_fast:
            beats["usable"][:], beats["rr_s"][:] = False, np.nan
        return {name: paged(column) for name, column in beats.items()}

    @step
    def pwaves(self) -> PWaves:
        found = self._own_p_waves
        if finder := self._models.get("pwave"):
            found = finder.design.p_waves(finder, self.signal, self.beats["time_s"])
            found = self._where_readable(found)
        # A network takes flutter waves, and the end of a wide QRS, for hidden P waves.
        peaks = found.waves.peak
        is_visible = visible_p_waves(self.beats).covers(peaks)
        is_false = self._encoded.between([AFL], peaks - 1, peaks + 1)[0] > 0.5
        if not finder:
            is_false |= ends_conducted_qrs(peaks, is_visible, self.beats)
        found = found._replace(waves=found.waves[is_visible | ~is_false])
        return PWaves(self.surface, found.waves, finder or self._batch.encoder, *found[1:])

    def described(self, encoder: Model) -> Described:
        """Each beat's features, for a sequence model that learnt to read this encoder."""
        if not len(self.beats["time_s"]):
            return Described(self.beats["time_s"], {})
        is_own = encoder.digest == self._batch.encoder.digest
        p_waves = self._own_p_waves if is_own else self._p_waves_by(encoder)
        return describe_beats(self._batch.encoded(encoder)[self._place], self.beats, p_waves)

    @step
    def waves(self) -> Delineation:
        """With its `beats` and their types. Those in unusable signal are flagged."""
        notes = warnings_of(self.doubts)
        if self.hum:
            notes.append(f"mains hum at {self.hum.hertz} Hz was filtered out")
        if self._is_too_fast:
            notes.append(f"the rate is over {FASTEST_BPM} /min, which these models cannot measure")
        quality, gaps = self.quality if self._graded else None, self._found.gaps
        parts = self.marks, gaps, quality, self.named.beats, tuple(notes)
        keeps_edges = "delineation" in self._models
        return Delineation(
            self.surface,
            *parts,
            families=self.families,
            signal=self.signal,
            keeps_edges=keeps_edges,
        )

    @step
    def rhythm(self) -> Rhythm:
        classifier = self._models.get("rhythm") or self._sequence
        if isinstance(classifier.design, RhythmDesign):
            return self._rhythm_of_windows(classifier)
        beats, tiles = self.named
        episodes = episode_table(tiles, beats, self.pwaves.waves.peak, self.doubts)
        v_times = beats["time_s"][beats["type"] == "V"]
        of_v = self.judged.ventricular[np.isin(self.judged.times, v_times)]
        calibration = classifier.facts.get("calibration", {})
        tiles, episodes = calibrated(tiles, episodes, v_times, of_v, calibration)
        explainer = partial(explain_by_rereading, partial(_rhythms, self._models), self.surface)
        verdict = of_tiles(tiles, episodes)._replace(warnings=tuple(warnings_of(self.doubts)))
        return Rhythm(self.surface, classifier, verdict, explainer)

    @step
    def atrial(self) -> AtrialActivity:
        """From the intracardiac channels, so it stands apart from the other steps."""
        channels = atrial_channels(self.record, self._atrial_leads)
        finder = model_for("electrogram", self._models.get("electrogram"))
        return AtrialActivity(channels, find_activity(finder, channels), finder.facts["notice"])

    @step
    def judged(self) -> Judged:
        times, columns = self.described(encoder_of(self._sequence, self._batch.encoder))
        (looks_paced,) = self._encoded.between(["paced"], times - 0.03, times + 0.03)
        if self._sequence.provenance.get("init"):  # A user may have taught it fainter pacing.
            looks_paced = np.ones(len(times))
        learnt = beat_probabilities(self._sequence, columns)
        types, rhythms = with_priors(learnt, self.beats, looks_paced, self.surface)
        least_probability = self._sequence.facts["least_probability"]
        if typer := self._models.get("beats"):
            given = at_beats(times, typer.design.type_probabilities(typer, self.surface), types)
            types = np.eye(types.shape[1])[given.argmax(1)]
        if (other := self._models.get("rhythm")) and isinstance(other.design, BeatRhythmDesign):
            said = other.design.rhythm_probabilities(other, self.surface)
            rhythms = at_beats(times, said, rhythms)
            least_probability = other.facts["least_probability"]
        rhythms[may_be_no_ecg(self._encoded, times)] = np.array(LEARNT_RHYTHMS) == OUTSIDE
        ventricular = types[:, BEAT_TYPES.index("V")]
        return Judged(times, BeatProbabilities(types, rhythms), least_probability, ventricular)

    @step
    def named(self) -> Named:
        times, probabilities, least_probability, _ = self.judged
        rr = np.where(np.isnan(self.beats["rr_s"]), np.nan, np.diff(times, prepend=np.nan))
        return name_beats(
            self.beats | {"time_s": times, "rr_s": rr},
            probabilities,
            self.pwaves.waves.peak,
            self.quality if self._graded else None,
            self._like_fibrillation,
            self._vf_and_vt(self._like_fibrillation.select(VF)),
            self._duration,
            least_probability,
            self._overruling,
        )

    @step
    def families(self) -> Families:
        beats = self.named.beats
        return find_families(self._encoded.signal, beats["time_s"], beats["type"])

    @step
    def _overruling(self) -> Overruling | None:
        return None

    def _hides_beats(self, fused: dict[str, np.ndarray]) -> np.ndarray:
        return hides_beats(self._encoded, fused)

    def _vf_and_vt(self, spans: Segments) -> np.ndarray:
        return self._encoded.between((VF, VT), spans.onset, spans.offset).T

    def _rhythm_of_windows(self, classifier: Model) -> Rhythm:
        if classifier.design.uses_grades:
            leads = usable_input(classifier, replace(self.quality, record=self.signal))
        else:
            leads = Columns(self.signal, classifier.design.lead_choices(self.surface.leads)[0])
        windows = classify_windows(classifier, leads)
        verdict = of_windows(classifier, windows, leads.n_samples / leads.fs)
        return Rhythm(leads, classifier, verdict, partial(explain, classifier, leads))

    @step
    def _own_p_waves(self) -> FoundPWaves:
        return self._p_waves_by(self._batch.encoder)

    def _p_waves_by(self, encoder: Model) -> FoundPWaves:
        encoded = self._batch.encoded(encoder)[self._place]
        probabilities = encoded.p_waves
        waves = whole_waves(probabilities, HALF_FS, _P_THRESHOLD, visible_p_waves(self.beats))
        times = self.beats["time_s"]
        is_conducted = encoded.between(["N", "S"], times - 0.03, times + 0.03).sum(0) > 0.5
        premature = premature_p_waves(probabilities, HALF_FS, self.beats, is_conducted, waves.peak)
        waves = Segments.concatenate([waves, premature]).sorted()
        embeddings = partial(frame_features, encoder, self.signal)
        return self._where_readable(FoundPWaves(waves, probabilities, HALF_FS, embeddings))

    def _where_readable(self, found: FoundPWaves) -> FoundPWaves:
        peaks, quality = found.waves.peak, self.quality
        is_usable = (quality.grades[quality.frame_at(peaks)] < 3).any(1)
        in_vf = self._like_fibrillation.select(VF).covers(peaks)
        return found._replace(waves=found.waves[is_usable & ~in_vf])

    @step
    def _like_fibrillation(self) -> Segments:
        return find_fibrillation(self._encoded, self._duration)

    @step
    def doubts(self) -> Segments:
        return doubts_of(self.named, self._encoded, self._like_fibrillation)

    @step
    def _is_too_fast(self) -> bool:
        return is_too_fast(self._found.waves) or repeats_too_fast(self._encoded)

    @property
    def _duration(self) -> float:
        return self.surface.n_samples / self.surface.fs

    @property
    def _encoded(self) -> Encoded:
        return self._batch.encoded(self._batch.encoder)[self._place]

    @property
    def _found(self) -> Found:
        return self._batch.found[self._place]

    @property
    def _models(self) -> dict[str, Model]:
        return self._batch.models

    @property
    def _delineator(self) -> Model:
        return self._models.get("delineation") or self._batch.encoder

    @property
    def _sequence(self) -> Model:
        return model_for(SEQUENCE, self._models.get(SEQUENCE))


def readings(
    records: Recording | list[Any], models: Models | None = None, *, graded: bool = True
) -> list[Reading]:
    """A reading for each record. Short records share the encoder's batches."""
    each = [
        Reading(own, graded=graded) for own in (records if isinstance(records, list) else [records])
    ]
    batch = _Batch([reading.surface for reading in each], models or {})
    for place, reading in enumerate(each):
        reading._batch, reading._place = batch, place
    return each


def _rhythms(models: Models, records: list[Record]) -> list[dict[str, float]]:
    """No method, since a result that held on to its reading would keep every step in memory."""
    return [own.rhythm.probabilities for own in readings(records, models)]


class _Batch:
    """The steps that need only the signal, run for all records when one of them asks."""

    def __init__(self, records: list[Recording], models: Models) -> None:
        self._records, self._encoded = records, dict[str, list[Encoded]]()
        self.models = {
            found: model
            for task, source in models.items()
            for found, model in models_of(source, task).items()
        }

    @step
    def encoder(self) -> Model:
        if ENCODER not in self.models and SEQUENCE in self.models:
            return encoder_of(self.models[SEQUENCE])
        return model_for(ENCODER, self.models.get(ENCODER))

    @step
    def hums(self) -> list[Hum | None]:
        return [find_hum(record) for record in self._records]

    @step
    def signals(self) -> list[Recording]:
        pairs = zip(self._records, self.hums, strict=True)
        return [WithoutHum(record, hum.hertz) if hum else record for record, hum in pairs]

    def encoded(self, encoder: Model) -> list[Encoded]:
        """A second encoder runs only if the sequence model learnt to read another one."""
        if encoder.digest not in self._encoded:
            self._encoded[encoder.digest] = encode(encoder, self.signals)
        return self._encoded[encoder.digest]

    @step
    def found(self) -> list[Found]:
        if delineator := self.models.get("delineation"):
            return find_all_waves(delineator, self.signals)
        return [own.found for own in self.encoded(self.encoder)]

    @step
    def qualities(self) -> list[Quality]:
        if grader := self.models.get("quality"):
            scored, frame_s = (
                frame_scores(grader, self.signals),
                grader.design.frame / grader.design.fs,
            )
        else:
            grader = self.encoder
            scored, frame_s = [own.frames for own in self.encoded(grader)], FRAME_S
        limits = checked_thresholds(grader.facts["thresholds"]), Verdict(**grader.facts["verdict"])
        return [
            Quality(record, own.scores, frame_s, *limits).with_pauses(own.top, own.bottom)
            for record, own in zip(self._records, scored, strict=True)
        ]
