"""EDF, EDF+ and BDF."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ecgjax.errors import InputError, ReadError
from ecgjax.files import atomic_path
from ecgjax.io.limits import MOST_VALUES_IN_MEMORY, require_room
from ecgjax.io.stored import StoredSignal, held
from ecgjax.record import Recording, extremes, pieces
from ecgjax.segments import Segments

# EDF has no gaps, and holds whole data records only. Our files say this in each signal's header.
_OURS = "ecgjax 1: {} samples; the digital minimum is a gap"
_GAP, _HIGHEST = -32768, 32767


def claims(path: Path, head: bytes) -> bool:
    is_dated = re.fullmatch(rb"(?:[ \d]\d\D[ \d]\d\D..){2}", head[168:184], re.DOTALL)
    return head.startswith(b"\xffBIOSEMI") or (head.startswith(b"0       ") and bool(is_dated))


def open_signal(path: Path) -> StoredSignal:
    import edfio

    with path.open("rb") as file:
        head = file.read(256)
        if not head[252:256].strip().isdigit():
            raise ReadError("it has no EDF header; export it again")
        count = int(head[252:256])
        fields = file.read(256 * min(max(count, 0), 9999))
    width = 3 if head.startswith(b"\xff") else 2
    sizes = [width * int(fields[216 * count + 8 * n :][:8]) for n in range(count)]
    stated, held_records = (
        int(head[236:244]),
        (path.stat().st_size - 256 * (count + 1)) // sum(sizes),
    )
    if held_records < max(stated, 1):
        raise ReadError("it is shorter than its header says; copy it again")
    if width == 3:
        require_room(path.stat().st_size / 3)
    with warnings.catch_warnings(action="ignore"):  # Of a count of -1, which the format allows.
        edf = (edfio.read_bdf if width == 3 else edfio.read_edf)(path, header_encoding="latin-1")
    signals, duration = edf.signals, edf.data_record_duration
    places = np.arange(edf.num_data_records)
    if edf.reserved.startswith(("EDF+D", "BDF+D")):
        labels = [fields[16 * n :][:16] for n in range(count)]
        clock = next(n for n, label in enumerate(labels) if label[1:].startswith(b"DF Annot"))
        records = np.memmap(path, "u1", "r", 256 * (count + 1), (len(places), sum(sizes)))
        stamps = records[:, sum(sizes[:clock]) :][:, : min(sizes[clock], 32)]
        onsets = np.array([float(bytes(stamp).split(b"\x14")[0]) for stamp in stamps])
        places = (onsets - onsets[0]) / duration
        if (np.diff(places) < 0.999).any():
            raise ReadError("its data records overlap in time; export it again")

    def select(columns: Sequence[int]) -> StoredSignal:
        return _of_signals([signals[column] for column in columns], places, duration)

    who = {
        "patient": edf.local_patient_identification,
        "recording": edf.local_recording_identification,
    }
    return select(range(len(signals)))._replace(select=select, identifiers=who)


def _of_signals(signals: Sequence[Any], places: np.ndarray, duration: float) -> StoredSignal:
    """At the highest of their rates. `places` are the data records' starts, in records."""
    per_record = max(signal.samples_per_data_record for signal in signals)
    starts = np.rint(places * per_record).astype(np.int64)
    ours = re.fullmatch(_OURS.format(r"(\d+)"), signals[0].transducer_type)
    n_samples = min(int(starts[-1]) + per_record, int(ours[1]) if ours else 2**63)

    def samples(start: int, stop: int) -> np.ndarray:
        wanted = np.arange(start, stop)
        record = np.searchsorted(starts, wanted, "right") - 1
        within = wanted - starts[record]
        index = record * per_record + np.minimum(within, per_record - 1)
        columns = [
            held(_reader(signal, bool(ours)), index, signal.samples_per_data_record, per_record)
            for signal in signals
        ]
        return np.where((within < per_record)[:, None], np.column_stack(columns), np.nan)

    # A micro sign that was written as UTF-8 arrives as two letters.
    units = [signal.physical_dimension.replace("Â", "") or None for signal in signals]
    fs = float(f"{per_record / duration:.12g}")
    return StoredSignal(fs, [signal.label for signal in signals], units, n_samples, samples)


def _reader(signal: Any, has_gaps: bool) -> Any:
    def read(start: int, stop: int) -> np.ndarray:
        seconds = np.array([start, stop]) / signal.sampling_frequency
        counts = signal.get_digital_slice(*seconds).astype(float)
        step = (signal.physical_max - signal.physical_min) / (
            signal.digital_max - signal.digital_min
        )
        values = signal.physical_min + (counts - signal.digital_min) * step
        return np.where(has_gaps & (counts == _GAP), np.nan, values)

    return read


def write_edf(
    path: Path, recording: Recording, marks: Segments, identifiers: Mapping[str, str]
) -> None:
    """16 bits over each lead's range. `marks` are not written."""
    import edfio

    rate = Fraction(recording.fs).limit_denominator(1000)
    padded = math.ceil(recording.n_samples / rate.numerator) * rate.numerator
    if padded * len(recording.leads) > MOST_VALUES_IN_MEMORY:
        raise InputError("too long to write as EDF; convert it --to wfdb or hdf5")
    labels = [lead.encode("ascii", "replace").decode()[:16].strip() for lead in recording.leads]
    if len(set(labels)) < len(labels):
        raise InputError("EDF's 16 letters do not tell its leads apart; convert it --to hdf5")
    lows, highs = extremes(recording)
    # The header has eight characters for each limit, and the lowest count is kept for gaps.
    spans = np.maximum(highs - lows, 1e-3)
    limits = np.array([lows, highs]) + np.outer([-1e-4, 1e-4], spans)
    counts = np.full((len(labels), padded), _GAP, np.int16)
    signals = [
        edfio.EdfSignal.from_digital(
            own,
            float(rate),
            label=label,
            transducer_type=_OURS.format(recording.n_samples),
            physical_dimension="mV",
            physical_range=(float(low), float(high)),
            digital_range=(_GAP, _HIGHEST),
        )
        for own, label, low, high in zip(counts, labels, *limits, strict=True)
    ]
    for start, piece in pieces(recording):
        for signal, values in zip(signals, piece.T.astype(float), strict=True):
            share = (values - signal.physical_min) / (signal.physical_max - signal.physical_min)
            scaled = np.clip(np.rint(_GAP + share * (_HIGHEST - _GAP)), _GAP + 1, _HIGHEST)
            signal.digital[start : start + len(values)] = np.nan_to_num(scaled, nan=_GAP)
    edf = edfio.Edf(signals, data_record_duration=rate.denominator)
    if identifiers:
        who = "_".join(" ".join(identifiers.values()).split()).encode("ascii", "replace").decode()
        edf.patient = edfio.Patient(code=who[:70])
    with atomic_path(path) as scratch:
        edf.write(scratch)
