"""One recording, read once. Every verb is a view of a `Reading`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from ecgjax.inference.inputs import require_ecg, surface_ecg
from ecgjax.inference.model import Model
from ecgjax.record import Recording
from ecgjax.segments import Segments
from ecgjax.tasks.delineation.prediction import find_all_waves
from ecgjax.tasks.delineation.result import Delineation
from ecgjax.tasks.electrogram.prediction import find_activity
from ecgjax.tasks.electrogram.preprocessing import atrial_channels
from ecgjax.tasks.electrogram.result import AtrialActivity
from ecgjax.tasks.pwave.prediction import find_p_waves
from ecgjax.tasks.pwave.preprocessing import EightLeads, WithTemplates
from ecgjax.tasks.pwave.result import PWaves
from ecgjax.tasks.quality.decoding import Verdict, checked_thresholds
from ecgjax.tasks.quality.prediction import frame_scores
from ecgjax.tasks.quality.result import Quality
from ecgjax.tasks.registry import ModelLike, model_for
from ecgjax.tasks.rhythm.prediction import classify_windows, usable_input
from ecgjax.tasks.rhythm.result import Rhythm
from ecgjax.views import Columns

Models = Mapping[str, ModelLike]
"""By task. A task that is left out has its shipped model."""


class Reading:
    """A recording's findings, each computed when it is first asked for, and then shared.

    A step takes the results of the steps before it, and never runs their networks again:

        signal -> quality, waves -> beats -> P waves -> rhythm
    """

    def __init__(
        self,
        record: Recording,
        models: Models | None = None,
        *,
        atrial_leads: Sequence[str] | None = None,
    ) -> None:
        require_ecg(record)
        self.record, self.surface = record, surface_ecg(record)
        self._models, self._atrial_leads = models or {}, atrial_leads
        self._batch, self._place = _Batch([self.surface], self._models), 0

    @property
    def quality(self) -> Quality:
        return self._batch.qualities[self._place]

    @cached_property
    def ungraded_waves(self) -> Delineation:
        return Delineation(self.surface, *self._batch.waves_and_gaps[self._place], quality=None)

    @cached_property
    def waves(self) -> Delineation:
        """With its `beats`, of which those in unusable signal are flagged."""
        return replace(self.ungraded_waves, quality=self.quality)

    @cached_property
    def pwaves(self) -> PWaves:
        finder = self._model("pwave")
        inputs: Recording = EightLeads(self.surface)
        if finder.design.templates:
            inputs = WithTemplates(inputs, self.waves.beats["time_s"].to_numpy())
        found = find_p_waves(finder, inputs)
        is_usable = (self.quality.grades[self.quality.frame_at(found.peak)] < 3).any(1)
        return PWaves(self.surface, found[is_usable], finder, inputs)

    @cached_property
    def rhythm(self) -> Rhythm:
        classifier = self._model("rhythm")
        if classifier.design.uses_grades:
            leads = usable_input(classifier, self.quality)
        else:
            leads = Columns(self.surface, classifier.design.lead_choices(self.surface.leads)[0])
        return Rhythm(leads, classifier, classify_windows(classifier, leads))

    @cached_property
    def atrial(self) -> AtrialActivity:
        """From the intracardiac channels, so it stands apart from the other steps."""
        channels = atrial_channels(self.record, self._atrial_leads)
        finder = self._model("electrogram")
        return AtrialActivity(channels, find_activity(finder, channels), finder.facts["notice"])

    def _model(self, task: str) -> Model:
        return model_for(task, self._models.get(task))


def readings(records: Recording | list[Any], models: Models | None = None) -> list[Reading]:
    """A reading for each record. Short records share the batches of the first two networks."""
    each = [Reading(own, models) for own in (records if isinstance(records, list) else [records])]
    batch = _Batch([reading.surface for reading in each], models or {})
    for place, reading in enumerate(each):
        reading._batch, reading._place = batch, place
    return each


class _Batch:
    """The steps that need only the signal, run for all records when one of them asks."""

    def __init__(self, records: list[Recording], models: Models) -> None:
        self._records, self._models = records, models

    @cached_property
    def qualities(self) -> list[Quality]:
        grader = model_for("quality", self._models.get("quality"))
        frame_s = grader.design.frame / grader.design.fs
        thresholds = checked_thresholds(grader.facts["thresholds"])
        verdict = Verdict(**grader.facts["verdict"])
        scored = zip(self._records, frame_scores(grader, self._records), strict=True)
        return [Quality(record, scores, frame_s, thresholds, verdict) for record, scores in scored]

    @cached_property
    def waves_and_gaps(self) -> list[tuple[Segments, Segments]]:
        delineator = model_for("delineation", self._models.get("delineation"))
        return find_all_waves(delineator, self._records)
