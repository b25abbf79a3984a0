"""The figures and tables of the quality report."""

import time
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecgjax.datasets import butqdb, mitdb
from ecgjax.inference.model import Model
from ecgjax.metrics.bootstrap import with_intervals
from ecgjax.plots.classification import plot_confusions, plot_roc
from ecgjax.plots.learning import plot_learning
from ecgjax.plots.quality import GRADE_COLOURS, plot_range_test, plot_window_labels
from ecgjax.plots.traces import plot_strips
from ecgjax.record import Record
from ecgjax.simulate import simulate_ecg
from ecgjax.studies.workspace import NEEDS_DATA, Table, Workspace, stacked
from ecgjax.tasks.quality import evaluation, scoring
from ecgjax.tasks.quality.api import quality
from ecgjax.tasks.quality.data.examples import (
    BAD_LABELS,
    CONSTRUCTED,
    SIMULATED,
    graded_examples,
    marked_grades,
)
from ecgjax.tasks.quality.decoding import GRADES, grades_of
from ecgjax.tasks.registry import get_recipe, model_for
from ecgjax.training.search import range_test

_WINDOW_MODELS = {
    "CNN2s": "quality-cnn2s",
    "CNN5s": "quality-cnn5s",
    "LSTM2s": "quality-lstm2s",
    "OS2s": "quality-os2s",
}
_SETTINGS: dict[str, dict[str, Any]] = {
    "quick": {
        "data": [SIMULATED],
        "clean_strips": 60,
        "epochs": 6,
        "steps_per_epoch": 20,
        "batch_size": 16,
    },
    "standard": {
        "data": [CONSTRUCTED],
        "clean_strips": 1000,
        "epochs": 6,
        "steps_per_epoch": 120,
        "batch_size": 16,
    },
    "thesis": {},
}
# At the thesis's kernel sizes, a step of this net takes seconds on a CPU.
_SMALLER = {"standard": {"OS2s": {"filters": 1, "largest_share": 0.06}}}
_PUBLISHED = pd.DataFrame(
    [
        ("CNN2s", 0.839, 0.062),
        ("CNN5s", 0.770, 0.116),
        ("LSTM2s", 0.722, 0.019),
        ("OS2s", 0.749, 0.059),
    ],
    columns=["method", "accuracy", "rated_too_good"],
)
_DEFAULT = "U-Net"
_FS, _STRIP, _JUDGED = 250.0, 2500, slice(1000, 1500)


class QualityStudy:
    """`run` is the model to set beside the thesis's, and empty for the shipped one."""

    def __init__(self, out: str, profile: str, run: str = "") -> None:
        self.workspace = Workspace(out, profile)
        self.model = model_for("quality", run or None)
        self._quick = profile == "quick"

    @cached_property
    def models(self) -> dict[str, Model]:
        names = list(_WINDOW_MODELS)[: 1 if self._quick else None]
        return {_DEFAULT: self.model} | {
            name: self.workspace.trained(self._recipe(name)) for name in names
        }

    def data_set(self) -> Table | str:
        if self._quick:
            return NEEDS_DATA
        return self.workspace.table(
            "butqdb",
            butqdb.dataset_table(),
            "Hours by consensus grade",
            data="butqdb's annotation files",
        )

    def readers(self) -> Table | str:
        if self._quick:
            return NEEDS_DATA
        table = butqdb.reader_agreement()
        limits = [
            with_intervals(
                lambda i, m=seconds: {"accuracy": np.trace(m[i].sum(0)) / m[i].sum()},
                [name[:3] for name in butqdb.annotation_files()],
            )
            for seconds in butqdb.reader_confusions().values()
        ]
        table = table.join(pd.DataFrame(limits).drop(columns="accuracy"))
        return self.workspace.table(
            "readers",
            table,
            "Agreement by duration; 95 % intervals over subjects",
            data="butqdb's annotation files",
        )

    def window_labels(self) -> Figure:
        """Why the thesis takes a window's worst grade: mean and median lose short artefacts."""
        if self._quick:
            grades = np.concatenate([truth[::25] for _, truth, _ in self._strips[:6]])
            data = self._data
        else:
            name, file = next(iter(butqdb.annotation_files().items()))
            marks = butqdb.read_grades(file)["consensus"]
            start = max(0.0, marks.onset[(marks.onset[6:] - marks.onset[:-6]).argmin()] - 10)
            grades, data = (
                marked_grades(marks, start, 600, 10.0),
                f"butqdb {name}, consensus, from {start:.0f} s",
            )
        series = pd.Series(np.where(grades > 0, grades, np.nan))
        rules = {
            rule: series.rolling(50, 1, center=True).agg(rule).to_numpy()
            for rule in ("max", "mean", "median")
        }
        figure = plot_window_labels(
            np.arange(len(grades)) / 10, series.to_numpy(), rules, "Labels of 5 s windows"
        )
        return self.workspace.figure("window_labels", figure, data=data)

    def range_test(self) -> Figure:
        figure = plot_range_test(
            range_test(self._recipe("CNN2s"), 60 if self._quick else 300), "Range test of CNN2s"
        )
        return self.workspace.figure("range_test", figure, data=f"{self._source}, train split")

    def learning_curves(self) -> Figure:
        figure = plot_learning(
            {name: model for name, model in self.models.items() if name != _DEFAULT}
        )
        return self.workspace.figure(
            "learning_curves", figure, data=f"{self._source}, train and val splits"
        )

    def confusions(self) -> Figure:
        matrices = {
            name: pd.DataFrame(scoring.grade_confusion(self._truth, said), GRADES, GRADES)
            for name, said in self._said.items()
        }
        return self.workspace.figure("confusions", plot_confusions(matrices), data=self._data)

    def grades(self) -> Table:
        patients = np.array([patient for *_, patient in self._strips])
        table = stacked(
            {
                name: scoring.grade_table(self._truth, said, patients)
                for name, said in self._said.items()
            }
        )
        return self.workspace.table(
            "grades", table, "The worst grade of 2 s; 95 % intervals over patients", data=self._data
        )

    def published(self) -> Table:
        title = "Published by Koleda (2023) for three grades, not measured here"
        return self.workspace.table(
            "published", _PUBLISHED, title, data="BUT QDB and a private set"
        )

    def examples(self) -> Figure:
        mixed = [
            record for record, truth, _ in self._strips if len(np.unique(truth[truth > 0])) > 1
        ][:5]
        strips = [
            ("", record, quality(record, model=self.model).segments, None) for record in mixed
        ]
        return self.workspace.figure(
            "examples", plot_strips(strips, GRADE_COLOURS), data=self._data
        )

    def motion(self) -> Table | str:
        if self._quick:
            return NEEDS_DATA
        table = stacked(
            {name: evaluation.motion_table(rows) for name, rows in self._motion.items()}
        )
        title = "Each 2 s, as recorded; 95 % intervals over subjects"
        return self.workspace.table("motion", table, title, data="ctu_motion, never trained on")

    def motion_roc(self) -> Figure | str:
        if self._quick:
            return NEEDS_DATA
        panels = {
            name: {
                f"grade ≥ {level}": (
                    (rows["artefact"] >= level).to_numpy(),
                    rows["score"].to_numpy(),
                )
                for level in (2, 3, 4)
            }
            for name, rows in self._motion.items()
        }
        return self.workspace.figure(
            "motion_roc", plot_roc(panels), data="ctu_motion, never trained on"
        )

    def records(self) -> Table | str:
        if self._quick:
            return NEEDS_DATA
        judged = pd.concat([scoring.judge_records(self.model, name, "test") for name in BAD_LABELS])
        title = "Whole records; 95 % intervals"
        return self.workspace.table(
            "records", scoring.record_table(judged), title, data="test splits"
        )

    def timeline(self) -> Figure:
        figure = quality(self._long_record, model=self.model).plot()
        data = (
            "simulated ECG with bursts of noise"
            if self._quick
            else f"mitdb {self._long_record.name} (test split)"
        )
        return self.workspace.figure("timeline", figure, data=data)

    def timing(self) -> Table:
        record = Record.load(self._long_record, 0, 600).select(self._long_record.leads[:1])
        rows = []
        for name, model in self.models.items():
            quality(record, model=model)
            started = time.perf_counter()
            quality(record, model=model)
            rows.append({"method": name, "seconds": time.perf_counter() - started})
        title = "Ten minutes of one lead, compiled, on the machine that ran this (the thesis: 25 s)"
        return self.workspace.table("timing", pd.DataFrame(rows), title, data=record.name)

    def _recipe(self, name: str) -> Any:
        profile = self.workspace.profile
        return get_recipe(
            _WINDOW_MODELS[name], **_SETTINGS[profile] | _SMALLER.get(profile, {}).get(name, {})
        )

    @property
    def _source(self) -> str:
        return self._recipe("CNN2s").data[0]

    @property
    def _data(self) -> str:
        kind = "" if self._source == "butqdb" else " (grades constructed, not a reader's)"
        return f"{self._source}{kind}, test split"

    @cached_property
    def _strips(self) -> list[tuple[Record, np.ndarray, int]]:
        """Test strips with their grades and patients, the same for every model."""
        examples = graded_examples(
            self._source, "test", _FS, _STRIP, self._recipe("CNN2s").clean_strips
        )[0]
        chosen = range(0, examples.size, max(1, examples.size // 2000))
        rows = [examples.get(index, np.random.default_rng(index)) for index in chosen]
        grades = [
            np.isfinite(row["levels"][:, 0]) * (1 + (row["levels"] >= 0.5).sum(1)) for row in rows
        ]
        return [
            (Record(row["signal"], _FS, ["ECG"]), own, int(row["patient"]))
            for row, own in zip(rows, grades, strict=True)
        ]

    @cached_property
    def _truth(self) -> np.ndarray:
        return np.array(
            [grades[_JUDGED].max() * grades[_JUDGED].all() for _, grades, _ in self._strips]
        )

    @cached_property
    def _said(self) -> dict[str, np.ndarray]:
        """A window model gives the worst grade itself, so its score is taken at the middle."""

        def worst(model: Model, record: Record) -> int:
            result = quality(record, model=model)
            if hasattr(model.recipe, "window_s"):
                return grades_of(
                    result.per_sample("score")[_JUDGED].mean(), result.thresholds
                ).item()
            return result.per_sample()[_JUDGED].max()

        return {
            name: np.array([worst(model, strip[0]) for strip in self._strips])
            for name, model in self.models.items()
        }

    @cached_property
    def _motion(self) -> dict[str, pd.DataFrame]:
        return {name: evaluation.judge_motion(self.models[name]) for name in (_DEFAULT, "CNN2s")}

    @cached_property
    def _long_record(self) -> Record:
        if not self._quick:
            return mitdb.CORPUS.load(
                next(entry for entry in mitdb.CORPUS.entries() if entry.name == "105")
            )
        record, rng = simulate_ecg(0, seconds=600, fs=_FS, leads=["II"]), np.random.default_rng(0)
        strength = np.repeat(
            rng.choice([0, 0.06, 0.6], 40, p=[0.7, 0.2, 0.1]), record.n_samples // 40
        )
        record.signal += (strength * rng.normal(size=record.n_samples))[:, None]
        return record
