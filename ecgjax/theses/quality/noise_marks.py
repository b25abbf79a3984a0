"""Graded strips from the noise that people marked in Holters, and from records that they rejected.

| Source | Grade 1 | Grade 2 | Grade 3 |
| --- | --- | --- | --- |
| mitdb, svdb, nsrdb, by lead | unmarked | `noisy` | `unreadable` |
| vfdb | | | `NOISE` |
| cinc2017 | | | a record too noisy to classify |

CinC 2011 is left out: its readers judged twelve leads at once, and did not say which was bad.
"""

from collections.abc import Iterator

import numpy as np

from ecgjax.datasets.cache import CachedRecord, prepare
from ecgjax.datasets.corpus import SPLITS, get_corpus
from ecgjax.datasets.usage import remembered
from ecgjax.evaluation.grades import BAD_LABELS
from ecgjax.labels import NOISE
from ecgjax.recipes.artefacts import FS, STRIP
from ecgjax.record import padded_samples
from ecgjax.theses.quality.construction import LEVELS_OF_GRADE, Strips

NOISE_MARKS = "noise-marks"
HOLTERS = ("mitdb", "svdb", "nsrdb")
"""Only these have more than one grade, so only in them is a device no clue to the grade."""
MARKED_SETS = (*HOLTERS, "vfdb", "cinc2017")

_GRADE_OF_MARK = {"noisy": 2, "unreadable": 3, NOISE: 3}
_MOST_OF_A_LEAD = 40
"""Strips with noise, so that no one patient makes up much of a grade."""
_FEWEST_CLEAN_OF_A_LEAD = 5


@remembered(3)
def marked_strips(split: str) -> tuple[Strips, str]:
    """A Holter's lead gives about as many clean strips as noisy ones."""
    rng, caches = np.random.default_rng([4, SPLITS.index(split)]), {}
    signals, grades, patients = [], [], []
    for name in MARKED_SETS:
        caches[name] = prepare(get_corpus(name), FS)
        for record in caches[name].split(split):
            for signal, own in _strips_of(name, record, rng):
                signals.append(signal)
                grades.append(own)
                patients.append(f"{name}/{record.entry.patient}")
    levels = LEVELS_OF_GRADE.astype(np.float16)[np.stack(grades)]
    source = ", ".join(f"{name} {cache.fingerprint}" for name, cache in caches.items())
    return Strips(np.stack(signals), levels, np.array(patients)), source


def _strips_of(
    data: str, record: CachedRecord, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    is_rejected = BAD_LABELS.get(data) in record.entry.labels
    count = record.n_samples // STRIP
    for column, lead in enumerate(record.leads):
        grades = np.full(count * STRIP, 3 if is_rejected else int(data in HOLTERS), np.int8)
        marks = record.marks.select(list(_GRADE_OF_MARK), lead=lead)
        for label, onset, offset in zip(marks.label, marks.onset, marks.offset, strict=True):
            grades[round(onset * FS) : round(offset * FS)] = _GRADE_OF_MARK[label]
        by_strip = grades.reshape(count, STRIP)
        worst = by_strip.max(1)
        noisy = rng.permutation(np.flatnonzero(worst > 1))[:_MOST_OF_A_LEAD]
        clean = rng.permutation(np.flatnonzero(worst == 1))
        for row in np.r_[noisy, clean[: max(len(noisy), _FEWEST_CLEAN_OF_A_LEAD)]]:
            yield padded_samples(record, row * STRIP, (row + 1) * STRIP)[:, column], by_strip[row]
