"""The strips on which the sequence model learns to read the encoder's findings.

Each is a labelled record as a device might have given it: fewer leads, more noise, another filter.
They go through the very `Reading` that users' records do, so the model learns its inputs' faults.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np

from ecgjax import labels
from ecgjax.datasets.corpus import get_corpus
from ecgjax.datasets.holter import whole_marks
from ecgjax.errors import InputError
from ecgjax.inference.model import Model
from ecgjax.pipeline.beats import is_plain_sinus
from ecgjax.pipeline.reading import Reading, readings
from ecgjax.recipes.composed import EPISODE_SHARES, Composer
from ecgjax.recipes.disturbances import (
    add_bumps,
    add_flow_waves,
    add_motion,
    add_tall_t_waves,
    artefacts,
    repeat_blocks,
)
from ecgjax.recipes.noise import NoiseBank
from ecgjax.recipes.simulated import SIMULATED, lookalike, simulated_patients
from ecgjax.recipes.strips import FS, WAVE_SETS, SplitStrips, Strip
from ecgjax.record import Record
from ecgjax.segments import Segments
from ecgjax.simulate.composition import Donor, compose
from ecgjax.simulate.not_ecg import not_ecg
from ecgjax.simulate.scenes import (
    ABERRANT_AF,
    EXERCISE,
    FAST_VT,
    MULTIFORM_VT,
    SLOW_AF,
    SLOW_SVT,
    STANDSTILL,
    Scene,
    draw_scene,
    ectopic_scene,
    scene_of,
    with_similar_focus,
)

T = TypeVar("T")

COMPOSED, MINUTES, TIMED, NOISE = "composed", "minutes", "real timing", "noise"
DISTORTED, LOOKALIKES, ECTOPY = "distorted", "lookalikes", "subtle ectopy"
SHARES = {"rdb": 0.15, "chapman": 0.03, "ptbxl": 0.06, "cinc2017": 0.08, "cinc2015": 0.035}
SHARES |= {"mitdb": 0.1, "svdb": 0.2, "nsrdb": 0.03, "vfdb": 0.035, "ludb": 0, SIMULATED: 0.02}
SHARES |= {COMPOSED: 0.36, MINUTES: 0.04, TIMED: 0.13, NOISE: 0.05, DISTORTED: 0.015}
SHARES |= {LOOKALIKES: 0.12, ECTOPY: 0.1}
"""Of the strips. Any other data set has as many as rdb."""
WHOLE_DAYS = ("ltafdb", "nsrdb")
"""Their marks give the real timing on which other patients' waves are placed."""

# Labels and marks whose strips are drawn this many times as often as the others of their set.
_OFTEN = {labels.AFL: 2, labels.SVT: 3, labels.AF: 2, labels.VT: 4, "164890007": 4, "AFLT": 6}
_OFTEN |= {"AFIB": 3, "PACE": 8, "1AVB": 2, "CLBBB": 4, "CRBBB": 3, "BII": 4, "SVTA": 6, "true": 6}
_OFTEN |= {"beat:S": 3, "beat:V": 2, "noisy": 2}
# What a window of a whole day is centred on, and how often.
_TIMED_SHARES = {
    "beat:S": 3,
    "beat:V": 1,
    labels.AF: 1.5,
    labels.SVT: 1.5,
    labels.VT: 0.4,
    "beat:N": 3,
}
COMPOSED_SHARES = EPISODE_SHARES | {SLOW_SVT: 2, SLOW_AF: 0.6, labels.JR: 3.5, labels.IVR: 3}
COMPOSED_SHARES |= {MULTIFORM_VT: 1.2, STANDSTILL: 0.4, FAST_VT: 1, ABERRANT_AF: 0.7}
_MINUTES_SHARES = {EXERCISE: 6, SLOW_SVT: 1.5, labels.SVT: 1.5, labels.AFL: 1.5, labels.AF: 0.5}
_HOLTER_S, _MINUTES_S = 40.0, 160.0
# Short and long, and in few and many leads, so that neither tells composed strips from real.
_COMPOSED_S, _COMPOSED_LEADS = (10.0, 20.0, 30.0, 35.0), (1, 1, 1, 1, 2, 2, 6)
_REAL_LEADS = (1, 1, 1, 2, 2, 12)
_NO_ECG_S, _NOISE_ALONE_SHARE, _BUMPED_SHARE, _TALL_T_SHARE = 20.0, 0.3, 0.3, 0.04
_STUTTERING_SHARE, _CHANGING_SHARE = 0.1, 0.2
_SIMILAR_FOCUS_SHARE = {TIMED: 0.25, ECTOPY: 0.6}
_ECTOPY_S, _SIMILAR_RUN_SHARE = 30.0, 0.15
_DONORS_OF_A_SET, _BATCH = 200, 48


class SequenceStrips(SplitStrips):
    """One split of some data sets, and what can be made of it. `simulated` needs no data."""

    def __init__(self, data: Sequence[str], split: str, seed: int, encoder: Model) -> None:
        real = [name for name in data if name != SIMULATED]
        super().__init__([name for name in real if _has_signals(name)], split, seed)
        self._split, self._encoder, self._data = split, encoder, data
        self.noises = NoiseBank.for_data(real, FS, split) if real else NoiseBank()
        self._days = [
            e for name in real if name in WHOLE_DAYS for e in get_corpus(name).entries(split)
        ]
        self.sources |= self.noises.sources | {"whole days": f"{len(self._days)} records' marks"}

    def all_kinds(
        self, total: int, episodes: dict[str, float] = COMPOSED_SHARES
    ) -> Iterator[Strip]:
        """`total` is multiplied by each kind's share. `episodes` are those of the composed ones."""

        def count(name: str) -> int:
            return round(total * SHARES.get(name, SHARES["rdb"]))

        real = [self.real(name, count(name), _HOLTER_S, _OFTEN) for name in self.records]
        simulated = []
        if SIMULATED in self._data:
            wanted = count(SIMULATED if self.records else "rdb")
            simulated = simulated_patients(self._split, max(wanted, 2), FS)
            real.append(Strip(record, (), SIMULATED) for record in simulated)
            real.append(self._lookalikes(count(LOOKALIKES)))
        composer = self._composer(total // 16, [] if self.records else simulated)

        def composed(
            source: str, number: int, seconds: float, leads: Sequence[int], shares: dict[str, Any]
        ) -> Iterator[Strip]:
            seed = [*self._seed, round(seconds)]
            records = composer.strips(seed, number, seconds, FS, leads, episodes=shares)
            return (Strip(record, (), source) for record in records)

        each = count(COMPOSED) // len(_COMPOSED_S)
        made = [
            self._timed(composer, count(TIMED)),
            self._ectopy(composer, count(ECTOPY)),
            *(composed(COMPOSED, each, own, _COMPOSED_LEADS, episodes) for own in _COMPOSED_S),
            composed(MINUTES, count(MINUTES), _MINUTES_S, (1, 1, 2), _MINUTES_SHARES),
            composed(DISTORTED, count(DISTORTED), _HOLTER_S, (1, 1, 2), {labels.SR: 1}),
        ]
        return chain(
            map(self._knocked, self.varied(chain(*real), _REAL_LEADS, 0.3)),
            self.as_recorded(chain(*made)),
            self._without_an_ecg(count(NOISE)),
        )

    def as_recorded(self, made: Iterable[Strip]) -> Iterator[Strip]:
        """Made strips with the noise and the artefacts that real ones have."""
        return map(self._disturbed, self.varied(made, (12,), 0.7))

    def read(self, strips: Iterable[Strip], extract: Callable[[Strip, Reading], T]) -> Iterator[T]:
        waiting = iter(strips)
        while batch := list(islice(waiting, _BATCH)):
            found = readings([strip.record for strip in batch], {"encoder": self._encoder})
            yield from map(extract, batch, found)

    def _composer(self, unmarked: int, simulated: list[Record]) -> Composer:
        """With people's marks of waves where a set has any, and model-labelled ones elsewhere."""
        donors = [*simulated, *chain(*self.records.values())]
        for name in (name for name in self.records if name not in WAVE_SETS):
            plain = self.real(name, min(_DONORS_OF_A_SET, unmarked), 10.0)
            donors += filter(None, self.read(self.varied(plain, (3,), 0), _as_donor))
        # Twice, since a wide conducted QRS is what is most easily taken for a ventricular one.
        return Composer.of(donors).with_wide_donors(self.rng).with_wide_donors(self.rng)  # type: ignore[arg-type]

    def _timed(self, composer: Composer, count: int) -> Iterator[Strip]:
        """Real waves on the beats of whole days, mostly around ectopic beats and onsets."""
        rng, shares = self.rng, np.array(list(_TIMED_SHARES.values()))
        days = [self._days[row] for row in rng.permutation(len(self._days))[:count]]
        for entry in days if composer.donors else ():
            marks = whole_marks(entry)
            moments = [_moments(marks.select(label)) for label in _TIMED_SHARES]
            # A day with few of a kind gives few strips of it.
            weights = shares * np.minimum([len(own) for own in moments], 10)
            for kind in rng.choice(
                len(shares), round(count / len(days)), p=weights / weights.sum()
            ):
                start = rng.choice(moments[kind]) - rng.uniform(0.1, 0.9) * _HOLTER_S
                donor = composer.donor(rng, (1, 1, 2))
                with suppress(InputError):
                    scene = scene_of(rng, marks, start, _HOLTER_S, donor.draw_pr(rng))
                    yield self._played(scene, donor, composer, _HOLTER_S, TIMED)

    def _ectopy(self, composer: Composer, count: int) -> Iterator[Strip]:
        for _ in range(count if composer.donors else 0):
            donor = composer.donor(self.rng, (1, 2, 2))
            pr = donor.draw_pr(self.rng)
            if self.rng.random() < _SIMILAR_RUN_SHARE:
                scene = with_similar_focus(draw_scene(self.rng, labels.IVR, _ECTOPY_S, pr))
            else:
                scene = ectopic_scene(self.rng, _ECTOPY_S, pr)
            yield self._played(scene, donor, composer, _ECTOPY_S, ECTOPY)

    def _played(
        self, scene: Scene, donor: Donor, composer: Composer, seconds: float, source: str
    ) -> Strip:
        if self.rng.random() < _SIMILAR_FOCUS_SHARE[source]:
            scene = with_similar_focus(scene)
        return Strip(compose(self.rng, donor, composer.foci, scene, seconds, FS), (), source)

    def _lookalikes(self, count: int) -> Iterator[Strip]:
        for seconds in self.rng.choice(_COMPOSED_S[:3], count, p=(0.6, 0.2, 0.2)).tolist():
            record = lookalike(self.rng, FS, 2, seconds=seconds)
            if self.rng.random() < _CHANGING_SHARE:
                record = _joined(lookalike(self.rng, FS, 2, "sinus"), record)
            yield Strip(record, (), LOOKALIKES)

    def _disturbed(self, strip: Strip) -> Strip:
        """Sometimes with what no recorded noise has."""
        if strip.source == DISTORTED:
            add_flow_waves(self.rng, strip.record)
        elif self.rng.random() < _TALL_T_SHARE:
            add_tall_t_waves(self.rng, strip.record)
        if self.rng.random() < (0.7 if strip.source == MINUTES else 0.2):
            add_motion(self.rng, self.noises, strip.record)
        if self.rng.random() < _BUMPED_SHARE:
            add_bumps(self.rng, strip.record)
        if self.rng.random() < _STUTTERING_SHARE:
            repeat_blocks(self.rng, strip.record)
        return strip

    def _knocked(self, strip: Strip) -> Strip:
        """Where people marked every beat, a knock is known to be none."""
        if "beat:N" in strip.record.marks.label and self.rng.random() < _BUMPED_SHARE / 2:
            add_bumps(self.rng, strip.record)
        return strip

    def _without_an_ecg(self, count: int) -> Iterator[Strip]:
        """Only those teach anything in which the encoder finds beats."""
        size = round(_NO_ECG_S * FS)
        for _ in range(count):
            if self.rng.random() < _NOISE_ALONE_SHARE:
                signal = self.noises.draw(self.rng, size, 1)[:, 0]
                signal += 3 * artefacts(self.rng, self.noises, size)
            else:
                signal = not_ecg(self.rng, _NO_ECG_S, FS)
            record = Record(signal, FS)
            add_motion(self.rng, self.noises, record)
            add_bumps(self.rng, record)
            yield Strip(record, (labels.NOISE,), NOISE)


def _has_signals(name: str) -> bool:
    """The marks of whole days are of use without them, and far smaller."""
    entries = get_corpus(name).survey()[0] if name in WHOLE_DAYS else None
    return entries is None or any(entry.path.with_suffix(".dat").is_file() for entry in entries)


def _joined(first: Record, second: Record) -> Record:
    """Every beat's shape changes at the joint, as when a bundle branch fails or a lead is moved."""
    marks = Segments.concatenate([first.marks, second.marks.shifted(first.duration)])
    return Record(np.r_[first.signal, second.signal], FS, first.leads, marks=marks)


def _moments(marks: Segments) -> np.ndarray:
    """Each beat's time, or each episode's onset and end."""
    times = np.r_[marks.peak, marks.onset, marks.offset]
    return times[np.isfinite(times)]


def _as_donor(strip: Strip, reading: Reading) -> Record | None:
    record = strip.record
    if not is_plain_sinus(reading.beats):
        return None
    return Record(record.signal, record.fs, record.leads, marks=reading.marks)
