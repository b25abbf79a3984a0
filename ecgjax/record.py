"""A recording in memory, and what it shares with one that stays on disk."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ecgjax.errors import InputError
from ecgjax.leads import distinct_names, find_leads
from ecgjax.segments import Segments

MAX_LEADS = 512
_PIECE = 2**20


@runtime_checkable
class Recording(Protocol):
    """Anything that gives its samples a range at a time, so that it need not fit in memory."""

    name: str
    fs: float
    leads: tuple[str, ...]

    @property
    def n_samples(self) -> int: ...

    def samples(self, start: int, stop: int) -> np.ndarray:
        """Float32 `(stop - start, lead)` in mV, for `0 <= start <= stop <= n_samples`."""


class Record:
    """A `(time, lead)` signal in mV, with its sampling rate in Hz. NaN is a gap.

    >>> Record(np.zeros(500), fs=250, leads=["II"])
    Record('record', 2 s at 250 Hz, leads II)
    """

    def __init__(
        self,
        signal: "ArrayLike",
        fs: float,
        leads: Sequence[str] | None = None,
        *,
        marks: Segments | None = None,
        name: str = "record",
    ) -> None:
        self.name = name
        self.notes: tuple[str, ...] = ()
        """What was warned of when it was read."""
        self.calibrated = True
        """False if its file has a converter's counts, or states no gain, and so is not in mV."""
        self.marks_file: Path | None = None
        """The annotation file beside its own, which need not exist."""
        self.annotated_in: Path | None = None
        """The one that `annotate` was last given for it, which serves if that does not."""
        self.fs = checked_rate(fs)
        self.signal = _as_columns(signal)
        self.marks = Segments() if marks is None else marks
        n_leads = self.signal.shape[1]
        if leads is None:
            leads = [""] * n_leads
        self.leads = distinct_names([leads] if isinstance(leads, str) else list(leads))
        if len(self.leads) != n_leads or n_leads > MAX_LEADS:
            raise InputError(
                f"a signal of shape {self.signal.shape} does not fit its lead names; give it as "
                f"(time, lead), transposed if need be, with one name for each of up to "
                f"{MAX_LEADS} leads"
            )
        self.channels = tuple(range(n_leads))
        """Each lead's number among its file's channels, as WFDB annotations count them."""

    @classmethod
    def load(cls, recording: Recording, start: float = 0, stop: float | None = None) -> "Record":
        """Bring a recording, or its part between two times in seconds, into memory."""
        n = recording.n_samples
        first = round(start * recording.fs)
        last = n if stop is None else min(n, round(stop * recording.fs))
        if not 0 <= first < last:
            raise InputError(
                f"no samples from {start:g} s on; choose times within 0-{n / recording.fs:g} s"
            )
        marks = getattr(recording, "marks", Segments())
        if (first, last) != (0, n):
            ends_before = np.fmax(marks.offset, marks.middle) < first / recording.fs
            starts_after = np.fmin(marks.onset, marks.middle) >= last / recording.fs
            marks = marks[~ends_before & ~starts_after].shifted(-first / recording.fs)
        # In pieces, since a reader may need several times the room of its result.
        signal = np.empty((last - first, len(recording.leads)), np.float32)
        step = max(1, 8 * _PIECE // len(recording.leads))
        for at in range(first, last, step):
            signal[at - first :][:step] = recording.samples(at, min(at + step, last))
        record = cls(signal, recording.fs, recording.leads, marks=marks, name=recording.name)
        record.notes = getattr(recording, "notes", ())
        record.calibrated = getattr(recording, "calibrated", True)
        record.channels = getattr(recording, "channels", record.channels)
        if (first, last) == (0, n):  # The file's times are those of the whole.
            record.marks_file = getattr(recording, "marks_file", None)
            record.annotated_in = getattr(recording, "annotated_in", None)
        return record

    @property
    def n_samples(self) -> int:
        return len(self.signal)

    @property
    def duration(self) -> float:
        """In seconds."""
        return self.n_samples / self.fs

    def samples(self, start: int, stop: int) -> np.ndarray:
        return self.signal[start:stop]

    def select(self, leads: Sequence[str]) -> "Record":
        """These leads alone, in this order, with their marks."""
        columns = find_leads(leads, self.leads)
        names = [self.leads[column] for column in columns]
        marks = self.marks[np.isin(self.marks.lead, ["", *names])]
        chosen = Record(self.signal[:, columns], self.fs, names, marks=marks, name=self.name)
        chosen.channels = tuple(self.channels[column] for column in columns)
        chosen.calibrated = self.calibrated
        chosen.marks_file, chosen.annotated_in = self.marks_file, self.annotated_in
        return chosen

    def __repr__(self) -> str:
        leads = ", ".join(self.leads)
        return f"Record({self.name!r}, {self.duration:g} s at {self.fs:g} Hz, leads {leads})"


def checked_rate(fs: float) -> float:
    try:
        rate = float(fs)
    except (TypeError, ValueError):
        rate = math.nan
    if not 0 < rate < math.inf:
        raise InputError(f"the sampling rate is {fs!r}; give it as a positive number of Hz")
    return rate


def padded_samples(recording: Recording, start: int, stop: int) -> np.ndarray:
    """`recording.samples` for any range, with NaN beyond the recording's ends."""
    padded = np.full((stop - start, len(recording.leads)), np.nan, np.float32)
    first, last = max(start, 0), min(stop, recording.n_samples)
    if first < last:
        padded[first - start : last - start] = recording.samples(first, last)
    return padded


def pieces(recording: Recording) -> Iterator[tuple[int, np.ndarray]]:
    """All of a recording, as each piece's first sample and its values, a few MB at a time."""
    step = max(1, _PIECE // len(recording.leads))
    for start in range(0, recording.n_samples, step):
        yield start, recording.samples(start, min(start + step, recording.n_samples))


def extremes(recording: Recording) -> np.ndarray:
    """Each lead's lowest value, and its highest; 0 for a lead that is all gap."""
    parts = np.array([(np.fmin.reduce(p), np.fmax.reduce(p)) for _, p in pieces(recording)], float)
    return np.nan_to_num([np.fmin.reduce(parts[:, 0]), np.fmax.reduce(parts[:, 1])])


def _as_columns(signal: "ArrayLike") -> np.ndarray:
    try:
        if np.iscomplexobj(signal):
            raise TypeError("complex values")
        if isinstance(signal, np.ma.MaskedArray):
            signal = np.ma.filled(signal.astype(np.float32), np.nan)
        with np.errstate(over="ignore"):
            array = np.asarray(signal, np.float32)
    except (TypeError, ValueError) as error:
        raise InputError("the signal is not an array of real numbers; give one in mV") from error
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(f"the signal has shape {array.shape}; give it as (time, lead) or (time,)")
    if np.isinf(array).any():
        array = np.where(np.isinf(array), np.float32("nan"), array)
    return array.reshape(len(array), -1)
