"""Choosing what a record's report shows."""

from typing import Any

import numpy as np
import pandas as pd

from ecgjax.findings import Findings, Strip
from ecgjax.record import Record, Recording
from ecgjax.segments import Segments
from ecgjax.tasks.delineation.result import Delineation
from ecgjax.tasks.electrogram.result import AtrialActivity
from ecgjax.tasks.quality.result import Quality
from ecgjax.tasks.rhythm.network import UNCERTAIN
from ecgjax.tasks.rhythm.result import Rhythm
from ecgjax.views import Columns

_LONGEST_RESTING_S = 65.0
_STRIP_S, _ELECTROGRAM_S = 10.0, 4.0
_MOST_LEADS, _EXAMPLE_LEADS = 24, 3
_BINS = 360
_RATE_BEATS = 8


def findings_of(
    summary: dict[str, Any],
    duration: float,
    waves: Delineation | None,
    rhythm: Rhythm | None,
    activity: AtrialActivity | None,
) -> Findings:
    strips, timeline, quality = [], None, waves.quality if waves else None
    if waves and quality and rhythm:
        marks = Segments.concatenate([waves.waves, quality.segments.select("3")])
        if duration <= _LONGEST_RESTING_S:
            # A last piece of under two seconds would be a page of empty paper.
            for start in np.arange(0, max(duration - 2, 1), _STRIP_S):
                strips.append(_strip("", "surface", waves.record, marks, start, _STRIP_S))
        else:
            timeline = _timeline(waves, quality, rhythm, duration)
            best = np.sort(np.argsort(quality.scores.mean(0))[:_EXAMPLE_LEADS]).tolist()
            for title, middle in _examples(waves, quality, rhythm).items():
                start = np.floor(np.clip(middle - _STRIP_S / 2, 0, duration - _STRIP_S))
                shown = Columns(waves.record, best)
                strips.append(_strip(title, "surface", shown, marks, start, _STRIP_S))
    if activity:
        title = f"Atrial activity (model {activity.notice})" if activity.notice else ""
        strips.append(
            _strip(title, "electrogram", activity.record, activity.segments, 0, _ELECTROGRAM_S)
        )
    return Findings(summary, strips, timeline)


def _strip(
    title: str, kind: str, source: Recording, marks: Segments, start: float, seconds: float
) -> Strip:
    shown = Columns(source, range(min(len(source.leads), _MOST_LEADS)))
    record = Record.load(shown, start, start + seconds)
    record.marks = marks[(marks.offset > start) & (marks.onset < start + seconds)]
    return Strip(title, kind, float(start), record)


def _timeline(
    waves: Delineation, quality: Quality, rhythm: Rhythm, duration: float
) -> pd.DataFrame:
    """A row per equal stretch: its shares of each grade and rhythm, and its heart rates."""
    edges = np.linspace(0, duration, min(_BINS, int(duration / 5)) + 1)
    table = pd.DataFrame({"start_s": edges[:-1], "end_s": edges[1:]})
    best, frames = quality.grades.min(1), quality.frame_at(edges[:-1])
    for grade in (1, 2, 3):
        counts = np.add.reduceat(best == grade, frames, dtype=int)
        table[f"grade_{grade}"] = counts / np.diff(frames, append=len(best))
    places = np.searchsorted(edges, waves.beats["time_s"], "right") - 1
    rates = waves.beats["heart_rate_bpm"].groupby(places)
    for name, share in (("low", 0.05), ("median", 0.5), ("high", 0.95)):
        table[f"rate_{name}"] = rates.quantile(share)
    windows = rhythm.timeline
    ends = np.r_[0, windows["end_s"]]
    for label in windows["label"].unique():
        spent = np.r_[0, np.cumsum(np.diff(ends) * (windows["label"] == label))]
        table[f"rhythm_{label}"] = np.diff(np.interp(edges, ends, spent)) / np.diff(edges)
    return table


def _examples(waves: Delineation, quality: Quality, rhythm: Rhythm) -> dict[str, float]:
    """Each example's title, and the time at its middle."""
    found, windows = {}, rhythm.timeline
    for label, own in windows[windows["label"] != UNCERTAIN].groupby("label"):
        surest = own.loc[(own.filter(regex="^p_").max(axis=1) * (1 - own["outside"])).idxmax()]
        found[f"Clearest {label}"] = (surest["start_s"] + surest["end_s"]) / 2
    rates = 60000 / waves.beats["rr_ms"].rolling(_RATE_BEATS, center=True).mean()
    if rates.notna().any():
        for title, row in (("Slowest", rates.idxmin()), ("Fastest", rates.idxmax())):
            title = f"{title} {_RATE_BEATS} beats, {rates[row]:.0f} /min"
            found[title] = waves.beats["time_s"][row]
    worst = pd.Series(quality.scores.min(1)).rolling(round(_STRIP_S / quality.frame_s), center=True)
    return found | {"Worst signal": worst.mean().idxmax() * quality.frame_s}
