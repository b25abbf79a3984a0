"""The thesis's network with one thing changed at a time, and the two searches."""

from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecgjax.metrics.comparison import compare_paired
from ecgjax.plots.search import plot_search
from ecgjax.studies.electrogram.sizes import thesis_recipe
from ecgjax.studies.workspace import Table, Workspace
from ecgjax.tasks.electrogram import evaluation
from ecgjax.tasks.electrogram.data.records import simulated_cases
from ecgjax.tasks.electrogram.prediction import find_activity
from ecgjax.tasks.electrogram.recipes.pyramid import AUGMENTATIONS
from ecgjax.tasks.electrogram.scoring import scores
from ecgjax.training import search

_LOSS_SPACE = {"alpha": "0.1..0.9", "gamma": "0.25|0.3333|0.5|1|2|3|4"}
_SMALL_SPACE = {
    "optimizer.learning_rate": "1e-3..0.1:log",
    "kernel": "3..11",
    "stem_kernel": "3..25",
}
_SMALL_SPACE |= {"stages": "2..4", "decoder": "8..24", "branches": "2..5"}
# For each profile and search: the space, or None for the recipe's own; trials; runs in a trial.
_SEARCHES: dict[str, dict[str, tuple[Any, int, int]]] = {
    "quick": {"loss": (_LOSS_SPACE, 3, 1)},
    "standard": {"network": (_SMALL_SPACE, 8, 1), "loss": (_LOSS_SPACE, 8, 1)},
    "thesis": {"network": (None, 200, 3), "loss": (_LOSS_SPACE, 50, 3)},
}


class AblationStudy:
    """Finished runs and trials in `out` are reused, and cut ones resumed."""

    def __init__(self, out: str, profile: str) -> None:
        self.workspace, self._profile = Workspace(out, profile), profile
        self._quick = profile == "quick"

    def ablations(self) -> Table:
        changes: dict[str, dict[str, Any]] = {"nothing": {}, "another seed": {"seed": 1}}
        changes |= {
            "no fibrillation in training": {"fibrillation": False},
            "no augmentation": {"augmentations": []},
        }
        if not self._quick:
            changes |= {
                f"no {name}": {"augmentations": [a for a in AUGMENTATIONS if a != name]}
                for name in AUGMENTATIONS
            }
            changes["no dilation"] = {"dilated": False}
        cases = simulated_cases(
            "test", 12 if self._quick else 120, thesis_recipe(self._profile).fs, False
        )
        is_af = np.array([case.group == "fibrillation" for case in cases])
        rows, by_patient = [], {}
        for name, change in changes.items():
            model = self.workspace.trained(thesis_recipe(self._profile, **change))
            counts = evaluation.counted(partial(find_activity, model), cases)
            own, by_patient[name] = (
                evaluation.summary(cases, counts, 300),
                [scores(row)["f1"] for row in counts],
            )
            test = compare_paired(by_patient[name], by_patient["nothing"], len(changes) - 1)
            rows.append(
                {"changed": name}
                | {key: own[key] for key in ("patients", "f1", "f1_low", "f1_high")}
                | {
                    "f1_in_fibrillation": scores(counts[is_af].sum(0))["f1"],
                    "difference": test["difference"],
                    "p": test["p"],
                }
            )
        title = "One run each; another seed shows what chance does. Paired tests, corrected"
        return self.workspace.table(
            "ablations", pd.DataFrame(rows), title, data="simulated test patients"
        )

    def splits(self) -> Table:
        rows = []
        for kind in ("stratified", "random"):
            for seed in range({"quick": 1, "standard": 3, "thesis": 10}[self._profile]):
                recipe = thesis_recipe(self._profile, split=kind, split_seed=seed)
                history, split = (
                    self.workspace.trained(recipe).provenance["history"],
                    recipe.divided()[2],
                )
                dice = 1 - min(row["val_dice_error"] for row in history)
                rows.append(
                    {
                        "split": kind,
                        "seed": split.seed,
                        "chi2_p": split.p,
                        "kl": split.divergence,
                        "val_dice": dice,
                    }
                )
        title = "Train and val patients divided 70 to 30, by seed search or by chance"
        return self.workspace.table(
            "splits", pd.DataFrame(rows), title, data="simulated, train and val patients"
        )

    def trials(self, name: str) -> Table | str:
        if name not in self._searched:
            return "The network is searched in the standard and thesis profiles."
        table = (
            self._searched[name]
            .drop(columns="error")
            .sort_values("value")
            .rename(columns={"value": "dice_error"})
        )
        return self.workspace.table(
            f"search_{name}", table.head(15), "The best trials", data="simulated, val patients"
        )

    def importance(self, name: str) -> Figure | str:
        if name not in self._searched:
            return ""
        figure = plot_search(
            self._searched[name], search.importances(self._folder(name)), "1 less Dice"
        )
        return self.workspace.figure(f"search_{name}", figure, data="simulated, val patients")

    def _folder(self, name: str) -> Any:
        return self.workspace.folder / "runs" / f"search-{name}-{self._profile}"

    @cached_property
    def _searched(self) -> dict[str, pd.DataFrame]:
        return {
            name: search.tune(
                thesis_recipe(self._profile), self._folder(name), trials, space, repeats=repeats
            )
            for name, (space, trials, repeats) in _SEARCHES[self._profile].items()
        }
