"""Writing a recording as CSV."""

import csv
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ecgjax.files import atomic_path, csv_text
from ecgjax.io.stored import ALL_LEADS
from ecgjax.leads import is_ecg_name
from ecgjax.record import Recording, pieces
from ecgjax.segments import Segments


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
        if not all(map(is_ecg_name, recording.leads)):
            writer.writerow([f"# {ALL_LEADS}"])
        writer.writerows(
            [f"# {key}: {' '.join(text.split())}"] for key, text in identifiers.items()
        )
        writer.writerow(["time [s]", *(csv_text(f"{lead} [mV]") for lead in recording.leads)])
        for start, piece in pieces(recording):
            times = np.round((start + np.arange(len(piece))) / recording.fs, 7)
            pd.DataFrame(piece, times).to_csv(file, header=False, lineterminator="\n")
