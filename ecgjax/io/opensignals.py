"""Text files of OpenSignals (BITalino and biosignalsplux), which hold a converter's counts."""

import json
from collections.abc import Sequence

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.io.stored import StoredSignal

# From the sensors' data sheets: the supply in volts, and the gain.
_BITALINO, _PLUX = (3.3, 1100), (3.0, 1019)


def is_opensignals(title: Sequence[str]) -> bool:
    return any("OpenSignals Text File Format" in line for line in title)


def from_table(title: Sequence[str], columns: Sequence[np.ndarray]) -> StoredSignal:
    described = next((line for line in title if "{" in line), "{}")
    devices = json.loads(described[described.index("{") : described.rindex("}") + 1]).values()
    names, units, signals, first = [], [], [], 0
    for device in sorted(devices, key=lambda device: device.get("position", 0)):
        supply, gain = _BITALINO if "bitalino" in device.get("device", "") else _PLUX
        count = len(device["label"])
        bits = np.broadcast_to(np.ravel(device["resolution"])[-count:], count)
        for label, sensor, own in zip(device["label"], device["sensor"], bits, strict=True):
            counts = columns[first + device["column"].index(label)]
            is_ecg = "ECG" in sensor.upper()
            is_raw = is_ecg and not (np.nan_to_num(counts) % 1).any()
            names.append(label if is_ecg else f"{label} {sensor}")
            units.append("mV" if is_ecg else None if sensor.upper() == "RAW" else sensor)
            signals.append((counts / 2.0**own - 0.5) * supply / gain * 1000 if is_raw else counts)
        first += len(device["column"])
    rates = {device["sampling rate"] for device in devices}
    if len(rates) != 1:
        raise ReadError("its header states no single sampling rate; export one device at a time")
    return StoredSignal.of_array(np.column_stack(signals), rates.pop(), names, units)
