"""Strips that are drawn at random from one split of some data sets."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import sosfiltfilt

from ecgjax.datasets.cache import prepare
from ecgjax.datasets.corpus import SPLITS, get_corpus
from ecgjax.dsp import butterworth
from ecgjax.recipes.noise import NoiseBank
from ecgjax.record import Record

FS = 250.0
WAVE_SETS = ("ludb", "rdb")
"""Those whose waves are all marked."""
_NOISE_SNR_DB = (4.0, 26.0)
_RATES_HZ = (220.0, 240.0, 250.0, 250.0, 260.0, 280.0)
"""A strip is replayed at one of these, as if the heart were a little slower or faster."""


class Strip(NamedTuple):
    record: Record
    labels: tuple[str, ...]
    """Of the whole record."""
    source: str
    patient: str = ""
    """Empty for one that was made."""


class SplitStrips:
    def __init__(self, data: Sequence[str], split: str, seed: int) -> None:
        self._seed = [seed, SPLITS.index(split)]
        self.rng = np.random.default_rng(self._seed)
        caches = {name: prepare(get_corpus(name), FS) for name in data}
        self.records = {name: cache.split(split) for name, cache in caches.items()}
        self.noises = NoiseBank()
        self.sources = {name: cache.fingerprint for name, cache in caches.items()}

    def real(
        self, name: str, count: int, seconds: float, often: Mapping[str, int] | None = None
    ) -> Iterator[Strip]:
        """About `count` strips of a set. A label in `often` is drawn that many times as often,
        and a long record's strips as far as they hold such marks."""
        often, records = often or {}, self.records[name]
        places = []
        for record in records:
            duration, labels = record.n_samples / FS, record.entry.labels
            weight = max(often.get(label, 1) for label in ("", *labels))
            if duration <= 2 * seconds and not len(record.marks.select("alarm")):
                places += [(record, 0.0)] * weight
                continue
            starts = np.arange(duration - seconds, -1e-6, -seconds).clip(0)
            starts = starts[:1] if len(record.marks.select("alarm")) else starts
            rare = record.marks.select(list(often))
            first, last = np.fmin(rare.onset, rare.peak), np.fmax(rare.offset, rare.peak)
            for start in starts.tolist() or [0.0]:
                inside = rare.label[(last > start) & (first < start + seconds)]
                places += [(record, start)] * max([weight, *map(often.__getitem__, set(inside))])
        for index in np.resize(self.rng.permutation(len(places)), count if places else 0):
            record, start = places[index]
            signal = Record.load(record, start, start + seconds)
            yield Strip(signal, record.entry.labels, name, record.entry.person)

    def varied(
        self, strips: Iterable[Strip], leads: Sequence[int], noisy: float
    ) -> Iterator[Strip]:
        """With at most one of these numbers of `leads`, and noise in the share `noisy`."""
        rng = self.rng
        for strip in strips:
            names = rng.permutation(strip.record.leads)[: rng.choice(leads)].tolist()
            record = strip.record.select(names)
            signal, is_whole = record.signal.astype(float), np.isfinite(record.signal).all()
            if is_whole and rng.random() < noisy:
                signal += self._noise(signal)
            if is_whole and len(signal) > FS and rng.random() < 0.3:
                band = {"low": rng.uniform(0.1, 1.0), "high": rng.uniform(22, 45)}
                signal = sosfiltfilt(butterworth(FS, **band, order=2), signal, axis=0)
            fs, marks = float(rng.choice(_RATES_HZ)), record.marks
            if record.n_samples / fs > 1.01 * record.duration:  # It would need a longer chunk.
                signal = signal[-round(record.duration * fs) :]
                marks = marks.shifted(len(signal) / FS - record.duration)
            marks = marks.scaled(FS / fs)
            yield strip._replace(record=Record(signal, fs, names, marks=marks, name=record.name))

    def _noise(self, signal: np.ndarray) -> np.ndarray:
        size, leads = signal.shape
        snr_db = self.rng.uniform(*_NOISE_SNR_DB) + self.rng.uniform(-3, 6, leads)
        noise = self.noises.draw(self.rng, size, leads) * signal.std(0) * 10 ** (-snr_db / 20)
        if self.rng.random() < 0.4:  # In bursts.
            knots = self.rng.lognormal(-0.7, 1.0, int(size / FS / 2) + 2)
            noise *= np.interp(np.arange(size) / FS / 2, np.arange(len(knots)), knots)[:, None]
        return noise
