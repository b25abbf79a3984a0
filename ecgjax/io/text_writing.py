"""Writing a recording as CSV."""

import csv
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ecgjax.files import atomic_path, csv_text
from ecgjax.record import Recording, pieces
from ecgjax.segments import Segments


def is_ours(title: Sequence[str], headers: Sequence[str]) -> bool:
    """Whether `write_text_table` wrote this table, all of whose channels are then leads."""
    has_our_title = bool(title and re.fullmatch(r"# Sampling rate: \d+\.\d+ Hz", title[0]))
    has_our_units = all(name.endswith(" [mV]") for name in headers[1:])
    return has_our_title and has_our_units and headers[0] == "time [s]"


def write_text_table(
    path: Path, recording: Recording, marks: Segments, identifiers: Mapping[str, str]
) -> None:
    """CSV with a time column, to float32's precision. `marks` are not written."""
    import pandas as pd

    with (
        atomic_path(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([f"# Sampling rate: {recording.fs!r} Hz"])
        writer.writerows(
            [f"# {key}: {' '.join(text.split())}"] for key, text in identifiers.items()
        )
        writer.writerow(["time [s]", *(csv_text(f"{lead} [mV]") for lead in recording.leads)])
        for start, piece in pieces(recording):
            times = np.round((start + np.arange(len(piece))) / recording.fs, 7)
            pd.DataFrame(piece, times).to_csv(file, header=False, lineterminator="\n")
