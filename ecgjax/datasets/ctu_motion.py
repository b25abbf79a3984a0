"""CTU motion artefacts: one wearable lead during exercise, graded 1-4 every 2 s by its author.

It is under the GPL, so it is for evaluation only: every record is in the test split.

The signal is as recorded, often upside down. The rate is the nominal 500 Hz, in which the labels
count; the time stamps give 497-498 Hz. The counts span 0-4095, so the converter has 12 bits, but
the files state neither its range nor the amplifier's gain: **amplitudes are not physical**.
"""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ecgjax.datasets.base import Corpus
from ecgjax.datasets.entry import Entry
from ecgjax.datasets.folders import files_in, lines_of
from ecgjax.errors import ReadError, one_line
from ecgjax.record import Record
from ecgjax.segments import Segments

FS = 500
GRADES = ("1", "2", "3", "4")

_MID_SCALE = 2048
# A guess that gives QRS complexes of the usual size, about 1-2 mV at rest.
_COUNTS_PER_MV = 2000
_ELECTRODES = {"01": "Ag/AgCl", "02": "chrome-nickel", "03": "textile"}
_ACTIVITIES = {"klud": "rest", "ruky": "arms", "chodza": "walk", "beh": "run", "drepy": "squats"}


def _find(folder: Path) -> Iterator[Entry]:
    """An entry's labels are its activity and its kind of electrode."""
    for grades in files_in(folder, "*_*_*_2.csv"):
        name = grades.stem.removesuffix("_2")
        signal = grades.parent.parent / f"{name}.csv"
        if grades.parent.name == "labels" and signal.is_file():
            subject, electrode, activity = name.split("_", 2)
            labels = (_ACTIVITIES.get(activity, activity), _ELECTRODES.get(electrode, electrode))
            yield Entry(name, signal, subject, labels, "test", (grades,))


def _load(entry: Entry) -> Record:
    try:
        counts = np.array([line.rpartition(";")[2] for line in lines_of(entry.path)], float)
        rows = list(csv.DictReader(lines_of(entry.sources[0]), delimiter=";", restval=""))
        rows = [row for row in rows if row["artifact"] in GRADES]
        edges = (np.array([row[edge] for row in rows], float) / FS for edge in ("start", "end"))
        marks = Segments([row["artifact"] for row in rows], *edges)
        signal = (counts - _MID_SCALE) / _COUNTS_PER_MV
        return Record(signal, FS, ["ECG"], marks=marks, name=entry.name)
    except (OSError, KeyError, ValueError, csv.Error) as error:
        cause = one_line(error)
        raise ReadError(
            f"{entry.path}: cannot be read ({cause}); copy it and its labels again"
        ) from error


CORPUS = Corpus("ctu_motion", _find, _load, evaluation_only=True)
