"""The flutter study and the block study: every arm, over several seeds."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecgjax.metrics.classification import confusion_matrix
from ecgjax.plots.classification import plot_confusions
from ecgjax.studies.rare_rhythms.sources import SIMULATED_RECORDS
from ecgjax.studies.workspace import Table, Workspace
from ecgjax.tasks.rare_rhythms.data.records import SIMULATED
from ecgjax.tasks.rare_rhythms.prediction import probabilities
from ecgjax.tasks.rare_rhythms.scoring import class_table
from ecgjax.tasks.registry import get_recipe

_SMALL = {"architecture": "strided", "fs": 125.0}
_SETTINGS: dict[str, dict[str, Any]] = {
    "quick": _SMALL
    | {"data": [SIMULATED], "simulated_records": SIMULATED_RECORDS}
    | {"width": 8, "epochs": 1, "steps_per_epoch": 20, "batch_size": 8},
    "standard": _SMALL | {"width": 24, "epochs": 3, "steps_per_epoch": 150, "batch_size": 32},
    "thesis": {"data": ["cinc2021"]},
}
_RARE = {"flutter": ("AFL",), "block": ("AVB2", "AVB3")}
_PUBLISHED = {
    "flutter": pd.DataFrame(
        {
            "arm": ["P", "K", "M1", "M2", "M3-M6"],
            "AFL": ["0.486", "0.523", "0.536", "0.511", "0.495-0.509"],
        }
    ),
    "block": pd.DataFrame(
        {
            "arm": ["P", "K", "M3", "M6"],
            "AVB2": [0.885, 0.897, 0.908, 0.572],
            "AVB3": [0.715, 0.735, 0.763, 0.363],
        }
    ),
}


class ArmStudy:
    """`kind` is `flutter` or `block`. Finished runs in `out` are reused, and cut ones resumed."""

    def __init__(self, out: str, profile: str, kind: str, seeds: int = 3) -> None:
        self.workspace, self._kind = Workspace(out, profile), kind
        self._settings = _SETTINGS[profile]
        self._seeds = 1 if profile == "quick" else seeds
        self._plain = self._recipe("P", 0)
        self._arms = ["P", "M1"] if profile == "quick" else list(self._plain.arms)

    def counts(self) -> Table:
        strips = self._plain.strips()
        labels, rows = self._plain.labels(strips), []
        for label in self._plain.classes:
            row = {"class": label}
            for split in ("train", "val", "test"):
                patients = strips.patient[(labels == label) & (strips.split == split)]
                row |= {f"{split}_strips": len(patients), f"{split}_patients": len(set(patients))}
            rows.append(row)
        title, data = "Ten-second strips before any are added", ", ".join(self._plain.data)
        return self.workspace.table(f"{self._kind}_counts", pd.DataFrame(rows), title, data=data)

    def scores(self) -> Table:
        cases, parts = self._plain.held_out("test"), []
        for arm, chances in self._chances.items():
            table = class_table(
                cases,
                chances,
                self._plain.classes,
                only=_RARE[self._kind],
                baseline=self._chances["P"],
            )
            table.insert(0, "arm", f"{arm}: {self._plain.arms[arm].description}")
            parts.append(table)
        table = pd.concat(parts).sort_values("class", kind="stable").dropna(axis=1, how="all")
        title = (
            f"Means of {self._seeds} seeds, and the gain in F1 over P. The 95 % intervals resample "
            "patients and seeds, and need three patients"
        )
        return self.workspace.table(f"{self._kind}_study", table, title, data=self._data)

    def confusions(self) -> Figure:
        truth, classes = self._plain.held_out("test").label, list(self._plain.classes)
        matrices = {
            f"{arm}, summed over seeds": pd.DataFrame(
                sum(confusion_matrix(truth, own.argmax(-1), len(classes)) for own in chances),
                classes,
                classes,
            )
            for arm, chances in self._chances.items()
        }
        figure = plot_confusions(matrices, 4 if len(matrices) == 8 else 3)
        return self.workspace.figure(f"{self._kind}_confusions", figure, data=self._data)

    def published(self) -> Table:
        title = "F1 published by Šandová (2022) for single runs, not measured here"
        name = f"{self._kind}_published"
        return self.workspace.table(name, _PUBLISHED[self._kind], title, data="private Holter data")

    @property
    def _data(self) -> str:
        return f"{', '.join(self._plain.data)}, test split"

    def _recipe(self, arm: str, seed: int) -> Any:
        return get_recipe(f"augmentation-{self._kind}", arm=arm, seed=seed, **self._settings)

    @cached_property
    def _chances(self) -> dict[str, np.ndarray]:
        """For each arm, `(seed, case, class)`."""
        signal = self._plain.held_out("test").signal

        def predicted(recipe: Any) -> np.ndarray:
            return probabilities(self.workspace.trained(recipe), signal)

        return {
            arm: np.stack([predicted(self._recipe(arm, seed)) for seed in range(self._seeds)])
            for arm in self._arms
        }
