"""The default delineator's examples: a few leads of a window, with noise to be added."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ecgjax.tasks.delineation.data.records import SIMULATED, Labelled, labelled_records, recomposed_records
from ecgjax.tasks.delineation.data.targets import NONE, UNKNOWN
from ecgjax.tasks.noise import NoiseBank
from ecgjax.training.examples import Example, Examples, TrainingData, mixture

if TYPE_CHECKING:
    from ecgjax.tasks.delineation.recipes.unet import UNetRecipe

# How often each source is drawn, beside 1 for any other data set.
_WEIGHTS = {"qtdb": 0.5, "mitdb": 0.25, SIMULATED: 0.06}
# Neither has a reader's wave edges, which is what the best model is chosen for.
_NOT_FOR_CHOOSING = ("mitdb", SIMULATED)
_RECOMPOSED_WEIGHT = 0.45
_NOISY_SHARE = 0.45
_NOISE_ALONE_SHARE = 0.03
_BURIED_LEAD_SHARE = 0.06
_GAP_SHARE = 0.08
_VAL_WINDOWS_PER_RECORD = 8


def training_data(recipe: "UNetRecipe") -> TrainingData:
    sources, train, val = {}, [], []
    for name in recipe.data:
        splits, sources[name] = labelled_records(name, recipe.fs, recipe.simulated_records)
        train.append((splits["train"], _WEIGHTS.get(name, 1.0)))
        if name not in _NOT_FOR_CHOOSING or len(recipe.data) == 1:
            val += splits["val"]
    made = recomposed_records(train[0][0], recipe.recomposed_records, recipe.seed) if train else []
    train.append(([Labelled.of(record, record.marks) for record in made], _RECOMPOSED_WEIGHT))
    noises = NoiseBank.recorded(recipe.fs) if recipe.recorded_noise else NoiseBank()
    sources |= noises.sources

    def training(records: Sequence[Labelled]) -> Examples:
        def get(index: int, rng: np.random.Generator) -> Example:
            return _disturbed(_window(recipe, records[index], rng), noises, rng)

        return Examples(len(records), get)

    def validation(index: int, rng: np.random.Generator) -> Example:
        return _window(recipe, val[index % len(val)], rng)

    parts = [(training(records), weight) for records, weight in train]
    size = sum(examples.size for examples, _ in parts)
    return TrainingData(
        mixture(parts, size), Examples(len(val) * _VAL_WINDOWS_PER_RECORD, validation), sources
    )


def _window(recipe: "UNetRecipe", record: Labelled, rng: np.random.Generator) -> Example:
    size, wanted = recipe.window, recipe.leads_per_example
    start = int(rng.choice(record.known)) - size // 2
    # Mostly inside the record, but the network has to see ends too.
    slack = size // 8
    start = int(np.clip(start, -slack, max(record.recording.n_samples - size + slack, 0)))
    signal, allowed = record.window(start, size)
    present = signal.shape[1]
    columns = np.resize(rng.permutation(present), wanted)
    signal, allowed = signal[:, columns], allowed[:, columns]
    for extra in range(present, wanted):
        # A mixture of two leads is a lead too, and has their marks if they agree.
        if present > 1 and (allowed[:, 0] == allowed[:, 1]).all() and rng.random() < 0.7:
            signal[:, extra] = signal[:, :2] @ rng.normal(size=2)
        else:
            signal[:, extra] = np.nan
    return {
        "signal": signal,
        "allowed": allowed,
        "together": np.array(rng.random() >= recipe.alone),
    }


def _disturbed(example: Example, noises: NoiseBank, rng: np.random.Generator) -> Example:
    signal, allowed = example["signal"], example["allowed"]
    size, leads = signal.shape
    noise = np.zeros_like(signal)
    if rng.random() < _NOISY_SHARE:
        noise = noises.draw(rng, size, leads)
    if rng.random() < _NOISE_ALONE_SHARE:
        signal[:] = noises.draw(rng, size, leads, synthetic=0.5)
        allowed[:] = NONE
    elif rng.random() < _BURIED_LEAD_SHARE and example["together"]:
        # A lead that came off shows no waves, whatever the others do.
        signal[:, -1:], allowed[:, -1] = noises.draw(rng, size, 1, synthetic=0.5), NONE
    if rng.random() < _GAP_SHARE:
        start = rng.integers(size)
        gap = np.s_[
            start : start + int(size * rng.random() ** 3 / 2) + 1, : rng.integers(leads) + 1
        ]
        signal[gap], allowed[gap] = np.nan, UNKNOWN
    return example | {"noise": noise}
