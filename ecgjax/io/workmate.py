"""Abbott WorkMate studies: a folder of `<8 hex digits>.log`, `entries.log` and `MASTER`.

The layouts are as the epycon converter reads them. No real export was at hand to test with.
"""

import re
import struct
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.io.stored import StoredSignal
from ecgjax.segments import Segments


class _Layout(NamedTuple):
    clock: str
    ticks_per_second: int
    table: int
    slot_size: int
    settings: int
    entries_header: int
    entry_size: int
    text: slice


_LAYOUTS = (
    _Layout("<Q", 1000, 0x32, 32, 0x3832, 0x24, 0xDC, slice(0x12, 0xC2)),  # 4.2 and 4.3
    _Layout("<I", 1, 0x2E, 30, 0x34AE, 0x20, 0xD8, slice(0xE, 0xC0)),  # up to 4.1
)
_SLOTS, _INPUTS = 448, 256
_NO_INPUT, _NOT_RECORDED = 0xFF, 140
# What an input reads with no electrode on it.
_RAIL = 0x7FFFFFFF
_OTHER_SOURCES = {0: "pressure", 3: "pressure", 5: "sync"}
_KINDS = {1: "protocol", 2: "event", 3: "note", 5: "note", 6: "pacing", 17: "rate"}
_SUBJECT = slice(0x43, 0x4F)


class _Channel(NamedTuple):
    name: str
    unit: str
    columns: tuple[int, ...]
    """One, or for a bipole the minus and then the plus pole."""


class _Header(NamedTuple):
    layout: _Layout
    started: int
    width: int
    nanovolts: int
    fs: int
    offset: int
    channels: list[_Channel]


def claims(path: Path, head: bytes) -> bool:
    return bool(re.fullmatch(r"[0-9a-f]{8}\.log", path.name, re.IGNORECASE))


def open_signal(path: Path, unipolar: bool = False) -> StoredSignal:
    """The channels as they were shown, or with `unipolar` each bipole as `NAME-` and `NAME+`."""
    with path.open("rb") as file:
        head = file.read(0x4000)
    size = path.stat().st_size
    headers = [header for layout in _LAYOUTS if (header := _header(head, layout, size))]
    if not headers:
        raise ReadError("not a WorkMate signal file of 4.3 or earlier, or cut short; copy it again")
    whole = [header for header in headers if (size - header.offset) % (4 * header.width) == 0]
    header = (whole or headers)[0]
    notes = [] if whole else ["it ends in the middle of a sample; the whole ones are read"]
    channels = _poles(header.channels) if unipolar else header.channels
    plus = np.array([channel.columns[-1] for channel in channels])
    minus = np.array([channel.columns[0] for channel in channels])
    is_bipole = np.array([len(channel.columns) == 2 for channel in channels])
    file_path, width = path.absolute(), header.width

    def samples(start: int, stop: int) -> np.ndarray:
        offset = header.offset + 4 * width * start
        counts = np.fromfile(file_path, "<i4", (stop - start) * width, offset=offset)
        counts = counts.reshape(-1, width).astype(float)
        counts[abs(counts) >= _RAIL] = np.nan
        return (counts[:, plus] - np.where(is_bipole, counts[:, minus], 0)) * header.nanovolts

    n_samples = (size - header.offset) // (4 * width)
    names, units = [c.name for c in channels], [c.unit for c in channels]
    marks, entry_notes = _entries(path, header)
    stored = StoredSignal(header.fs, names, units, n_samples, samples, marks, _who(path, header))
    return stored._replace(is_cardiac=True).noting(*notes, *entry_notes)


def _header(head: bytes, layout: _Layout, size: int) -> _Header | None:
    """None unless the bytes make sense in this layout; a file does not state its version."""
    inputs = layout.settings + 8
    if len(head) < inputs + _INPUTS + 2:
        return None
    started, width = struct.unpack_from(f"{layout.clock}H", head)
    nanovolts, _, _, fs = struct.unpack_from("<4H", head, layout.settings)
    (offset,) = struct.unpack_from("<H", head, inputs + _INPUTS)
    if not (0 < width <= _INPUTS and nanovolts and 100 <= fs <= 20_000):
        return None
    if not inputs + _INPUTS + 2 <= offset <= size or started / layout.ticks_per_second >= 2**32:
        return None
    channels: dict[str, _Channel] = {}
    seen = set()
    for number in range(_SLOTS):
        slot = head[layout.table + number * layout.slot_size :][: layout.slot_size]
        name = _text(slot[:12])
        if not name or name in seen:
            continue
        seen.add(name)
        columns = tuple(head[inputs + source] for source in slot[0xE:0x10] if source != _NO_INPUT)
        if columns and _NOT_RECORDED not in columns:
            if max(columns) >= width:
                return None
            channels[name] = _Channel(name, _OTHER_SOURCES.get(slot[0x15], "nV"), columns)
    found = list(channels.values())
    return _Header(layout, started, width, nanovolts, fs, offset, found) if found else None


def _poles(channels: list[_Channel]) -> list[_Channel]:
    return [
        _Channel(channel.name + sign * (len(channel.columns) == 2), channel.unit, (column,))
        for channel in channels
        for sign, column in zip("-+", channel.columns, strict=False)
    ]


def _entries(path: Path, header: _Header) -> tuple[Segments, list[str]]:
    """The study's entries for this signal file, labelled `KIND: text`, and any warning."""
    file, layout = _beside(path, "entries.log"), header.layout
    if file is None:
        return Segments(), []
    content = file.read_bytes()
    left_over = (len(content) - layout.entries_header) % layout.entry_size
    notes = [f"{file.name} is cut short or foreign, so entries may be missing"] * bool(left_over)
    labels, times = [], []
    for start in range(layout.entries_header, len(content) - left_over, layout.entry_size):
        kind, number = struct.unpack_from("<HI", content, start)
        if number == int(path.stem, 16):
            (time,) = struct.unpack_from(layout.clock, content, start + 0xA)
            text = _text(content[start : start + layout.entry_size][layout.text])
            labels.append(f"{_KINDS.get(kind, f'kind {kind}')}: {text}".rstrip(": "))
            times.append((time - header.started) / layout.ticks_per_second)
    return Segments(labels, times, times), notes


def _who(path: Path, header: _Header) -> dict[str, str]:
    started = datetime.fromtimestamp(header.started / header.layout.ticks_per_second, UTC)
    master = _beside(path, "master")
    if master is None:
        return {"started": started.isoformat()}
    with master.open("rb") as file:
        return {"started": started.isoformat(), "subject": _text(file.read(0x100)[_SUBJECT])}


def _beside(path: Path, name: str) -> Path | None:
    return next((p for p in path.parent.iterdir() if p.name.lower() == name and p.is_file()), None)


def _text(field: bytes) -> str:
    return field.split(b"\0")[0].decode("cp1252", "replace").strip()
