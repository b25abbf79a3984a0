"""Generated blocks as training data for the sequence model, which can read a patch's strips."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, Self

import jax
import numpy as np
import pandas as pd

from ecgjax import augment
from ecgjax.augment.blocks import Block, Style
from ecgjax.datasets.corpus import SPLITS
from ecgjax.datasets.usage import remembered
from ecgjax.evaluation.card_data import cases_of
from ecgjax.evaluation.cases import each_read, patients_of
from ecgjax.evaluation.episodes import PATCH_CLASSES, as_segments, second_confusions
from ecgjax.inference.model import Model
from ecgjax.labels import AVB2, AVB3, BLOCKS, WAVES
from ecgjax.metrics.bootstrap import with_seed_intervals
from ecgjax.pipeline.beats import fuse_beats, is_plain_sinus
from ecgjax.pipeline.models import SEQUENCE
from ecgjax.recipes.composed import Composer
from ecgjax.recipes.sequence.labelled import Beats, labelled_beats
from ecgjax.recipes.sequence.recipe import SequenceRecipe
from ecgjax.recipes.sequence.strips import COMPOSED, COMPOSED_SHARES, SHARES, SequenceStrips
from ecgjax.recipes.simulated import simulated_patients
from ecgjax.recipes.strips import FS, WAVE_SETS, Strip
from ecgjax.record import Record
from ecgjax.segments import Segments
from ecgjax.theses.augmentation.augmenting import beat_marks
from ecgjax.theses.augmentation.records import ROWS

_OTHER_EPISODES = {name: share for name, share in COMPOSED_SHARES.items() if name not in BLOCKS}
_BLOCK_SHARE = SHARES[COMPOSED] * (
    1 - sum(_OTHER_EPISODES.values()) / sum(COMPOSED_SHARES.values())
)
"""Of the strips: as many as the shipped model has."""
_SOURCE_S, _STRIP_S = 8.0, 30.0
_MOST_SOURCES, _SIMULATED_PATIENTS, _MOST_ATTEMPTS = 400, 52, 4
_GENERATOR_SHARES = (0.35, 0.2, 0.45)
"""Mobitz I, Mobitz II and third degree."""
_SCORED = {AVB2: (AVB2,), AVB3: (AVB3,), "either block": BLOCKS}


@dataclass(frozen=True, kw_only=True)
class SequenceStudyRecipe(SequenceRecipe):
    """The sequence model with one kind of generated AV block, or with none. A run trains one arm.

    The arms share all their other strips. reports/augmentation has their scores on irhythm.
    """

    name = "augmentation-sequence"

    data: tuple[str, ...] = ("rdb", "ludb", "chapman", "cinc2017", "mitdb", "svdb")
    """Without `simulated`, whose patients have blocks of their own."""
    blocks: Literal["none", "thesis", "natural", "composed"] = "thesis"
    """Šandová's generators in her style or in ours, or the blocks that the shipped model gets."""
    members: int = 1

    def program(self) -> Self:
        return replace(super().program(), blocks="none")

    def _read(self, split: str, count: int) -> tuple[list[Beats], dict[str, str]]:
        (encoder,) = self.frozen_models()
        others, sources = _other_beats(self.data, split, count, encoder)
        if self.blocks == "none":
            return others, sources
        wanted = round(_BLOCK_SHARE * count)
        return others + _block_beats(self.data, split, wanted, encoder, self.blocks), sources


def block_scores(
    arms: Mapping[str, Sequence[Model]], pairs: Sequence[tuple[str, str]]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each arm's F1 by the second in all of irhythm, and how far the first of each pair is ahead.

    An arm has a model a seed. The 95 % limits resample patients and seeds.
    """
    cases = [case for split in SPLITS for case in cases_of("irhythm", split)]

    def confusions_of(model: Model) -> np.ndarray:
        readings = each_read([case.recording for case in cases], {SEQUENCE: model})
        return second_confusions(cases, [as_segments(own.rhythm.episodes) for own in readings])

    confusions = {arm: np.array(list(map(confusions_of, own))) for arm, own in arms.items()}
    scores, differences = [], []
    for name, blocks in _SCORED.items():
        counts = {arm: _counts(own, blocks) for arm, own in confusions.items()}
        seconds = next(iter(counts.values()))[0, :, 0]
        sizes = {"class": name, "patients": int((seconds > 0).sum()), "n": int(seconds.sum())}
        limited = partial(
            with_seed_intervals, seeds=len(next(iter(arms.values()))), patients=patients_of(cases)
        )
        scores += [{"arm": arm} | sizes | limited(partial(_f1, own)) for arm, own in counts.items()]
        differences += [
            {"arm": arm, "against": other}
            | sizes
            | limited(partial(_gain, counts[arm], counts[other]))
            for arm, other in pairs
        ]
    return pd.DataFrame(scores), pd.DataFrame(differences)


def _counts(confusions: np.ndarray, blocks: Sequence[str]) -> np.ndarray:
    """`(seed, case, 3)`: the seconds that are such a block, that are called so, and both."""
    rows = [PATCH_CLASSES.index(name) for name in blocks]
    true, said = confusions[:, :, rows], confusions[..., rows]
    return np.stack([own.sum((2, 3)) for own in (true, said, true[..., rows])], -1)


def _f1(counts: np.ndarray, seeds: np.ndarray, rows: np.ndarray) -> dict[str, float]:
    true, said, both = counts[seeds][:, rows].sum(1).T
    return {"f1": np.mean(2 * both / (true + said))}


def _gain(
    counts: np.ndarray, other: np.ndarray, seeds: np.ndarray, rows: np.ndarray
) -> dict[str, float]:
    return {"gain": _f1(counts, seeds, rows)["f1"] - _f1(other, seeds, rows)["f1"]}


@remembered(2)
def _other_beats(
    data: tuple[str, ...], split: str, count: int, encoder: Model
) -> tuple[list[Beats], dict[str, str]]:
    strips = SequenceStrips(data, split, 0, encoder)
    read = strips.read(strips.all_kinds(count, _OTHER_EPISODES), partial(labelled_beats, encoder))
    return list(filter(None, read)), strips.sources | {"encoder": encoder.digest}


@remembered(2)
def _block_beats(
    data: tuple[str, ...], split: str, count: int, encoder: Model, kind: Literal[Style, "composed"]
) -> list[Beats]:
    strips = SequenceStrips(data, split, 1, encoder)
    sources = _sinus_sources(strips, split)
    if kind == "composed":
        shares = {name: COMPOSED_SHARES[name] for name in BLOCKS}
        records = Composer.of(sources).strips(
            [SPLITS.index(split)], count, _STRIP_S, FS, [1], episodes=shares
        )
    else:
        records = _generated(sources, kind, count, strips.rng)
    made = strips.as_recorded(Strip(record, (), COMPOSED) for record in records)
    return list(filter(None, strips.read(made, partial(labelled_beats, encoder))))


def _sinus_sources(strips: SequenceStrips, split: str) -> list[Record]:
    """One lead each, with people's marks of its waves where the data have any."""
    marked = [own for name in WAVE_SETS for own in strips.records.get(name, ())]
    records = marked or simulated_patients(split, _SIMULATED_PATIENTS, FS)
    sources: list[Record] = []
    for row in strips.rng.permutation(len(records)):
        record = Record.load(records[row], 0, _SOURCE_S)  # type: ignore[arg-type]
        record = record.select([strips.rng.choice(record.leads)])
        waves = record.marks.select(WAVES)
        waves.peak = waves.middle  # Not every set marks peaks.
        is_whole = record.duration == _SOURCE_S and len(waves.select("P"))
        if is_whole and is_plain_sinus(fuse_beats(waves, Segments())):
            sources.append(record)
        if len(sources) == _MOST_SOURCES:
            break
    return sources


def _generated(
    sources: Sequence[Record], style: Style, count: int, rng: np.random.Generator
) -> Iterator[Record]:
    # No single dropped beat, since the whole strip is labelled as block.
    generators = (
        augment.MobitzI(fs=FS, style=style),
        augment.MobitzII(fs=FS, style=style, single=0),
        augment.ThirdDegree(fs=FS, style=style),
    )
    for choice in rng.choice(len(generators), count if sources else 0, p=_GENERATOR_SHARES):
        for row in rng.integers(len(sources), size=_MOST_ATTEMPTS):
            source, seed = sources[row], rng.integers(2**31)
            made = _block(
                generators, choice, seed, source.signal, beat_marks(source, source.marks, ROWS)
            )
            if made.ok:
                beats = Segments(
                    "beat:N", peak=augment.as_segments(made.marks).select("QRS").middle
                )
                block = AVB3 if isinstance(generators[choice], augment.ThirdDegree) else AVB2
                marks = Segments.concatenate([beats, Segments([block, "marked"], 0, _STRIP_S)])
                yield Record(np.array(made.signal), FS, source.leads, marks=marks)
                break


@jax.jit(static_argnums=0)
def _block(
    generators: tuple[Block, ...], choice: int, seed: int, signal: jax.Array, marks: jax.Array
) -> augment.Generated:
    key, length = jax.random.key(seed), round(_STRIP_S * FS)
    return augment.one_of(generators, choice, key, signal, marks, length, anywhere=True)
