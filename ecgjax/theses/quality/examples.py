"""Graded strips of one lead, from constructed mixtures or from recordings that people graded."""

from collections.abc import Sequence

import numpy as np

from ecgjax import dsp
from ecgjax.datasets.cache import CachedRecord, prepare
from ecgjax.datasets.corpus import SPLITS, get_corpus
from ecgjax.datasets.usage import remembered
from ecgjax.evaluation.grades import BAD_LABELS
from ecgjax.inference.chunking import predict_rows
from ecgjax.labels import GRADES
from ecgjax.pipeline.models import plain_delineator
from ecgjax.recipes.artefacts import FS, STRIP, noise_like
from ecgjax.recipes.noise import NoiseBank
from ecgjax.record import Record, Recording, padded_samples
from ecgjax.segments import Segments
from ecgjax.simulate import RHYTHMS, simulate_ecg
from ecgjax.theses.quality.arrhythmias import arrhythmic_strips
from ecgjax.theses.quality.construction import LEVELS_OF_GRADE, Strips, construct
from ecgjax.theses.quality.noise_marks import NOISE_MARKS, marked_strips
from ecgjax.training.examples import Example, Examples

CONSTRUCTED = "constructed"
"""Real ECG mixed with real noise."""
ARRHYTHMIC = "arrhythmic"
"""The same with ventricular arrhythmias, blocks, pauses and very fast hearts among the ECG."""
SIMULATED = "simulated"
"""Simulated ECG mixed with synthetic noise; it needs no data."""

_CLEAN_SHARES = {"chapman": 0.5, "ludb": 0.1, "qtdb": 0.15, "mitdb": 0.1, SIMULATED: 0.15}
_ARRHYTHMIC_SHARE = 0.4


def graded_examples(
    data: str, split: str, fs: float, size: int, count: int
) -> tuple[Examples, str]:
    """Examples of `signal` `(size, 1)`, `levels` `(size, 2)`, NaN where ungraded, and `patient`.

    `count` is how many clean strips a constructed train split starts from.
    """
    if data in (CONSTRUCTED, ARRHYTHMIC, SIMULATED):
        strips, source = _constructed(
            data, split, count if split == "train" else max(count // 6, 16)
        )
        return _of_strips(strips, fs, size), source
    if data == NOISE_MARKS:
        strips, source = marked_strips(split)
        return _of_strips(strips, fs, size), source
    stored = prepare(get_corpus(data), fs)
    return _of_marks(stored.split(split), size), stored.fingerprint


@remembered(9)
def _constructed(data: str, split: str, count: int) -> tuple[Strips, str]:
    """Each split has its own patients, and its own noise."""
    rng = np.random.default_rng([3, SPLITS.index(split)])
    real = data != SIMULATED
    clean, patients, fingerprints = [], [], []
    arrhythmic = round(_ARRHYTHMIC_SHARE * count) if data == ARRHYTHMIC else 0
    named: list[tuple[np.ndarray, str]] = []
    if arrhythmic:
        named, sources = arrhythmic_strips(split, arrhythmic)
        clean, patients = [_mirrored(strip) for strip, _ in named], [name for _, name in named]
        fingerprints = [f"{name} {fingerprint}" for name, fingerprint in sources.items()]
    for name, share in _CLEAN_SHARES.items() if real else [(SIMULATED, 1.0)]:
        wanted = round(share * (count - arrhythmic))
        records: Sequence[Recording]
        if name == SIMULATED:
            # Simulated rhythms widen what is learnt, but have no place in a score on real ECG.
            records = [
                _simulated(rng, n) for n in range(0 if real and split != "train" else wanted)
            ]
            names = [str(n) for n in range(len(records))]
        else:
            stored = prepare(get_corpus(name), FS)
            records = stored.split(split)
            names = [record.entry.patient for record in stored.split(split)]
            fingerprints.append(f"{name} {stored.fingerprint}")
        for index in np.resize(rng.permutation(len(records)), wanted if records else 0):
            strip = random_strip(records[index], STRIP, rng)
            clean.append(_mirrored(strip))
            patients.append(f"{name}/{names[index]}")
    noises = NoiseBank.recorded(FS, split) if real else NoiseBank()
    recorded = _bad_strips(split, rng) if real else np.empty((0, STRIP))
    delineator = plain_delineator()
    strips = construct(
        np.stack(clean), patients, noises, recorded, delineator, rng, arrhythmic=len(named)
    )
    return strips, ", ".join([*fingerprints, f"graded by delineator {delineator.digest}"])


def _simulated(rng: np.random.Generator, number: int) -> Record:
    rhythm = (*RHYTHMS, "paced", "fibrillation")[number % (len(RHYTHMS) + 2)]
    return simulate_ecg(
        rng, rhythm=rhythm, seconds=STRIP / FS, fs=FS, noise_mv=0.01 * rng.random() ** 2
    )


def _bad_strips(split: str, rng: np.random.Generator) -> np.ndarray:
    strips = [
        _mirrored(random_strip(record, STRIP, rng))
        for name, label in BAD_LABELS.items()
        for record in prepare(get_corpus(name), FS).split(split)
        if label in record.entry.labels
        for _ in range(6)
    ]
    return noise_like(np.stack(strips)) if strips else np.empty((0, STRIP))


def random_strip(record: Recording, size: int, rng: np.random.Generator) -> np.ndarray:
    start = int(rng.integers(max(record.n_samples - size, 0) + 1))
    return padded_samples(record, start, start + size)[:, rng.integers(len(record.leads))]


def _mirrored(strip: np.ndarray) -> np.ndarray:
    """A record a little shorter than a strip, continued by its mirror image."""
    known = strip[np.isfinite(strip)]
    return (
        np.pad(known, (0, len(strip) - len(known)), "reflect")
        if len(known) > 1
        else np.zeros_like(strip)
    )


def _of_strips(strips: Strips, fs: float, size: int) -> Examples:
    signals = predict_rows(lambda rows: dsp.resample(rows, FS, fs), strips.signal[..., None], 64)
    patients = np.unique(strips.patient, return_inverse=True)[1].astype(np.int32)
    length = signals.shape[1]
    level_rows = np.minimum(np.arange(length) * FS / fs, STRIP - 1).astype(int)

    def get(index: int, rng: np.random.Generator) -> Example:
        start = int(rng.integers(max(length - size, 0) + 1))
        signal = signals[index, start : start + size]
        levels = strips.levels[index].take(level_rows[start : start + size], 0).astype(np.float32)
        if length < size:
            beyond = ((0, size - length), (0, 0))
            signal, levels = (np.pad(x, beyond, constant_values=np.nan) for x in (signal, levels))
        return {"signal": signal, "levels": levels, "patient": patients[index]}

    return Examples(len(signals), get)


def _of_marks(records: Sequence[CachedRecord], size: int) -> Examples:
    """A strip for every 5 s that is graded, shifted at random within them."""
    places = []
    patients = sorted({record.entry.patient for record in records})
    for record in records:
        hop = min(round(5 * record.fs), size)
        for column, lead in enumerate(record.leads):
            marks = record.marks.select(GRADES, lead=lead)
            marks = marks[np.isfinite(marks.onset + marks.offset)]
            spans = [
                np.arange(a * record.fs // hop, b * record.fs / hop)
                for a, b in zip(marks.onset, marks.offset, strict=True)
            ]
            starts = np.unique(np.concatenate([[], *spans])) * hop
            places += [(record, column, marks, int(start), hop) for start in starts]

    def get(index: int, rng: np.random.Generator) -> Example:
        record, column, marks, start, hop = places[index]
        start += int(rng.integers(hop)) - size // 2
        grades = marked_grades(marks, start / record.fs, size, record.fs)
        return {
            "signal": padded_samples(record, start, start + size)[:, column : column + 1],
            "levels": LEVELS_OF_GRADE.take(grades, 0),
            "patient": np.array(patients.index(record.entry.patient), np.int32),
        }

    return Examples(len(places), get)


def marked_grades(marks: Segments, start: float, n: int, fs: float) -> np.ndarray:
    """The grade of each of `n` samples from `start` seconds on; 0 where there is no mark."""
    grades = np.zeros(n, np.int8)
    for row in np.flatnonzero((marks.offset > start) & (marks.onset < start + n / fs)):
        first, last = (
            max(0, round((edge[row] - start) * fs)) for edge in (marks.onset, marks.offset)
        )
        grades[first:last] = int(marks.label[row])
    return grades
