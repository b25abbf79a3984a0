"""What `ecgjax.analyze` returns."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ecgjax.files import StrPath, require_ours, result_path, write_json, write_result
from ecgjax.findings import Findings
from ecgjax.labels import NOISE, RHYTHMS, SINUS, UNCERTAIN, VF
from ecgjax.pipeline.analysis.agreement import contradiction
from ecgjax.pipeline.analysis.events import GRAVE_DOUBTS
from ecgjax.pipeline.analysis.holter import holter_summary
from ecgjax.pipeline.analysis.selection import LONGEST_RESTING_S, findings_of, rhythm_notes
from ecgjax.pipeline.corrections.marks import MarksLike
from ecgjax.pipeline.doubts import warnings_of
from ecgjax.pipeline.results.atrial import AtrialActivity
from ecgjax.pipeline.results.delineation import Delineation
from ecgjax.pipeline.results.median_beats import MedianBeats
from ecgjax.pipeline.results.pwaves import PWaves
from ecgjax.pipeline.results.quality import Quality
from ecgjax.pipeline.results.rhythm import Rhythm
from ecgjax.pipeline.silences import UNCLEAR
from ecgjax.pipeline.statements import Statement, find_statements
from ecgjax.pipeline.trends import trend_table
from ecgjax.pipeline.variability import variability_summary
from ecgjax.record import Recording
from ecgjax.segments import Segments
from ecgjax.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT, FORMAT_VERSION = "ecgjax-analysis", 1
_BAD_LEAD_SHARE = 0.5
_VARIABILITY = ("sdnn_ms", "rmssd_ms", "pnn50", "sdann_ms", "triangular_index", "left_out_share")


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """A part that does not apply to the record is None."""

    record: Recording
    waves: Delineation | None
    rhythm: Rhythm | None
    pwaves: PWaves | None
    atrial: AtrialActivity | None
    notes: tuple[str, ...]
    signal: Recording | None = None
    """The surface leads as they were read, which is without any mains hum."""
    doubts: Segments = field(default_factory=Segments)
    """Where no rhythm is named, and there may be VF or asystole, or the signal is no ECG."""
    corrections: dict[str, dict[str, float]] | None = field(default=None, kw_only=True)
    """How much a person changed or confirmed, by the kind of mark; None for the models alone."""
    _again: Callable[[MarksLike], "Analysis"] = field(kw_only=True)

    def corrected(self, marks: MarksLike = True) -> "Analysis":
        """The analysis again with the marks as they are saved now, without running a network.

        `marks` are as in `analyze`, but `Segments` are laid over the corrections so far.
        """
        return self._again(marks)

    @property
    def quality(self) -> Quality | None:
        return self.waves.quality if self.waves else None

    @cached_property
    def holter(self) -> dict[str, Any] | None:
        """Each rhythm's burden, ectopic beats, pauses, the rate's range and its variability."""
        if not self.waves or not self.rhythm:
            return None
        beats = self.waves.beat_columns
        counts = holter_summary(beats, self.rhythm.episodes)
        return counts | {"variability": variability_summary(beats)}

    @property
    def median_beats(self) -> MedianBeats | None:
        """Each lead's median over the dominant family, with its amplitudes."""
        return self.waves.median_beats if self.waves else None

    @cached_property
    def statements(self) -> list[Statement] | None:
        """Bundle-branch block, first-degree block and axis deviation, each with its evidence.

        It is None if they could not be checked, which takes twelve leads and conducted beats.
        """
        if not (waves := self.waves):
            return None
        return find_statements(waves.median_beats, waves.summary(), waves.fused)

    @cached_property
    def trends(self) -> pd.DataFrame | None:
        """For a recording of over 65 s, a row of measurements for each five minutes."""
        waves, duration = self.waves, self.record.n_samples / self.record.fs
        if not waves or not self.rhythm or duration <= LONGEST_RESTING_S:
            return None
        beats, calibrated = waves.beat_columns, not waves.median_beats.uncalibrated
        return trend_table(beats, self.rhythm.episodes, waves.record, waves.quality, calibrated)

    def to_dict(self, *, identifiers: bool = False) -> dict[str, Any]:
        """The content of `NAME.json`, which docs/commands.md describes. An absent value is None."""
        content = dict(self._content)
        if identifiers:
            content["identifiers"] = dict(getattr(self.record, "identifiers", {}))
        return _plain(content)

    @cached_property
    def _content(self) -> dict[str, Any]:
        record = self.record
        content: dict[str, Any] = {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            "made_by": f"ecgjax {__version__}",
            "notice": "For research, not diagnosis.",
            "record": record.name,
            "duration_s": record.n_samples / record.fs,
            "fs": record.fs,
            "leads": record.leads,
            "intervals": self.waves and self.waves.summary(),
            "median_beats": self.median_beats and self.median_beats.summary(),
            "statements": self.statements and [own._asdict() for own in self.statements],
            "rhythm": self.rhythm and self.holter and _rhythm(self.rhythm, self.holter["rhythms"]),
            "holter": self.holter,
            "quality": self.quality and _quality(self.quality),
            "pwaves": self.pwaves and {"count": len(self.pwaves.waves)},
            "atrial": self.atrial and self.atrial.summary() | {"model": self.atrial.notice},
            "corrections": self.corrections,
        }
        others = (*(self.waves.notes if self.waves else ()), *self.notes, *_warnings(content))
        alerts = self._alerts
        return content | {"alerts": alerts, "warnings": list(dict.fromkeys([*alerts, *others]))}

    @property
    def _alerts(self) -> list[str]:
        """The warnings that nobody may overlook: of VF, and of what may be VF or asystole."""
        lines = warnings_of(self.doubts.select(GRAVE_DOUBTS))
        if self.rhythm and self.holter and (found := self.holter["rhythms"].get(VF)):
            episodes, name = self.rhythm.episodes, RHYTHMS[VF].full_name
            first = episodes["onset_s"][episodes["rhythm"] == VF].min()
            lines.insert(0, f"{found['seconds']:.0f} s of {name}, first at {first:.0f} s")
        return lines

    def to_frame(self) -> pd.DataFrame:
        """One row of measurements, as in `measurements.csv`."""
        return pd.DataFrame([self.summary()]).convert_dtypes()

    def summary(self) -> dict[str, Any]:
        """The record's row of `measurements.csv`."""
        content = self.to_dict()
        rhythm, quality = content["rhythm"] or {}, content["quality"] or {}
        row = {key: content[key] for key in ("record", "duration_s", "fs")}
        row |= {"leads": len(content["leads"]), "rhythm": rhythm.get("label")}
        row |= {"rhythm_probability": rhythm.get("probability")}
        row |= {key: quality.get(key) for key in ("usable", "usable_share")}
        row |= content["intervals"] or {}
        if median := content["median_beats"]:
            row |= {"calibrated": not median["uncalibrated"]} | _statement_cells(self.statements)
        if holter := content["holter"]:
            row |= {f"{kind.lower()}_beats": own["beats"] for kind, own in holter["ectopy"].items()}
            row |= {"pauses": holter["pauses"]["count"], "findings": " ".join(self._findings)}
            row |= {key: holter["variability"][key] for key in _VARIABILITY}
        if self.rhythm:
            row["rhythm_notes"] = rhythm_notes(self.rhythm)
        row |= {"p_waves": (content["pwaves"] or {}).get("count")}
        row |= {f"atrial_{key}": value for key, value in (content["atrial"] or {}).items()}
        row |= {"corrected": content["corrections"] is not None}
        return row | {"warnings": " | ".join(content["warnings"])}

    @property
    def _findings(self) -> list[str]:
        names = self.holter["rhythms"] if self.holter else ()
        return [name for name in names if name not in (*SINUS, UNCERTAIN, NOISE)]

    def save(self, folder: StrPath, *, identifiers: bool = False) -> None:
        """Write `NAME.json`, and each part's tables."""
        target = result_path(folder, self.record.name, ".json")
        require_ours(target, FORMAT)
        parts = self.waves, self.median_beats, self.quality, self.rhythm, self.pwaves, self.atrial
        for part in parts:
            if part:
                part.save(folder)
        if self.trends is not None:
            write_result(
                result_path(folder, self.record.name, ".trends.csv"), self.trends, decimals=3
            )
        write_json(target, self.to_dict(identifiers=identifiers))

    def findings(self, *, identifiers: bool = False) -> Findings:
        """What the record's report shows."""
        summary = self.to_dict(identifiers=identifiers)
        duration = self.record.n_samples / self.record.fs
        parts = self.signal, self.waves, self.rhythm, self.atrial, self.doubts
        found = findings_of(summary, duration, *parts)._replace(trends=self.trends)
        if (median := self.median_beats) and median.beats:
            return found._replace(median_beats=median.to_record(), amplitudes=median.to_frame())
        return found

    def plot(self) -> "Figure":
        """The first figure of the report: the leads on paper, or a long record's timelines."""
        from ecgjax.plots.report import plot_overview

        return plot_overview(self.findings())

    def __repr__(self) -> str:
        parts = [part for part in (self.rhythm, self.waves, self.quality, self.atrial) if part]
        said = [repr(part).removeprefix(f"{self.record.name}: ") for part in parts]
        if self.rhythm and self.waves and self.atrial:
            rate = self.waves.summary()["heart_rate_bpm"]
            said.append(contradiction(self.rhythm.label, rate, self.atrial.summary()))
        # The rhythm and the waves carry the same warnings.
        once = dict.fromkeys(part for own in said for part in own.split("; ") if part)
        return f"{self.record.name}: {'; '.join(once)}"

    def _repr_png_(self) -> bytes:
        return self.plot()._repr_png_()  # type: ignore[attr-defined]


def _rhythm(rhythm: Rhythm, burdens: dict[str, dict[str, float]]) -> dict[str, Any]:
    longest_first = sorted(burdens, key=lambda name: -burdens[name]["seconds"])
    is_judged = rhythm.verdict.seconds > 0
    return {
        "label": rhythm.label,
        "probability": rhythm.probability,
        "probabilities": rhythm.probabilities if is_judged else {},
        "doubt": rhythm.doubt,
        "shares": {name: burdens[name]["burden"] for name in longest_first},
    }


def _statement_cells(statements: list[Statement] | None) -> dict[str, Any]:
    """`statements_checked` tells an ECG that has none from one of which nothing can be said."""
    return {
        "statements": " ".join(own.name for own in statements or ()),
        "statements_evidence": " | ".join(": ".join(own) for own in statements or ()),
        "statements_checked": statements is not None,
    }


def _quality(quality: Quality) -> dict[str, Any]:
    shares = np.array([(quality.grades == grade).mean(0) for grade in (1, 2, 3)]).T
    return {
        "usable": quality.usable,
        "reason": "" if quality.usable else _worst_lead(quality.record.leads, shares),
        "score": quality.score,
        "usable_share": (quality.grades < 3).any(1).mean(),
        "unclear_silences": len(quality.silences.select(UNCLEAR)),
        "grade_shares": dict(zip(quality.record.leads, shares.tolist(), strict=True)),
    }


def _worst_lead(leads: Sequence[str], shares: np.ndarray) -> str:
    """Why a record is not acceptable. `shares` are each lead's of the three grades."""
    worst = int((shares[:, 1] / 2 + shares[:, 2]).argmax())
    faults = {"is unusable": shares[worst, 2], "shows only the QRS reliably": shares[worst, 1]}
    said = [f"{fault} for {share:.0%} of the time" for fault, share in faults.items() if share > 0]
    lead = f"the worst lead, {leads[worst]}," if len(leads) > 1 else "the lead"
    return f"{lead} {', and '.join(said) or 'is noisy'}"


def _warnings(content: dict[str, Any]) -> list[str]:
    found = []
    if quality := content["quality"]:
        shares = quality["grade_shares"].items()
        if bad := [lead for lead, own in shares if own[2] > _BAD_LEAD_SHARE]:
            found.append(f"mostly unusable: {', '.join(bad)}")
        if not content["intervals"]["beats"]:
            found.append("no beats were found in usable signal")
    if content["atrial"] and content["rhythm"]:
        label, rate = content["rhythm"]["label"], content["intervals"]["heart_rate_bpm"]
        found += filter(None, [contradiction(label, rate, content["atrial"])])
    if content["holter"] and VF in content["holter"]["rhythms"]:
        found.append("beats, rates and intervals leave out the ventricular fibrillation")
    if (atrial := content["atrial"]) and atrial["model"]:
        found.append(f"the atrial model was {atrial['model']}")
    return found


def _plain(value: Any) -> Any:
    """As strict JSON has it, with no NaN."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return round(value, 4) if math.isfinite(value) else None
    return value
