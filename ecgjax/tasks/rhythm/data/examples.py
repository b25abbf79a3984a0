"""The default classifier's examples, and how often each kind is drawn."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ecgjax.datasets import ludb
from ecgjax.datasets.cache import prepare
from ecgjax.datasets.diagnoses import RHYTHM_CLASSES
from ecgjax.errors import DataError, InputError
from ecgjax.record import Record
from ecgjax.simulate import RHYTHMS, recompose
from ecgjax.tasks.rare_rhythms.api import augment_record
from ecgjax.tasks.delineation.prediction import find_waves
from ecgjax.tasks.noise import NoiseBank
from ecgjax.tasks.registry import model_for
from ecgjax.tasks.rhythm.data.records import Case
from ecgjax.tasks.rhythm.preprocessing import FS, WINDOW
from ecgjax.tasks.rhythm.data.labels import (
    OUTSIDE,
    allowed_outputs,
    class_of,
    simulated_label,
    simulated_record,
)
from ecgjax.tasks.rhythm.data.variants import describe_all, window_variants
from ecgjax.training.examples import Examples, TrainingData, mixture

if TYPE_CHECKING:
    from ecgjax.tasks.rhythm.recipes.default import DefaultRecipe

_MADE_UP = "made up"
# Beside 1 for the main data set, and for any other that is not named here.
_WEIGHTS = {"cinc2017": 0.6, "mitdb": 0.1, _MADE_UP: 0.35}


def training_data(recipe: "DefaultRecipe") -> TrainingData:
    noise = NoiseBank.recorded(FS) if recipe.recorded_noise and _is_public(recipe) else NoiseBank()
    cases, sources = {}, dict(noise.sources)
    for name in recipe.data:
        cases[name], sources[name] = recipe.cases(name, FS)
    cases[recipe.data[0]] = [*cases[recipe.data[0]], *_permuted(cases[recipe.data[0]], recipe)]
    if recipe.made_up_records and set(recipe.classes) <= set(RHYTHM_CLASSES):
        cases[_MADE_UP], sources[_MADE_UP] = _made_up(recipe.made_up_records, _is_public(recipe))

    planned = []
    for name, found in cases.items():
        count = recipe.variants if name == recipe.data[0] else max(1, recipe.variants // 3)
        for case in found:
            allowed = allowed_outputs(case.labels, recipe.classes)
            if case.split in ("train", "val") and allowed.any():
                planned.append((name, case, allowed, count))
    if not any(name == recipe.data[0] for name, *_ in planned):
        raise DataError(
            f"{recipe.data[0]}: no record has just one of {', '.join(recipe.classes)}; set classes"
        )

    def windows() -> Iterator[np.ndarray]:
        for _, case, _, count in planned:
            yield from window_variants(case, count, recipe.most_leads, noise, 0)

    weights = recipe.encoder_weights()
    arrays = describe_all(recipe.encoder, weights, windows())._asdict()
    rows = [
        (name, case.split, allowed) for name, case, allowed, count in planned for _ in range(count)
    ]
    arrays["allowed"] = np.array([allowed for *_, allowed in rows])
    groups: dict[str, dict[bytes, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, (name, split, allowed) in enumerate(rows):
        if split == "train":
            groups[name][allowed.tobytes()].append(row)

    def examples(chosen: list[int]) -> Examples:
        return Examples.of_arrays(**{key: values[chosen] for key, values in arrays.items()})

    parts: list[tuple[Examples, float]] = []
    for name, by_label in groups.items():
        shares = np.array([len(chosen) for chosen in by_label.values()]) ** (1 - recipe.balance)
        weight = 1.0 if name == recipe.data[0] else _WEIGHTS.get(name, 1.0)
        parts += zip(map(examples, by_label.values()), weight * shares / shares.sum(), strict=True)
    # MIT-BIH's two validation patients would count as hundreds.
    val = [row for row, (name, split, _) in enumerate(rows) if split == "val" and name != "mitdb"]
    return TrainingData(
        mixture(parts, len(rows) - len(val)), examples(val), sources, {"encoder": weights}
    )


def _permuted(cases: list[Case], recipe: "DefaultRecipe") -> Iterator[Case]:
    for case in cases if recipe.permuted_flutter else ():
        if case.split == "train" and class_of(case.labels, recipe.classes) == "AFL":
            with suppress(InputError):
                waves = find_waves(model_for("delineation", None), case.recording)[0]
                for seed in range(recipe.permuted_flutter):
                    made = augment_record(case.recording, "permute", seed, waves=waves)
                    yield case._replace(recording=made)


def _is_public(recipe: "DefaultRecipe") -> bool:
    """Training on one's own folder, or on simulation, must not need a download."""
    return "chapman" in recipe.data


@cache
def _made_up(count: int, with_ludb: bool) -> tuple[list[Case], str]:
    """Rhythms that the real data has little of, such as flutter, block and pacing, and noise."""
    stored = prepare(ludb.CORPUS, FS) if with_ludb else None
    sources = stored.split("train") if stored else []
    cases = []
    for number in range(count):
        rng = np.random.default_rng([11, number])
        record, label = simulated_record([11, number], FS)
        if number % 12 == 11:
            record, label = Record(NoiseBank().draw(rng, WINDOW, 2), FS), OUTSIDE
        elif sources and number % 3:
            rhythm = rng.choice([*RHYTHMS, "flutter", "flutter", "fibrillation"])
            with suppress(InputError):
                record = recompose(rng, Record.load(sources[rng.integers(len(sources))]), rhythm)
                label = simulated_label(rhythm)
        cases.append(Case(record, (label,), f"made up {number}", "train"))
    return cases, f"{count} records" + (f", from ludb {stored.fingerprint}" if stored else "")
