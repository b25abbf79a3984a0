"""WorkMate studies and Bard exports, built byte by byte from the formats' tables."""

import struct

import numpy as np

STARTED = 1_600_000_000
# Name, input ids and source. Input id n is stored in column 4 - n.
SLOTS = [
    ("II", (0, 0xFF), 1),
    ("CS 1-2", (1, 2), 2),
    ("II", (3, 0xFF), 1),  # The same name on another display page.
    ("unused", (9, 0xFF), 2),
    ("CS 3-4", (2, 3), 2),
    ("P1", (4, 0xFF), 0),
]


def workmate_study(folder, counts, new=True, entries=(), number=0x1A):
    """`entries` are `(kind, signal file's number, seconds, text)`."""
    clock, ticks = ("<Q", 1000) if new else ("<I", 1)
    table, size, settings = (0x32, 32, 0x3832) if new else (0x2E, 30, 0x34AE)
    head = bytearray(settings + 0x120)
    struct.pack_into(f"{clock}H", head, 0, STARTED * ticks, counts.shape[1])
    for place, (name, inputs, source) in enumerate(SLOTS):
        at = table + 2 * place * size
        head[at : at + len(name)] = name.encode()
        head[at + 0xE : at + 0x10], head[at + 0x15] = bytes(inputs), source
    struct.pack_into("<4H", head, settings, 78, 30, 50, 2000)
    head[settings + 8 : settings + 264] = bytes([4, 3, 2, 1, 0] + [140] * 251)
    struct.pack_into("<H", head, settings + 264, len(head))
    folder.mkdir(parents=True, exist_ok=True)
    signal = folder / f"{number:08x}.log"
    signal.write_bytes(head + counts.astype("<i4").tobytes())

    log = bytearray(0x24 if new else 0x20)
    for kind, file, seconds, text in entries:
        entry, at = bytearray(0xDC if new else 0xD8), 0x12 if new else 0xE
        struct.pack_into("<HI", entry, 0, kind, file)
        struct.pack_into(clock, entry, 0xA, (STARTED + seconds) * ticks)
        entry[at : at + len(text)] = text.encode("cp1252")
        log += entry
    (folder / "entries.log").write_bytes(log)
    (folder / "MASTER").write_bytes(bytes(0x43) + b"PAT-00417".ljust(0x40, b"\0"))
    return signal


def bard_text(counts, labels=("II", "CS 1-2")):
    lines = ["[Header]", "File Type: 1", f"Samples per channel: {len(counts)}"]
    for number, label in enumerate(labels, start=1):
        lines += [f"Channel #:   {number}", f"Label: {label}", "Range: 5mv ", "Sample rate: 1000Hz"]
    return "\r\n".join([*lines, "", "[Data]", *(",".join(map(str, r)) for r in np.asarray(counts))])
