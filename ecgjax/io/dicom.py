"""DICOM ECG waveforms."""

from pathlib import Path
from typing import Any

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.io.stored import StoredSignal

_IDENTIFIERS = ("PatientID", "PatientName", "AcquisitionDateTime")


def claims(path: Path, head: bytes) -> bool:
    return head[128:132] == b"DICM"


def open_signal(path: Path) -> StoredSignal:
    """The longest waveform in the file: the rhythm strip, and not the median beats."""
    import pydicom

    dataset = pydicom.dcmread(path)
    groups = dataset.get("WaveformSequence")
    if not groups:
        raise ReadError(
            "this DICOM file holds no waveform; export the ECG's samples, not a picture"
        )
    seconds = [group.NumberOfWaveformSamples / float(group.SamplingFrequency) for group in groups]
    longest = int(np.argmax(seconds))
    channels = groups[longest].ChannelDefinitionSequence
    signal = dataset.waveform_array(longest)
    return StoredSignal(
        fs=float(groups[longest].SamplingFrequency),
        leads=[
            _code(channel, "ChannelSourceSequence", "CodeMeaning") or channel.get("ChannelLabel")
            for channel in channels
        ],
        units=[
            _code(channel, "ChannelSensitivityUnitsSequence", "CodeValue") for channel in channels
        ],
        n_samples=len(signal),
        samples=lambda start, stop: signal[start:stop],
        identifiers={key: str(dataset.get(key, "")) for key in _IDENTIFIERS},
    )


def _code(channel: Any, sequence: str, field: str) -> str | None:
    items = channel.get(sequence)
    return items[0].get(field) if items else None
