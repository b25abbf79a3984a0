"""What every electrogram recipe has."""

from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
import pandas as pd

from ecgjax.errors import DataError, InputError
from ecgjax.evaluation.activations import by_group, by_model, counted
from ecgjax.evaluation.cases import SIMULATED, Case
from ecgjax.inference.model import Model
from ecgjax.pipeline.electrogram.network import KINDS, ElectrogramDesign
from ecgjax.recipes.electrogram.records import own_cases, simulated_cases, window_of
from ecgjax.training.examples import Examples, TrainingData
from ecgjax.training.recipe import Mean, Recipe

SIMULATION_NOTICE = "trained on simulation; not validated on annotated patients"
_UNUSUAL_PATIENTS = 240


@dataclass(frozen=True, kw_only=True)
class ElectrogramRecipe(ElectrogramDesign, Recipe):
    monitor = "dice_error"

    window: int
    data: tuple[str, ...] = (SIMULATED,)
    """Folders of marked records, or `simulated`."""
    simulated_records: int = 1800
    beat_labels: tuple[str, ...] = ("beat", "A", "atrial")
    fibrillation_labels: tuple[str, ...] = ("fibrillation", "AF")
    """What your marks, or their groups in SignalPlant, are called."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.data or self.window % self.chunking().stride:
            raise InputError(f"give data, and a window that {self.chunking().stride} divides")

    def cases(self, split: str) -> tuple[list[Case], dict[str, str]]:
        cases, sources = [], {}
        for name in self.data:
            if name == SIMULATED:
                count = (
                    self.simulated_records
                    if split == "train"
                    else min(120, max(12, self.simulated_records // 4))
                )
                found, source = (
                    simulated_cases(split, count, self.fs, self.any_channels and split != "test"),
                    "ecgjax.simulate",
                )
            else:
                found, source = own_cases(
                    name, split, self.fs, (self.beat_labels, self.fibrillation_labels)
                )
            cases += found
            sources[name] = f"{len(found)} {split} records, {source}"
        return cases, sources

    def examples(self, cases: list[Case]) -> Examples:
        """As many windows of each record as its marked part holds."""
        counts = [max(1, int(np.ptp(case.known) * self.fs / self.window)) for case in cases]
        owners = np.repeat(np.arange(len(cases)), counts)
        return Examples(
            len(owners), lambda n, rng: window_of(cases[owners[n]], rng, self.window, self.channels)
        )

    def load_data(self) -> TrainingData:
        train, sources = self.cases("train")
        return TrainingData(self.examples(train), self.examples(self.cases("val")[0]), sources)

    def describe(self, model: Model, data: TrainingData) -> dict[str, Any]:
        return {
            "labels": list(KINDS),
            "notice": SIMULATION_NOTICE * (set(self.data) == {SIMULATED}),
        }

    def evaluate(self, model: Model, split: str) -> dict[str, pd.DataFrame]:
        sets = {", ".join(self.data): self.cases(split)[0]}
        if SIMULATED in self.data and split != "train":
            unusual = simulated_cases(f"unusual {split}", _UNUSUAL_PATIENTS, self.fs, False)
            sets["simulated, unusual settings"] = unusual
        if not all(sets.values()):
            raise DataError(f"the {split} split has no marked record; add records of more patients")
        tables = [
            by_group(cases, counted(by_model(model), cases)).assign(data=data)
            for data, cases in sets.items()
        ]
        return {"activations": pd.concat(tables, ignore_index=True)}


def dice_error(found: jax.Array, true: jax.Array, known: jax.Array) -> Mean:
    """1 less the Dice score of all samples together."""
    found, true = found & known, true & known
    return Mean((found ^ true).sum(1) * 1.0, found.sum(1) * 1.0 + true.sum(1))
