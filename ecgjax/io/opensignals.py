"""OpenSignals text and HDF5 (BITalino, biosignalsplux), which hold a converter's counts."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.io.stored import StoredSignal

# From the sensors' data sheets: the supply in volts, and the gain.
_BITALINO, _PLUX = (3.3, 1100), (3.0, 1019)
_RAW_CHANNEL = re.compile(r"([^/]+)/raw/channel_(\d+)")
_LONGEST_COUNTED = 2**25


class _Channel(NamedTuple):
    label: str
    sensor: str
    device: str
    bits: int
    counts: Any
    """An array of one column, which need only support slicing."""


def is_opensignals(title: Sequence[str]) -> bool:
    return any("OpenSignals Text File Format" in line for line in title)


def from_table(title: Sequence[str], columns: Sequence[np.ndarray]) -> StoredSignal:
    described = next((line for line in title if "{" in line), "{}")
    described = described[described.index("{") : described.rfind("}") + 1]
    channels, first, counter = [], 0, None
    try:
        devices = sorted(json.loads(described).values(), key=lambda own: own.get("position", 0))
        for device in devices:
            own = dict(zip(device["column"], columns[first:], strict=False))
            bits = _bits(device["resolution"], len(device["label"]))
            channels += [
                _Channel(label, sensor, device.get("device", ""), depth, own[label])
                for label, sensor, depth in zip(
                    device["label"], device["sensor"], bits, strict=True
                )
            ]
            counter = own.get("nSeq") if counter is None else counter
            first += len(device["column"])
        rates = {device["sampling rate"] for device in devices}
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise ReadError(
            "its OpenSignals header is changed or does not fit its columns; give the original file"
        ) from error
    return _of_channels(channels, rates)._replace(counter=counter)


def holds_channels(variables: Mapping[str, Any]) -> bool:
    """Whether an HDF5 file's datasets and attributes, by their paths, are OpenSignals's."""
    found = (_RAW_CHANNEL.fullmatch(name) for name in variables)
    return any(own and f"{own[1]}/sampling rate" in variables for own in found)


def from_variables(variables: Mapping[str, Any]) -> StoredSignal:
    def text(name: str, default: str = "") -> str:
        value = np.ravel(variables.get(name, default))[0]
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)

    found = [own for name in variables if (own := _RAW_CHANNEL.fullmatch(name))]
    channels, devices = [], list(dict.fromkeys(own[1] for own in found))
    for device in devices:
        mine = sorted((own for own in found if own[1] == device), key=lambda own: int(own[2]))
        kind, bits = text(f"{device}/device"), _bits(variables[f"{device}/resolution"], len(mine))
        for own, depth in zip(mine, bits, strict=True):
            label, sensor = text(f"{own[0]}/label", f"CH{own[2]}"), text(f"{own[0]}/sensor", "RAW")
            channels.append(_Channel(label, sensor, kind, depth, variables[own[0]]))
    rates = {float(np.ravel(variables[f"{device}/sampling rate"])[0]) for device in devices}
    stored = _of_channels(channels, rates)
    counter = variables.get(f"{devices[0]}/raw/nSeq")
    if counter is None or not stored.n_samples <= min(counter.shape[0], _LONGEST_COUNTED):
        return stored
    return stored._replace(counter=np.ravel(counter[: stored.n_samples]))


def _bits(resolution: Any, count: int) -> list[int]:
    """A BITalino lists those of its counter and its digital inputs first."""
    return np.broadcast_to(np.ravel(resolution)[-count:], count).tolist()


def _of_channels(channels: list[_Channel], rates: set[float]) -> StoredSignal:
    if len(rates) != 1 or not channels:
        raise ReadError("its header states no single sampling rate; export one device at a time")
    names, units, scales = [], [], []
    for label, sensor, device, bits, counts in channels:
        supply, gain = _BITALINO if "bitalino" in device else _PLUX
        is_ecg = "ECG" in sensor.upper()
        # OpenSignals can also export values that it has converted.
        is_raw = is_ecg and not (np.nan_to_num(counts[: 2**16]) % 1).any()
        names.append(label if is_ecg else f"{label} {sensor}")
        units.append("mV" if is_ecg else None if sensor.upper() == "RAW" else sensor)
        span = 1000 * supply / gain
        scales.append((span / 2.0**bits, -span / 2) if is_raw else (1.0, 0.0))
    steps, offsets = np.transpose(scales)

    def samples(start: int, stop: int) -> np.ndarray:
        counts = [np.ravel(channel.counts[start:stop]) for channel in channels]
        return np.column_stack(counts) * steps + offsets

    n_samples = min(channel.counts.shape[0] for channel in channels)
    # Where the sensors are named, each voltage is an ECG.
    return StoredSignal(rates.pop(), names, units, n_samples, samples, is_cardiac="mV" in units)
