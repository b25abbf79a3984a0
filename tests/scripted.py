"""Networks that say what a test tells them to, so that the steps after them can be tested alone."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ecgjax import Record, Segments
from ecgjax.labels import BEAT_TYPES, LEARNT_RHYTHMS
from ecgjax.pipeline import reading
from ecgjax.pipeline.encoding import ACROSS_LEADS, FRAME_S, HALF_FS, SLOW_FRAME_S, Encoded
from ecgjax.pipeline.features.table import Described
from ecgjax.pipeline.quality import Frames
from ecgjax.pipeline.sequence import BeatProbabilities
from ecgjax.pipeline.waves import Found

LEADS = ("II", "V1")
# The onset, peak and offset in seconds from the beat: PR 160 ms, QRS 80 ms and QT 220 ms.
WAVES = {"P": (-0.2, -0.16, -0.12), "QRS": (-0.04, 0, 0.04), "T": (0.08, 0.13, 0.18)}


@dataclass
class Script:
    """Beats at `times`, by default every 0.8 s from 0.5 s on. Those in `wide` differ in shape."""

    types: str | list[str] = "N" * 30
    times: np.ndarray | None = None
    rhythms: str | list[str] = "SR"
    wide: tuple[int, ...] = ()
    noise: Segments = field(default_factory=Segments)
    vf: Segments = field(default_factory=Segments)
    passes: Counter = field(default_factory=Counter)

    def __post_init__(self):
        count = len(self.types)
        self.times = 0.5 + 0.8 * np.arange(count) if self.times is None else np.array(self.times)
        self.duration = np.ceil(self.times.max(initial=3) + 0.4)

    def played(self, monkeypatch) -> Record:
        """Put the script in the networks' place, and give its record."""
        monkeypatch.setattr(reading, "encode", lambda _, each: [self._encoded() for _ in each])
        monkeypatch.setattr(reading, "describe_beats", self._described)
        monkeypatch.setattr(reading, "beat_probabilities", self._probabilities)
        return Record(self._signal(250), 250, LEADS, name="a")

    def _signal(self, fs):
        widths = np.where(np.isin(np.arange(len(self.times)), self.wide), -0.04, 0.012)
        apart = self._moments(1 / fs)[:, None] - self.times
        return (np.sign(widths) * np.exp(-0.5 * (apart / widths) ** 2)).sum(1)[:, None] * [1, -0.5]

    def _moments(self, step):
        return np.arange(np.ceil(self.duration / step - 1e-6)) * step

    def _encoded(self):
        self.passes["encoder"] += 1
        waves = Segments.concatenate(
            Segments(label, *(self.times + at for at in (onset, offset, peak)), lead)
            for lead in LEADS
            for label, (onset, peak, offset) in WAVES.items()
        )
        waves = waves[np.lexsort((waves.peak, waves.lead))]
        is_noise = self.noise.covers(self._moments(FRAME_S))
        scores = np.repeat(0.99 * is_noise[:, None], len(LEADS), 1).astype(np.float32)
        frames = Frames(scores, np.ones_like(scores), np.zeros_like(scores))
        p_waves = waves.select("P").covers(self._moments(1 / HALF_FS)).astype(np.float32)
        across = np.zeros((len(self._moments(SLOW_FRAME_S)), len(ACROSS_LEADS)), np.float32)
        across[:, ACROSS_LEADS.index("N")] = 1
        across[:, ACROSS_LEADS.index("paced")] = "paced" in list(self.types)
        across[:, ACROSS_LEADS.index("VF")] = self.vf.covers(self._moments(SLOW_FRAME_S))
        return Encoded(Found(waves, Segments()), frames, p_waves, self._signal(HALF_FS), across)

    def _described(self, encoded, beats, p_waves):
        return Described(beats["time_s"], {"time_s": beats["time_s"]})

    def _probabilities(self, model, columns):
        self.passes["sequence"] += 1
        rows = np.searchsorted(self.times, columns.get("time_s", np.empty(0)) - 0.01)
        said = list(self.types), np.broadcast_to(self.rhythms, len(self.times))
        both = []
        for names, choices in zip(said, (BEAT_TYPES, LEARNT_RHYTHMS), strict=True):
            odds = 1e-4 + (np.array(names, str)[rows, None] == np.array(choices))
            both.append((odds / odds.sum(1, keepdims=True)).astype(np.float32))
        return BeatProbabilities(*both)
