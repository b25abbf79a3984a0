"""WFDB records."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.io.limits import require_room
from ecgjax.io.stored import StoredSignal
from ecgjax.io.text_encoding import read_text
from ecgjax.io.wfdb_plain import open_plain

_BITS_PER_SAMPLE = {"8": 8, "80": 8, "310": 10, "311": 10, "212": 12, "24": 24, "32": 32}
_BITS_PER_SAMPLE |= {"16": 16, "61": 16, "160": 16}


def open_signal(header_path: Path) -> StoredSignal:
    lines = [line for line in _lines(header_path) if not line.startswith("#")]
    stored = open_plain(header_path.parent, lines) or _open_any(header_path)
    return stored._replace(identifiers={"comments": " | ".join(header_comments(header_path))})


def _open_any(header_path: Path) -> StoredSignal:
    import wfdb

    # An absolute path, because wfdb takes a name such as `s3://…` for a remote record.
    name = str(header_path.absolute().with_suffix(""))
    header = wfdb.rdheader(name)
    if not header.n_sig or header.sig_len == 0:
        raise ReadError("it holds no samples; export it again")
    if isinstance(header, wfdb.MultiRecord):
        described = wfdb.rdrecord(name, sampto=1, smooth_frames=False)
    else:
        described = header
        _check_signal_files(header_path, header)
    units = _units(header_path, described.units)
    frames = header.sig_len
    # Without a length, or with samples stored as differences, a range cannot be read alone.
    whole = None
    if frames is None or "8" in described.fmt:
        require_room(sum(file.stat().st_size for file in signal_files(header_path)))
        whole = wfdb.rdrecord(name, smooth_frames=False)
        frames = whole.sig_len
    elif isinstance(header, wfdb.MultiRecord) or not set(header.fmt) <= set(_BITS_PER_SAMPLE):
        # The size of a compressed file proves nothing, but its last sample does.
        wfdb.rdrecord(name, sampfrom=frames - 1, sampto=frames)

    def select(columns: Sequence[int]) -> StoredSignal:
        per_frame = [described.samps_per_frame[column] or 1 for column in columns]
        fastest = max(per_frame)

        def samples(start: int, stop: int) -> np.ndarray:
            first, last = (0, frames) if whole else (start // fastest, -(-stop // fastest))
            part = whole or wfdb.rdrecord(name, first, last, smooth_frames=False)
            index = np.arange(start, stop) - first * fastest
            return np.column_stack(
                [
                    part.e_p_signal[c][index * own // fastest]
                    for c, own in zip(columns, per_frame, strict=True)
                ]
            )

        names, stated = ([every[c] for c in columns] for every in (described.sig_name, units))
        return StoredSignal(described.fs * fastest, names, stated, frames * fastest, samples)

    return select(range(len(units)))._replace(select=select)


def segment_headers(header_path: Path) -> list[Path]:
    """The headers that a multi-segment header names; none for any other."""
    lines = _field_lines(header_path)
    if not lines or "/" not in lines[0][0]:
        return []
    return [header_path.parent / f"{fields[0]}.hea" for fields in lines[1:]]


def signal_files(header_path: Path) -> list[Path]:
    """The other files that a header names, which need not share its name."""
    segments = segment_headers(header_path)
    names = (
        fields[0] for header in segments or [header_path] for fields in _field_lines(header)[1:]
    )
    return [*segments, *(header_path.parent / name for name in dict.fromkeys(names))]


def header_comments(header_path: Path) -> list[str]:
    """The text of the header's `#` lines, where data sets keep their diagnoses."""
    return [line[1:].strip() for line in _lines(header_path) if line.startswith("#")]


def _lines(header_path: Path) -> list[str]:
    try:
        text = read_text(header_path)
    except OSError:
        return []
    return [line.strip() for line in text.splitlines() if line.strip()]


def _field_lines(header_path: Path) -> list[list[str]]:
    return [line.split() for line in _lines(header_path) if not line.startswith("#")]


def _units(header_path: Path, parsed: list[str]) -> list[str]:
    """wfdb drops what is not ASCII, and so reads µV as V."""
    units = list(parsed)
    for channel, fields in enumerate(_field_lines(header_path)[1 : len(units) + 1]):
        if len(fields) > 2 and re.search("/[µμ]V$", fields[2]):
            units[channel] = "uV"
    return units


def _check_signal_files(header_path: Path, header: "object") -> None:
    """Refuse a header that claims more than its files hold, before anything is allocated."""
    fields = vars(header)
    if len(fields["file_name"] or ()) != fields["n_sig"]:
        raise ReadError("its header does not describe every signal; copy it again")
    bits: dict[str, int] = {}
    for file, fmt, per_frame in zip(
        fields["file_name"], fields["fmt"], fields["samps_per_frame"], strict=True
    ):
        bits[file] = bits.get(file, 0) + _BITS_PER_SAMPLE.get(fmt, 0) * (per_frame or 1)
    for file, frame_bits in bits.items():
        if (header_path.parent / file).stat().st_size < (fields["sig_len"] or 0) * frame_bits // 8:
            raise ReadError(f"{file} is shorter than its header says; copy it again")
