"""Text exports of Bard LabSystem Pro."""

import re
from pathlib import Path

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.io import text_cells
from ecgjax.io.limits import shortfall
from ecgjax.io.stored import StoredSignal
from ecgjax.io.text_encoding import decode
from ecgjax.io.text_file import TextFile
from ecgjax.io.text_table import read_rows

_FULL_SCALE = 32768


def claims(path: Path, head: bytes) -> bool:
    return bool(re.search(r"^[^\w\n]*\[header\]", decode(head)[0], re.IGNORECASE | re.MULTILINE))


def open_signal(path: Path) -> StoredSignal:
    source = TextFile(path)
    parts = re.split(r"^[^\w\n]*\[data\].*$", source.read(), maxsplit=1, flags=re.I | re.M)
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

    # Counts are whole numbers, so a comma is never a decimal mark.
    table = read_rows(re.sub(r'[,;"]', " ", parts[1]), parts[0].count("\n"))
    if len(table.columns) != len(channels):
        raise ReadError(f"its rows do not have its {len(channels)} channels; export it again")
    counts, fs = np.column_stack(table.columns), rates.pop()
    stated = general.get("samples per channel", "")
    notes = shortfall(len(counts), int(stated) if stated.isdecimal() else 0, fs)
    if notes and not table.notes and not parts[1].endswith("\n"):
        counts = counts[:-1]  # Its last number may be cut.
    ranges, units = zip(*(_quantity(channel["range"]) for channel in channels), strict=True)
    signal = counts * (np.array(ranges) / _FULL_SCALE)
    labels = [channel["label"] for channel in channels]
    stored = StoredSignal.of_array(signal, fs, labels, [unit or "mV" for unit in units])
    who = {"started": general.get("start time", "")}
    return stored._replace(identifiers=who, is_cardiac=True).noting(*(notes or table.notes))


def _quantity(text: str) -> tuple[float, str]:
    number, unit = text_cells.quantity(text)
    if not number > 0:
        raise ReadError(f"{text[:40]!r} in its header is not a range or a rate; export it again")
    return number, unit
