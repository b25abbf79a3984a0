"""What `ecgjax.classify` returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ecgjax.files import StrPath, result_path, write_csv
from ecgjax.inference.model import Model
from ecgjax.record import Recording
from ecgjax.tasks.rhythm.decoding import Windows
from ecgjax.tasks.rhythm.explanation import Explanation, explain
from ecgjax.tasks.rhythm.network import UNCERTAIN

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHORTEST_S = 2.5
"""Less usable signal than this holds too few beats to name a rhythm."""


@dataclass(frozen=True, eq=False, repr=False)
class Rhythm:
    record: Recording
    """The leads that were read, without their unusable stretches."""
    model: Model
    windows: Windows

    @property
    def label(self) -> str:
        """The likeliest class, or `uncertain`. A model of several labels joins them with `;`."""
        return self._label(self._overall, self.windows.seconds.sum())

    @property
    def probabilities(self) -> dict[str, float]:
        """Of each class, given that the rhythm is one of them."""
        return dict(
            zip(self.model.design.classes, self._given_a_class(self._overall).tolist(), strict=True)
        )

    @property
    def outside(self) -> float:
        """The probability of noise, or of a rhythm that is none of the classes."""
        return float(self._overall[-1])

    @property
    def doubt(self) -> str:
        """Why the label is `uncertain`; empty if it is not."""
        if self.label != UNCERTAIN:
            return ""
        if self.windows.seconds.sum() < SHORTEST_S:
            return "too little usable signal"
        if self._overall.argmax() == len(self._overall) - 1:
            return "noise, or a rhythm outside the classes"
        top = self.model.design.classes[self._overall.argmax()]
        return f"{top} is likeliest, at {self._overall.max():.2f}"

    def to_frame(self) -> pd.DataFrame:
        """One row: record, label, a `p_` column a class, outside, and the leads that were read."""
        chances = {f"p_{name}": value for name, value in self.probabilities.items()}
        leads = " ".join(filter(None, self.record.leads))
        row = {
            "record": self.record.name,
            "label": self.label,
            **chances,
            "outside": self.outside,
            "leads": leads,
        }
        return pd.DataFrame([row])

    @cached_property
    def timeline(self) -> pd.DataFrame:
        """A row per window of about 10 s: start_s, end_s, label, a `p_` column a class, outside."""
        start, end, seconds, chances = self.windows
        labels = [self._label(row, usable) for row, usable in zip(chances, seconds, strict=True)]
        columns = {
            f"p_{n}": p
            for n, p in zip(self.model.design.classes, self._given_a_class(chances).T, strict=True)
        }
        table = pd.DataFrame(
            {"start_s": start, "end_s": end, "label": labels, **columns, "outside": chances[:, -1]}
        )
        table.loc[seconds == 0, [*columns, "outside"]] = np.nan
        return table

    def save(self, folder: StrPath) -> None:
        """Write the timeline to `NAME.rhythm.csv`, if there is more than one window."""
        if len(self.timeline) > 1:
            target = result_path(folder, self.record.name, ".rhythm.csv")
            write_csv(target, self.timeline.round(4))

    def explain(self, start: float | None = None) -> Explanation:
        """Which times and leads drove the answer: in the window at `start` s, or the clearest."""
        likeliest = int(self._overall[:-1].argmax())
        if start is None:
            start = self.windows.start[
                (self.windows.probabilities[:, likeliest] * self.windows.seconds).argmax()
            ]
        return explain(self.model, self.record, float(start))

    def plot(self) -> "Figure":
        """Each class's probability over time."""
        from ecgjax.plots.rhythm import plot_timeline

        return plot_timeline(self.timeline, repr(self))

    def __repr__(self) -> str:
        chance = f"p = {max(self.probabilities.values()):.2f}"
        return f"{self.record.name}: {self.label or 'no label'} ({self.doubt or chance})"

    @cached_property
    def _overall(self) -> np.ndarray:
        """The windows' mean, by their usable time. A scrap of a window counts for very little."""
        _, _, seconds, chances = self.windows
        if not seconds.any():
            return np.eye(chances.shape[1])[-1]
        return np.average(chances, axis=0, weights=seconds * np.minimum(seconds / 8, 1))

    def _given_a_class(self, chances: np.ndarray) -> np.ndarray:
        if self.model.design.several_labels:
            return chances[..., :-1]
        classes = chances[..., :-1] + 1e-12
        return classes / classes.sum(-1, keepdims=True)

    def _label(self, chances: np.ndarray, seconds: float) -> str:
        names = (*self.model.design.classes, UNCERTAIN)
        if seconds < SHORTEST_S:
            return UNCERTAIN
        if self.model.design.several_labels:
            return ";".join(
                name for name, chance in zip(names, chances, strict=True) if chance >= 0.5
            )
        return (
            names[chances.argmax()]
            if chances.max() >= self.model.facts["least_probability"]
            else UNCERTAIN
        )
