"""SCP-ECG, MFER and Mortara XML, which the `ecgdatakit` package decodes.

No real MFER or Mortara file was at hand to test with.
"""

import importlib
import struct
import warnings
from pathlib import Path
from typing import Any

from ecgjax.errors import ReadError
from ecgjax.io.limits import require_room
from ecgjax.io.stored import StoredSignal, Trace, of_traces

_SCP_SECTION_HEADER = 16
# Parts of the library's warnings that bear on the samples, and what they mean to a user.
_WARNINGS = {
    "CRC mismatch": "it fails its checksum, so it was edited or is damaged",
    "shorter than the frame": "it is cut short; what is missing is a gap",
    "no waveform data": "it is cut short; the whole part is read",
    "without a gap": "its frames are joined, so an interval across a join may be wrong",
    "long-term rhythm data": "its long-term recording is not read, only its resting ECG",
}


def claims(path: Path, head: bytes) -> bool:
    return _is_scp(head) or _is_mfer(head)


def open_signal(path: Path) -> StoredSignal:
    require_room(8 * path.stat().st_size)  # SCP-ECG can pack a sample into one bit.
    content = path.read_bytes()
    if _is_mfer(content) or (not _is_scp(content) and path.suffix.lower() != ".scp"):
        # MFER also holds pressures and breathing, which their units tell apart.
        return _parsed(path, "MFER", "mfer.MFERParser")
    _check_scp(content)
    return _parsed(path, "SCP-ECG", "scp_ecg.SCPECGParser")


def from_mortara(path: Path) -> StoredSignal:
    return _parsed(path, "Mortara XML", "mortara_el250.MortaraEL250Parser")


def _is_mfer(head: bytes) -> bool:
    return head[:1] == b"@" and head[2:6] == b"MFR "


def _is_scp(head: bytes) -> bool:
    """Section 0 comes first, and its first pointer is to itself, at the seventh byte."""
    return head[8:10] == head[22:24] == b"\0\0" and head[28:32] == b"\x07\0\0\0"


def _check_scp(content: bytes) -> None:
    """The decoder allocates what the leads' definitions, in section 3, claim."""
    size, _, _, pointers_size = struct.unpack_from("<IHHI", content, 2)
    if size > len(content):
        raise ReadError("it is shorter than its header says, and packed as a whole; copy it again")
    for at in range(6 + _SCP_SECTION_HEADER, min(6 + pointers_size, len(content)) - 9, 10):
        section, length, index = struct.unpack_from("<HII", content, at)
        if section == 3 and length:
            body = content[index - 1 + _SCP_SECTION_HEADER :]
            spans = [struct.unpack_from("<II", body, 2 + 9 * lead) for lead in range(body[0])]
            if sum(abs(last - first) for first, last in spans) > 8 * len(content):
                raise ReadError("it claims more samples than it can hold; export it again")


def _parsed(path: Path, name: str, parser: str) -> StoredSignal:
    module, _, kind = parser.partition(".")
    try:
        library = importlib.import_module("ecgdatakit")
        decoder = getattr(importlib.import_module(f"ecgdatakit.parsing.parsers.{module}"), kind)
    except ImportError as error:
        raise ReadError(f"{name} needs the extra `carts`; pip install ecgdatakit") from error
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            record = decoder().parse(path)
        except library.UnsupportedFormatError as error:
            raise ReadError(
                f"it uses a compression or a part of {name} that is not read; "
                "export it without compression, or as DICOM"
            ) from error
    said = " ".join(str(warning.message) for warning in caught or ())
    notes = [note for words, note in _WARNINGS.items() if words in said]
    interval_us = record.raw_metadata.get("rhythm_sample_interval_us")
    patient = record.patient
    who = {"subject": patient.patient_id, "last name": patient.last_name}
    who["first name"] = patient.first_name
    stored = of_traces([_trace(lead, interval_us) for lead in record.leads])
    return stored._replace(identifiers=who, notes=notes, is_cardiac=True)


def _trace(lead: Any, interval_us: int | None) -> Trace:
    fs = lead.sampling_rate
    # The library rounds the rate, which is right only if that gives the file's interval back.
    if interval_us and abs(1e6 / fs - interval_us) >= 1:
        fs = 1e6 / interval_us
    start_s = (int(lead.annotations.get("start_sample", 1)) - 1) / fs
    if lead.is_raw and not (lead.resolution and lead.resolution_unit):
        return Trace(lead.label, None, fs, lead.samples, start_s)
    physical = lead.to_physical()
    return Trace(lead.label, physical.units, fs, physical.samples, start_s)
