"""What `ecgjax.delineate` returns."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ecgjax.files import StrPath, write_csv
from ecgjax.io.wfdb_annotations import write_waves
from ecgjax.record import Record, Recording
from ecgjax.segments import Segments
from ecgjax.tasks.delineation.beats import graded_beats, intervals
from ecgjax.tasks.quality.result import Quality

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUMMARY_LABELS = {"pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT", "qtc_ms": "QTc"}


@dataclass(frozen=True, eq=False, repr=False)
class Delineation:
    record: Recording
    waves: Segments
    """P, QRS and T of each lead, in order of time."""
    gaps: Segments
    """Where no lead has signal."""
    quality: Quality | None
    """The grades behind the beats' `usable` flag."""

    def to_frame(self) -> pd.DataFrame:
        """A row per wave and lead: lead, wave, onset_s, peak_s, offset_s."""
        return self.waves.to_frame().rename(columns={"label": "wave"})

    @cached_property
    def beats(self) -> pd.DataFrame:
        """A row per beat across leads: time_s, intervals in ms, `usable`, and its waves' edges."""
        fused = graded_beats(self.waves, self.gaps, self.quality)
        edges = {name: times for name, times in fused.items() if "set_s" in name}
        return pd.DataFrame(
            {
                "time_s": fused["time_s"],
                **intervals(fused),
                "usable": fused["usable"],
                "leads": fused["leads"],
                **edges,
            }
        )

    def summary(self) -> dict[str, float]:
        """The number of usable beats, the mean heart rate, and the median intervals in ms.

        An interval that under half of the beats have is NaN: a stray P wave in AF makes no PR.
        """
        beats = self.beats[self.beats["usable"]]
        summary = {
            "beats": len(beats),
            "heart_rate_bpm": float(np.divide(60000, beats["rr_ms"].mean())),
        }
        for name in _SUMMARY_LABELS:
            values = beats[name].dropna()
            summary[name] = float(values.median()) if 0 < len(beats) <= 2 * len(values) else np.nan
        return summary

    def save(self, folder: StrPath, *, wfdb: bool = False) -> None:
        """Write `NAME.waves.csv` and `NAME.beats.csv`, and with `wfdb` also `NAME.wave`."""
        stem = Path(folder) / Path(self.record.name).name
        write_csv(f"{stem}.waves.csv", self.to_frame().round(4))
        write_csv(
            f"{stem}.beats.csv",
            self.beats.round({c: 4 if c.endswith("_s") else 1 for c in self.beats}),
        )
        if wfdb:
            channels = getattr(self.record, "channels", None)
            write_waves(f"{stem}.wave", self.waves, self.record.fs, self.record.leads, channels)

    def plot(
        self, start: float = 0.0, seconds: float = 10.0, leads: list[str] | None = None
    ) -> "Figure":
        """The leads on ECG paper, with their waves shaded."""
        from ecgjax.plots.traces import plot_record

        shown = Record.load(self.record, start, start + seconds)
        return plot_record(
            shown.select(leads or shown.leads), self.waves, start=start, title=repr(self)
        )

    def __repr__(self) -> str:
        summary = self.summary()
        parts = [f"{summary['beats']} beats"]
        if flagged := len(self.beats) - summary["beats"]:
            parts[0] += f" (and {flagged} in unusable signal)"
        if np.isfinite(summary["heart_rate_bpm"]):
            parts.append(f"{summary['heart_rate_bpm']:.0f} /min")
        for name, label in _SUMMARY_LABELS.items():
            if np.isfinite(summary[name]):
                parts.append(f"{label} {summary[name]:.0f} ms")
        return f"{self.record.name}: {', '.join(parts)}"

    def _repr_png_(self) -> bytes:
        return self.plot()._repr_png_()  # type: ignore[attr-defined]
