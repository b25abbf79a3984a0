"""Text exports of Bard LabSystem Pro."""

import io
import re
from pathlib import Path

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.io.stored import StoredSignal
from ecgjax.io.text_encoding import decode, read_text

_FULL_SCALE = 32768
_QUANTITY = re.compile(r"(\d*[.,]?\d+)\s*(\S*)")


def claims(path: Path, head: bytes) -> bool:
    return bool(re.search(r"^\W*\[header\]", decode(head)[0], re.IGNORECASE | re.MULTILINE))


def open_signal(path: Path) -> StoredSignal:
    import pandas as pd

    parts = re.split(r"^\W*\[data\].*$", read_text(path), maxsplit=1, flags=re.I | re.M)
    if len(parts) != 2 or not parts[1].strip():
        raise ReadError("it has no [Data], so it is cut short; export it again")
    general: dict[str, str] = {}
    channels: list[dict[str, str]] = []
    for line in parts[0].splitlines():
        key, _, value = (part.strip(' \t,;"') for part in line.partition(":"))
        if key.casefold().startswith("channel #"):
            channels.append({})
        (channels[-1] if channels else general)[key.casefold()] = value
    if not channels or not all({"label", "range"} <= channel.keys() for channel in channels):
        raise ReadError("its header lacks a channel's Label or Range; export it again")
    rates = {_quantity(c.get("sample rate") or general.get("sample rate", ""))[0] for c in channels}
    if len(rates) != 1:
        raise ReadError("its channels differ in sampling rate; export them at one rate")

    rows = io.StringIO(re.sub(r'[,;"]', " ", parts[1]))
    counts = pd.read_csv(rows, sep=r"\s+", header=None, dtype=np.float32).to_numpy()
    stated = int(general.get("samples per channel") or len(counts))
    if counts.shape[1] != len(channels) or len(counts) < stated or np.isnan(counts).any():
        raise ReadError(
            f"it lacks some of its {stated:,} samples of {len(channels)} channels; export it again"
        )
    ranges, units = zip(*(_quantity(channel["range"]) for channel in channels), strict=True)
    signal = counts * (np.array(ranges, np.float32) / _FULL_SCALE)
    labels = [channel["label"] for channel in channels]
    stored = StoredSignal.of_array(signal, rates.pop(), labels, [unit or "mV" for unit in units])
    return stored._replace(identifiers={"started": general.get("start time", "")})


def _quantity(text: str) -> tuple[float, str]:
    found = _QUANTITY.fullmatch(text)
    if not found:
        raise ReadError(f"{text!r} in its header is not a range or a rate; export it again")
    return float(found[1].replace(",", ".")), found[2]
