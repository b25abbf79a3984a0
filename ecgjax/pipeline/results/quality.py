"""What `ecgjax.quality` returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ecgjax.dsp.windowing import runs
from ecgjax.errors import InputError
from ecgjax.files import StrPath, result_path, write_result
from ecgjax.paging import joined, paged
from ecgjax.pipeline.grades import Verdict, grades_of
from ecgjax.pipeline.silences import silences
from ecgjax.record import Recording
from ecgjax.segments import Segments
from ecgjax.views import Columns

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

# A change of grade that is briefer than this is flicker around a threshold.
_SHORTEST_RUN_S = 0.15


@dataclass(frozen=True, eq=False, repr=False)
class Quality:
    record: Recording
    scores: np.ndarray
    """`(frame, lead)`, from 0 (best) to 1 (worst)."""
    frame_s: float
    thresholds: tuple[float, float]
    """The scores from which grades 2 and 3 start."""
    verdict: Verdict
    silences: Segments = field(default_factory=Segments)
    """Long segments without beats: a `pause`, or `unclear` where a lead may have come off."""
    notes: tuple[str, ...] = ()
    """How much of this a person has changed or confirmed."""

    @cached_property
    def grades(self) -> np.ndarray:
        """`(frame, lead)`: 1 all waves readable, 2 only the QRS reliable, 3 unusable."""
        grades = grades_of(self.scores, self.thresholds)
        half = round(_SHORTEST_RUN_S / self.frame_s)
        padded = np.concatenate([grades[:1]] * half + [grades] + [grades[-1:]] * half)
        shifts = [padded[shift : shift + len(grades)] for shift in range(2 * half + 1)]
        # A running median, by counting. Gaps score exactly 1, and stay however short they are.
        votes = [sum((shift >= level).view(np.int8) for shift in shifts) > half for level in (2, 3)]
        return paged(np.where(self.scores == 1, np.int8(3), np.int8(1) + votes[0] + votes[1]))

    def with_pauses(self, top: np.ndarray, bottom: np.ndarray) -> "Quality":
        """With the heart's pauses graded as readable. These are each frame's extremes."""
        found, readable = silences(self.grades == 3, top, bottom, self.frame_s)
        scores = joined([self.scores]) if readable else self.scores
        for frames, columns in readable:
            scores[frames, columns] = np.minimum(scores[frames, columns], self.thresholds[0] / 2)
        return replace(self, scores=scores, silences=found) if len(found) else self

    @cached_property
    def score(self) -> float:
        """For the whole record, from 0 (best) to 1 (worst); see `Verdict`."""
        return self.verdict.score(self.scores)

    @property
    def usable(self) -> bool:
        """Whether the record is acceptable as a whole. One dead lead makes it not so."""
        return self.score < self.verdict.usable_below

    @cached_property
    def segments(self) -> Segments:
        """Each lead's runs of one grade, labelled `1`, `2` and `3`."""
        parts = []
        for lead, grades in zip(self.record.leads, self.grades.T, strict=True):
            starts, stops, values = runs(grades)
            parts.append(
                Segments(
                    values.astype("U1"), self._seconds(starts), self._seconds(stops), lead=lead
                )
            )
        return Segments.concatenate(parts)

    def to_frame(self, step: float | None = None) -> "pd.DataFrame":
        """A row per lead and run of one grade, or per `step` seconds.

        A row's grade is its worst, and its score is halfway between its mean and its worst.
        `waves_readable` is grade 1 against 2-3, and `beats_readable` is grades 1-2 against 3.
        """
        import pandas as pd

        return pd.DataFrame(self._columns(step))

    def _columns(self, step: float | None) -> dict[str, np.ndarray]:
        if step is not None and not self.frame_s <= step < np.inf:
            raise InputError(f"a step of {step:g} s; give at least {self.frame_s:g} s")
        parts = []
        for lead, scores, grades in zip(
            self.record.leads, self.scores.T, self.grades.T, strict=True
        ):
            if step is None:
                starts = runs(grades)[0]
                times = self._seconds(starts)
            else:
                times = np.arange(max(1, np.ceil(self._duration / step - 1e-9))) * step
                starts = np.minimum(np.floor(times / self.frame_s + 0.5), len(scores) - 1).astype(
                    int
                )
            lengths = np.maximum(np.diff(starts, append=len(scores)), 1)
            mean = np.add.reduceat(scores, starts, dtype=float) / lengths
            grade = np.maximum.reduceat(grades, starts)
            score = (mean + np.maximum.reduceat(scores, starts)) / 2
            columns = {
                "lead": np.full(len(grade), lead),
                "start_s": times,
                "end_s": np.r_[times[1:], self._duration],
                "grade": grade,
                "score": score,
            }
            parts.append(columns | {"waves_readable": grade == 1, "beats_readable": grade < 3})
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def summary(self) -> dict[str, Any]:
        """The record's row of `quality.csv`."""
        return {"record": self.record.name, "usable": self.usable, "score": self.score}

    def save(self, folder: StrPath, step: float | None = None) -> None:
        """Write `NAME.quality.csv`."""
        target = result_path(folder, self.record.name, ".quality.csv")
        write_result(target, self._columns(step), decimals=6)

    def per_sample(
        self, kind: Literal["score", "grade", "waves_readable", "beats_readable"] = "grade"
    ) -> np.ndarray:
        """`(time, lead)` at the record's own rate."""
        kinds = {
            "score": self.scores,
            "grade": self.grades,
            "waves_readable": self.grades == 1,
            "beats_readable": self.grades < 3,
        }
        if kind not in kinds:
            raise InputError(f"no output {kind!r}; choose from {', '.join(kinds)}")
        return kinds[kind][self.frame_at(np.arange(self.record.n_samples) / self.record.fs)]

    def of_columns(self, columns: Sequence[int]) -> "Quality":
        """The grades of some leads. Each lead has its own, so nothing is run again."""
        return replace(self, record=Columns(self.record, columns), scores=self.scores[:, columns])

    def frame_at(self, seconds: np.ndarray) -> np.ndarray:
        """The row of `scores` and `grades` for each time."""
        return np.clip(seconds / self.frame_s + 1e-9, 0, len(self.scores) - 1).astype(int)

    def plot(self) -> "Figure":
        """A short record's trace with its grades shaded, or a long one's timeline."""
        from ecgjax.plots.quality import plot_quality

        return plot_quality(self.record, self.segments, self.grades, repr(self))

    def __repr__(self) -> str:
        shares = ", ".join(f"grade {g} {np.mean(self.grades == g):.0%}" for g in (1, 2, 3))
        said = f"{self.record.name}: {'usable' if self.usable else 'not usable'} ({shares})"
        return "; ".join([said, *self.notes])

    def _repr_png_(self) -> bytes:
        return self.plot()._repr_png_()  # type: ignore[attr-defined]

    @property
    def _duration(self) -> float:
        return self.record.n_samples / self.record.fs

    def _seconds(self, frames: np.ndarray) -> np.ndarray:
        return np.where(frames == len(self.scores), self._duration, frames * self.frame_s)
