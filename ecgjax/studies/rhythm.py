"""The figures and tables of the rhythm report."""

from functools import cached_property
from typing import Any

import jax
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecgjax.datasets import cinc2021, diagnoses
from ecgjax.datasets.diagnoses import RHYTHM_CLASSES
from ecgjax.dsp.resampling import Resampled
from ecgjax.inference.model import Model
from ecgjax.metrics.bootstrap import with_intervals
from ecgjax.plots.classification import plot_calibration, plot_confusions, plot_roc
from ecgjax.plots.learning import plot_learning
from ecgjax.plots.traces import plot_strips
from ecgjax.record import Record
from ecgjax.studies.workspace import NEEDS_DATA, Table, Workspace, stacked
from ecgjax.tasks.registry import get_recipe, model_for
from ecgjax.tasks.rhythm import evaluation, scoring
from ecgjax.tasks.rhythm.api import classify
from ecgjax.tasks.rhythm.data.labels import SIMULATED, THESIS_CLASSES, class_of
from ecgjax.tasks.rhythm.data.records import Case
from ecgjax.tasks.rhythm.network import SINUS, UNCERTAIN
from ecgjax.tasks.rhythm.preprocessing import FS

_ON_SIMULATION: dict[str, Any] = {"data": [SIMULATED], "simulated_records": 69}
_RESNET: dict[str, dict[str, Any]] = {
    "quick": _ON_SIMULATION
    | {
        "filters": 8,
        "kernel": 8,
        "blocks": 3,
        "batch_size": 16,
        "epochs": 4,
        "steps_per_epoch": 15,
    },
    "standard": {"filters": 16, "batch_size": 32, "epochs": 20},
    "thesis": {},
}
_PUBLISHED = pd.DataFrame(
    [
        ("Blaude 2023", "the full Chapman-Shaoxing-Ningbo set", 0.801, 0.788, 0.948, 0.773, 0.693),
        ("Ribeiro 2020 (as Blaude cites it)", "other data and classes", 0.926, *[np.nan] * 4),
        ("Zhang (as Blaude cites it)", "other data and classes", 0.813, *[np.nan] * 4),
    ],
    columns=["method", "data", "macro_f1", *THESIS_CLASSES],
)
_FOLDS = 5
_DEFAULT, _THESIS, _FOREST = "default", "thesis ResNet", "random forest"
_CROSS_VALIDATED: list[tuple[str, str, dict[str, Any]]] = [
    (_DEFAULT, "rhythm-windows", {}),
    ("default, with permuted flutter", "rhythm-windows", {"permuted_flutter": 3}),
    (_FOREST, "rhythm-forest", {}),
]


class RhythmStudy:
    """`run` is the five-class model to report on, and empty for the shipped one."""

    def __init__(self, out: str, profile: str, run: str = "") -> None:
        self.workspace = Workspace(out, profile)
        self.model = model_for("rhythm", run or "rhythm-windows")
        self._quick = profile == "quick"
        self._source = SIMULATED if self._quick else "chapman"

    @cached_property
    def models(self) -> dict[str, Model]:
        resnet = get_recipe("rhythm-resnet", **_RESNET[self.workspace.profile])
        forest = get_recipe("rhythm-forest", **(_ON_SIMULATION if self._quick else {}))
        return {
            _DEFAULT: self.model,
            _THESIS: self.workspace.trained(resnet),
            _FOREST: self.workspace.trained(forest),
        }

    def examples(self) -> Figure:
        strips = [
            (f"{name}: {case.recording.name}", _lead_two(case), None, None)
            for name, case in self._one_of_each.items()
        ]
        return self.workspace.figure("examples", plot_strips(strips), data=self._data)

    def filtering(self) -> Figure:
        recipe = self.models[_THESIS].recipe
        raw = max(
            map(_lead_two, self._test[:40]),
            key=lambda r: np.ptp(r.signal[:2500].reshape(5, -1).mean(1)),
        )
        filtered = Record(
            jax.jit(recipe.filtered)(Record.load(Resampled(raw, recipe.fs)).signal),
            recipe.fs,
            raw.leads,
        )
        strips = [
            ("As recorded", raw, None, None),
            (f"High-pass 0.8 Hz, at {recipe.fs:g} Hz", filtered, None, None),
        ]
        return self.workspace.figure(
            "filtering", plot_strips(strips), data=f"{self._source} {raw.name}"
        )

    def learning_curves(self, metric: str) -> Figure:
        figure = plot_learning({name: self.models[name] for name in (_THESIS, _DEFAULT)}, metric)
        own = ", ".join(self.model.recipe.data)
        data = f"train and val splits of {self._source} (ResNet) and of {own}"
        return self.workspace.figure(f"learning_{metric}", figure, data=data)

    def confusions(self) -> Figure:
        matrices = {
            name: scoring.confusion(rows, self.models[name].recipe.classes)
            for name, rows in self._judged.items()
        }
        return self.workspace.figure("confusions", plot_confusions(matrices), data=self._data)

    def summary(self) -> Table:
        table = self._of_each(scoring.summary_table, self._judged)
        return self.workspace.table(
            "summary", table, "Uncertain counts as wrong; 95 % intervals", data=self._data
        )

    def classes(self) -> Table:
        table = self._of_each(scoring.class_table, self._judged)
        return self.workspace.table("classes", table, "Each class; 95 % intervals", data=self._data)

    def published(self) -> Table:
        return self.workspace.table(
            "published", _PUBLISHED, "Published F1, not measured here", data="each author's own"
        )

    def roc(self) -> Figure:
        rows = self._judged[_DEFAULT].dropna(subset="truth")
        panels = {
            self._source: {
                name: ((rows["truth"] == name).to_numpy(), rows[f"p_{name}"].to_numpy())
                for name in RHYTHM_CLASSES
            }
        }
        if not self._quick:
            panels["cinc2017: AF against normal and other"] = {
                "AF": scoring.af_against_rest(self._single_lead)
            }
        return self.workspace.figure("roc", plot_roc(panels), data="test splits, default model")

    def calibration(self) -> Figure:
        rows = self._judged[_DEFAULT].dropna(subset="truth")
        happened = rows["truth"].to_numpy()[:, None] == np.array(RHYTHM_CLASSES)
        panels = {
            f"{self._source}: all five classes": (
                happened.ravel(),
                rows[[f"p_{name}" for name in RHYTHM_CLASSES]].to_numpy().ravel(),
            )
        }
        if not self._quick:
            panels["cinc2017: AF"] = scoring.af_against_rest(self._single_lead)
        return self.workspace.figure(
            "calibration", plot_calibration(panels), data="test splits, default model"
        )

    def explanation(self) -> Figure:
        case = self._one_of_each["AFL"]
        figure = classify(case.recording, model=self.model).explain().plot()
        return self.workspace.figure(
            "explanation", figure, data=f"{self._source} {case.recording.name}, labelled flutter"
        )

    def single_lead(self) -> Table | str:
        if self._quick:
            return NEEDS_DATA
        title = "AF against normal and other, and the share called uncertain"
        return self.workspace.table(
            "cinc2017", scoring.af_table(self._single_lead), title, data="cinc2017, test split"
        )

    def cross_validation(self) -> Table | str:
        if self._quick:
            return NEEDS_DATA
        judged = {}
        for name, recipe, settings in _CROSS_VALIDATED:
            models = [
                self.workspace.trained(get_recipe(recipe, folds=_FOLDS, fold=fold, **settings))
                for fold in range(_FOLDS)
            ]
            judged[name] = pd.concat(
                [evaluation.judge_split(model, "chapman", "fold") for model in models]
            )
        table = self._of_each(scoring.summary_table, judged)
        flutter = (
            self._of_each(scoring.class_table, judged)
            .query("`class` == 'AFL'")
            .filter(regex="^(method|n$|f1)")
        )
        table = table.merge(flutter.set_index("method").add_prefix("flutter_"), on="method")
        title = f"{_FOLDS}-fold cross-validation by patient"
        return self.workspace.table(
            "cross_validation", table, title, data="chapman, train and val splits"
        )

    def other_databases(self) -> Table | str:
        """Neither is trained on. Their coders draw the lines between sinus rhythms elsewhere."""
        if self._quick:
            return NEEDS_DATA
        rows = []
        for data in ("ptbxl", "cinc2021"):
            cases = [
                c
                for c in self.model.recipe.cases(data, FS)[0]
                if data == "ptbxl" or not cinc2021.repeat_of(c.recording.entry)
            ]
            for name, model in self.models.items():
                chosen = [case for case in cases if class_of(case.labels, model.recipe.classes)]
                judged = evaluation.judge(model, chosen)
                truth, said = (
                    judged[column].replace(list(SINUS), "sinus").to_numpy()
                    for column in ("truth", "label")
                )
                merged = with_intervals(
                    lambda i, right=truth == said: {"accuracy_sinus_merged": right[i].mean()},
                    judged["patient"],
                )
                counts = ", ".join(
                    f"{label} {n}" for label, n in judged["truth"].value_counts().items()
                )
                scores = (
                    scoring.summary_table(judged, model.recipe.classes)
                    .iloc[0]
                    .drop(["classes", "calibration_error"])
                )
                rows.append({"data": data, "method": name, "records": counts, **scores, **merged})
        title = "Databases that no model trained on"
        return self.workspace.table(
            "other_databases",
            pd.DataFrame(rows),
            title,
            data="ptbxl; cinc2021 without its PTB-XL and Chapman records",
        )

    def outside_the_classes(self) -> Table | str:
        if self._quick:
            return NEEDS_DATA
        cases = {data: self.model.recipe.cases(data, FS)[0] for data in ("ptbxl", "mitdb")}
        sets = {
            "ptbxl: paced, SVT or third-degree block": [
                c for c in cases["ptbxl"] if diagnoses.is_other_rhythm(c.labels)
            ],
            "mitdb test split: 10 s of pacing": [
                c for c in cases["mitdb"] if c.split == "test" and c.labels == ("PACED",)
            ],
            "mitdb test split: 10 s of ventricular flutter": [
                c for c in cases["mitdb"] if c.split == "test" and c.labels == ("VFL",)
            ],
        }
        judged = {
            name: evaluation.judge(self.model, found) for name, found in sets.items() if found
        }
        judged["cinc2017 test split: noisy"] = self._single_lead[
            self._single_lead["labels"] == ("noisy",)
        ]
        table = pd.DataFrame(
            {
                "data": name,
                "patients": rows["patient"].nunique(),
                "n": len(rows),
                "uncertain": (rows["label"] == UNCERTAIN).sum(),
            }
            for name, rows in judged.items()
        )
        return self.workspace.table(
            "outside", table, "How often the default declines to name a rhythm", data="as listed"
        )

    def flutter_in_doubt(self) -> Table | str:
        if self._quick:
            return NEEDS_DATA
        coding = diagnoses.flutter_in_doubt()
        shares = {
            "share_in_doubt": coding.share_in_doubt,
            "share_likely_fibrillation": coding.share_likely_fibrillation,
        }
        title = (
            "The thesis's flutter class; the last share assumes Shaoxing's ratio holds in Ningbo"
        )
        data = "CinC 2021's counts for the full Chapman-Shaoxing-Ningbo set"
        return self.workspace.table(
            "flutter_in_doubt", pd.DataFrame([coding._asdict() | shares]), title, data=data
        )

    def several_labels(self) -> Table | str:
        if self._quick:
            return NEEDS_DATA
        model = self.workspace.trained(
            get_recipe("rhythm-multilabel", **_RESNET[self.workspace.profile])
        )
        table = model.recipe.evaluate(model, "test")["labels"]
        counts = model.provenance["data"]["ptbxl"].split(",")[0]
        data = f"ptbxl, official test fold, after training on {counts}"
        return self.workspace.table("several_labels", table, "The multi-label ResNet", data=data)

    @cached_property
    def _test(self) -> list[Case]:
        return [
            case for case in self.model.recipe.cases(self._source, FS)[0] if case.split == "test"
        ]

    @cached_property
    def _one_of_each(self) -> dict[str, Case]:
        first = {class_of(case.labels, RHYTHM_CLASSES): case for case in reversed(self._test)}
        return {name: first[name] for name in RHYTHM_CLASSES if name in first}

    @cached_property
    def _judged(self) -> dict[str, pd.DataFrame]:
        return {name: evaluation.judge(model, self._test) for name, model in self.models.items()}

    @cached_property
    def _single_lead(self) -> pd.DataFrame:
        return evaluation.judge_split(self.model, "cinc2017", "test")

    @property
    def _data(self) -> str:
        return f"{self._source}, test split"

    def _of_each(self, table: Any, judged: dict[str, pd.DataFrame]) -> pd.DataFrame:
        return stacked(
            {
                name: table(rows, self.models.get(name, self.model).recipe.classes)
                for name, rows in judged.items()
            }
        )


def _lead_two(case: Case) -> Record:
    return Record.load(case.recording).select(["II"])
