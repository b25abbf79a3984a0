"""Labelled intervals of time: waves, beats, rhythms, grades."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ecgjax.errors import InputError
from ecgjax.paging import paged

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("label", "onset", "offset", "peak", "lead")


class Segments:
    """Columns of equal length: `label`, `onset`, `offset`, `peak` and `lead`.

    Times are seconds from the record's start, and NaN where unknown. An empty `lead` means every
    lead. A single value serves all rows.

    >>> marks = Segments(["P", "QRS"], onset=[0.10, 0.26], offset=[0.20, 0.34], lead="II")
    >>> marks.select("QRS").onset
    array([0.26])
    """

    def __init__(
        self,
        label: "ArrayLike" = (),
        onset: "ArrayLike" = np.nan,
        offset: "ArrayLike" = np.nan,
        peak: "ArrayLike" = np.nan,
        lead: "ArrayLike" = "",
    ) -> None:
        try:
            columns = [
                np.array(label, str, ndmin=1),
                *(np.array(times, float) for times in (onset, offset, peak)),
                np.array(lead, str),
            ]
            shape = np.broadcast(*columns).shape
        except (TypeError, ValueError) as error:
            raise InputError(
                "segments need columns of one length, with times as numbers"
            ) from error
        whole = (own if own.shape == shape else np.full(shape, own) for own in columns)
        self.label, self.onset, self.offset, self.peak, self.lead = map(paged, whole)
        if self.label.ndim != 1:
            raise InputError("segments need flat columns, with one value a segment")
        if (self.offset < self.onset).any():
            raise InputError("a segment ends before it starts; give onset, then offset")

    @classmethod
    def concatenate(cls, parts: Iterable["Segments"]) -> "Segments":
        every = list(parts) or [cls()]
        return cls(*(np.concatenate([getattr(p, column) for p in every]) for column in _COLUMNS))

    def __len__(self) -> int:
        return len(self.label)

    def __getitem__(self, rows: Any) -> "Segments":
        # Rows of valid segments are valid, and checking them anew would take most of the time.
        rows, chosen = np.atleast_1d(np.arange(len(self))[rows]), Segments.__new__(Segments)
        if rows.ndim != 1:
            raise InputError("segments need flat columns, with one value a segment")
        vars(chosen).update({column: paged(getattr(self, column)[rows]) for column in _COLUMNS})
        return chosen

    def __repr__(self) -> str:
        counts = zip(*np.unique(self.label, return_counts=True), strict=True)
        return f"Segments({', '.join(f'{label}: {count}' for label, count in counts)})"

    @property
    def middle(self) -> np.ndarray:
        """Halfway between the edges; the peak or the one known edge where an edge is missing."""
        middle = (self.onset + self.offset) / 2
        for fallback in (self.peak, self.onset, self.offset):
            middle = np.where(np.isnan(middle), fallback, middle)
        return middle

    def select(
        self, label: str | Sequence[str] | None = None, *, lead: str | None = None
    ) -> "Segments":
        """The rows with one of these labels that apply to this lead."""
        if not len(self):
            return self
        keep = np.ones(len(self), bool)
        if label is not None:
            keep &= self.label == label if isinstance(label, str) else np.isin(self.label, label)
        if lead is not None:
            keep &= (self.lead == lead) | (self.lead == "")
        return self[keep]

    def covers(self, times: np.ndarray) -> np.ndarray:
        """Whether each time lies within some row."""
        if not len(self):
            return np.zeros(np.shape(times), bool)
        begun = np.searchsorted(np.sort(self.onset), times, "right")
        return begun > np.searchsorted(np.sort(self.offset), times)

    def sorted(self) -> "Segments":
        """The rows in order of time."""
        return self[np.argsort(self.middle, kind="stable")]

    def shifted(self, seconds: float) -> "Segments":
        times = (self.onset + seconds, self.offset + seconds, self.peak + seconds)
        return Segments(self.label, *times, self.lead)

    def scaled(self, factor: float) -> "Segments":
        times = (self.onset * factor, self.offset * factor, self.peak * factor)
        return Segments(self.label, *times, self.lead)

    def to_frame(self) -> "pd.DataFrame":
        """A table with the columns lead, label, onset_s, peak_s and offset_s."""
        import pandas as pd

        times = {"onset_s": self.onset, "peak_s": self.peak, "offset_s": self.offset}
        return pd.DataFrame({"lead": self.lead, "label": self.label, **times})
