"""Writing EDF."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ecgjax.errors import InputError
from ecgjax.files import atomic_path
from ecgjax.io.edf import GAP, OUR_RATE, OURS
from ecgjax.io.limits import MOST_VALUES_IN_MEMORY
from ecgjax.record import Recording, extremes, pieces
from ecgjax.segments import Segments

_HIGHEST = 32767


def write_edf(
    path: Path, recording: Recording, marks: Segments, identifiers: Mapping[str, str]
) -> None:
    """16 bits over each lead's range. `marks` are not written."""
    import edfio

    per_record, duration = _data_record(recording.fs)
    padded = math.ceil(recording.n_samples / per_record) * per_record
    if padded * len(recording.leads) > MOST_VALUES_IN_MEMORY:
        raise InputError("too long to write as EDF; convert it --to wfdb or hdf5")
    labels = [lead.encode("ascii", "replace").decode()[:16].strip() for lead in recording.leads]
    if len(set(labels)) < len(labels):
        raise InputError("EDF's 16 letters do not tell its leads apart; convert it --to hdf5")
    lows, highs = extremes(recording)
    # The header has eight characters for each limit, and the lowest count is kept for gaps.
    spans = np.maximum(highs - lows, 1e-3)
    limits = np.array([lows, highs]) + np.outer([-1e-4, 1e-4], spans)
    counts = np.full((len(labels), padded), GAP, np.int16)
    signals = [
        edfio.EdfSignal.from_digital(
            own,
            per_record / duration,
            label=label,
            transducer_type=OURS.format(recording.n_samples),
            prefiltering="" if duration == 1 else OUR_RATE.format(repr(recording.fs)),
            physical_dimension="mV",
            physical_range=(float(low), float(high)),
            digital_range=(GAP, _HIGHEST),
        )
        for own, label, low, high in zip(counts, labels, *limits, strict=True)
    ]
    for start, piece in pieces(recording):
        for signal, values in zip(signals, piece.T.astype(float), strict=True):
            share = (values - signal.physical_min) / (signal.physical_max - signal.physical_min)
            scaled = np.clip(np.rint(GAP + share * (_HIGHEST - GAP)), GAP + 1, _HIGHEST)
            signal.digital[start : start + len(values)] = np.nan_to_num(scaled, nan=GAP)
    # Other programs show the rest of the last data record, where a step would pass for a beat.
    for signal in signals:
        signal.digital[recording.n_samples :] = signal.digital[recording.n_samples - 1]
    edf = edfio.Edf(signals, data_record_duration=duration)
    if identifiers:
        who = "_".join(" ".join(identifiers.values()).split()).encode("ascii", "replace").decode()
        edf.patient = edfio.Patient(code=who[:70])
    with atomic_path(path) as scratch:
        edf.write(scratch)


def _data_record(fs: float) -> tuple[int, float]:
    """Its samples and its seconds: up to one second, spelled in eight characters, nearest `fs`."""
    if fs % 1 == 0:
        return int(fs), 1
    counts = np.arange(max(1, int(min(fs, 1e5))), int(min(fs, 1e5)) // 4, -1)
    durations = np.array([float(f"{seconds:.6f}"[:8]) for seconds in counts / fs])
    best = np.argmin(np.round(abs(counts / durations / fs - 1), 12))
    return int(counts[best]), float(durations[best])
