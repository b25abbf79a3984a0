"""All that a record's report shows, small enough to hand to a notebook whatever the record's size.

As JSON it only passes from one process to another of the same release, and is never kept.
"""

import json
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecgjax.record import Record
from ecgjax.segments import Segments

_MARK_FIELDS = ("label", "onset", "offset", "peak", "lead")


class Strip(NamedTuple):
    title: str
    kind: str
    """`surface` or `electrogram`."""
    start: float
    record: Record
    """Its marks are timed from the whole recording's start."""


class Findings(NamedTuple):
    summary: dict[str, Any]
    """As `Analysis.to_dict`."""
    strips: list[Strip]
    timeline: pd.DataFrame | None
    """For a long recording."""
    episodes: tuple[dict[str, Any], ...] = ()
    """For a short one: the rows of `Rhythm.episodes`."""
    started: float | None = None
    """Seconds after midnight, if the file says and the user keeps identifiers."""

    def to_json(self) -> str:
        strips = [
            {
                "heading": (title, kind, start),
                "record": (record.signal.tolist(), record.fs, record.leads),
                "marks": [getattr(record.marks, field).tolist() for field in _MARK_FIELDS],
            }
            for title, kind, start, record in self.strips
        ]
        timeline = None if self.timeline is None else self.timeline.to_dict("list")
        return json.dumps([self.summary, strips, timeline, self.episodes, self.started])

    @classmethod
    def from_json(cls, text: str) -> "Findings":
        summary, stored, timeline, episodes, started = json.loads(text)
        strips = []
        for own in stored:
            (title, kind, start), (signal, fs, leads) = own["heading"], own["record"]
            record = Record(np.array(signal), fs, leads, marks=Segments(*own["marks"]))
            strips.append(Strip(title, kind, start, record))
        return cls(summary, strips, timeline and pd.DataFrame(timeline), tuple(episodes), started)
