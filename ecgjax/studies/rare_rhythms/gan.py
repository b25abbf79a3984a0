"""The thesis's GAN with each of its losses, and our attempt to make it work."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecgjax.inference.model import Model
from ecgjax.plots.signals import plot_grid
from ecgjax.studies.rare_rhythms.gan_training import train_with_samples
from ecgjax.studies.rare_rhythms.sources import SIMULATED_RECORDS
from ecgjax.studies.workspace import Table, Workspace
from ecgjax.tasks.gan.evaluation import compare
from ecgjax.tasks.rare_rhythms.data.records import SIMULATED
from ecgjax.tasks.registry import get_recipe

_OBJECTIVES = ("cross-entropy", "wasserstein-clip", "wasserstein-penalty")
_TINY = {"data": [SIMULATED], "simulated_records": SIMULATED_RECORDS, "records": 32}
_TINY |= {"generator_widths": [4, 4], "discriminator_widths": [4, 4, 4], "batch_size": 4}
_TINY |= {"epochs": 2, "steps_per_epoch": 6}
_NARROW = {"generator_widths": [8, 16, 16, 16, 16], "discriminator_widths": [8, 16, 16, 16, 16, 16]}
_THESIS: dict[str, dict[str, Any]] = {
    "standard": _NARROW | {"epochs": 4, "steps_per_epoch": 180, "batch_size": 16},
    "thesis": {},
}
_TUNED: dict[str, dict[str, Any]] = {"quick": _TINY, "standard": {"epochs": 10}, "thesis": {}}
_SHOWN_EPOCHS = 4


class GANStudy:
    def __init__(self, out: str, profile: str) -> None:
        self.workspace = Workspace(out, profile)
        self._families = {
            "thesis": {
                name: get_recipe("gan", objective=name, **_THESIS[profile])
                for name in (() if profile == "quick" else _OBJECTIVES)
            },
            "tuned": {"tuned": get_recipe("gan-tuned", **_TUNED[profile])},
        }

    def samples(self, family: str) -> Figure | str:
        """`family` is `thesis` or `tuned`."""
        if not self._families[family]:
            return "The thesis's GAN trains in the standard and thesis profiles."
        columns = {}
        for name, (model, by_epoch) in self._trained[family].items():
            epochs = np.unique(np.linspace(1, max(by_epoch), _SHOWN_EPOCHS).round().astype(int))
            for column in range(2 if family == "tuned" else 1):
                signals = {f"epoch {e}": by_epoch[e][column] for e in epochs if e in by_epoch}
                real = {"training": model.recipe.blocks("train")[column]}
                columns[f"{name}, sample {column + 1}"] = signals | real
        figure = plot_grid(columns, model.recipe.length / model.recipe.fs)
        return self.workspace.figure(f"gan_{family}", figure, data=self._data)

    def scores(self) -> Table:
        parts = [
            compare({name: model for name, (model, _) in runs.items()}).assign(family=family)
            for family, runs in self._trained.items()
            if runs
        ]
        table = pd.concat(parts).set_index("family").reset_index()
        title = "Samples beside what they should be, and noise; 95 % intervals over samples"
        return self.workspace.table("gan", table, title, data=self._data)

    @property
    def _data(self) -> str:
        recipe: Any = self._families["tuned"]["tuned"]
        return f"second-degree block generated from {', '.join(recipe.data)}"

    @cached_property
    def _trained(self) -> dict[str, dict[str, tuple[Model, dict[int, np.ndarray]]]]:
        return {
            family: {
                name: train_with_samples(recipe, self.workspace.run_folder(recipe))  # type: ignore[arg-type]
                for name, recipe in recipes.items()
            }
            for family, recipes in self._families.items()
        }
