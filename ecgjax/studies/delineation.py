"""The figures and tables of the delineation report."""

from functools import cached_property
from typing import Any

import jax
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecgjax.dsp.resampling import Resampled
from ecgjax.inference.model import Model
from ecgjax.plots.learning import plot_learning
from ecgjax.plots.traces import plot_channels, plot_record, plot_strips
from ecgjax.record import Record
from ecgjax.studies import neurokit
from ecgjax.studies.workspace import Table, Workspace
from ecgjax.tasks.delineation import evaluation
from ecgjax.tasks.delineation.data.records import SIMULATED
from ecgjax.tasks.delineation.evaluation import Case, Outcome
from ecgjax.tasks.delineation.network import WAVES
from ecgjax.tasks.registry import get_recipe, model_for

_BILSTM: dict[str, dict[str, Any]] = {
    "quick": {
        "data": [SIMULATED],
        "simulated_records": 13,
        "width": 16,
        "window": 350,
        "batch_size": 8,
    }
    | {"epochs": 3, "steps_per_epoch": 25, "optimizer.learning_rate": 0.01},
    "standard": {
        "batch_size": 8,
        "epochs": 6,
        "steps_per_epoch": 100,
        "optimizer.schedule": "cosine",
    },
    "thesis": {},
}
_PUBLISHED = pd.DataFrame(
    [
        ("Malina 2021, Conv-BiLSTM", 0.697, 0.705, 0.644),
        ("Malali 2020, with attention (as Malina cites it)", 0.942, 0.967, 0.930),
    ],
    columns=["method", *WAVES],
)


class DelineationStudy:
    """`run` is the delineator to report on, and empty for the shipped one."""

    def __init__(self, out: str, profile: str, run: str = "") -> None:
        self.workspace = Workspace(out, profile)
        self.model = model_for("delineation", run or None)
        self._main = f"{self.model.recipe.name} (given run)" if run else "U-Net (shipped)"
        self._quick = profile == "quick"
        self._thesis_data = SIMULATED if self._quick else "qtdb"

    @cached_property
    def thesis_models(self) -> dict[str, Model]:
        names = {
            "Conv-BiLSTM": "delineation-bilstm",
            "Conv-BiLSTM, attention": "delineation-bilstm-attention",
        }
        settings = _BILSTM[self.workspace.profile]
        return {
            title: self.workspace.trained(get_recipe(name, **settings))
            for title, name in names.items()
        }

    def input_channels(self) -> Figure:
        recipe = self.thesis_models["Conv-BiLSTM"].recipe
        record = _marked_part(self._cases[self._thesis_data][0].record, 2.8)
        channels = jax.jit(recipe.channels)(
            Record.load(Resampled(record, recipe.fs)).signal[:, :1]
        )[:, 0]
        figure = plot_channels(channels, recipe.fs, ["standardised", "spline", "difference"])
        return self.workspace.figure(
            "input_channels", figure, data=f"{self._thesis_data} {record.name}"
        )

    def learning_curves(self) -> Figure:
        figure = plot_learning({self._main: self.model} | self.thesis_models)
        own = ", ".join(self.model.recipe.data)
        data = f"train and val splits of {own} (first panel) and of {self._thesis_data}"
        return self.workspace.figure("learning_curves", figure, data=data)

    def predictions(self) -> Figure:
        """Every method on the same strip of the thesis's data set."""
        case = self._cases[self._thesis_data][0]
        strips = [
            _strip(outcome, case.record.leads[0], outcome.method)
            for outcome in self._outcomes
            if outcome.case is case
        ]
        return self.workspace.figure(
            "predictions", plot_strips(strips), data=f"{case.data} {case.record.name} (test split)"
        )

    def all_leads(self) -> Figure:
        _, case, waves, _ = self._outcomes[0]
        figure = plot_record(case.record, waves, case.record.marks, title=self._main)
        return self.workspace.figure(
            "all_leads", figure, data=f"{case.data} {case.record.name} (test split)"
        )

    def samples(self) -> Table:
        return self._table(
            "samples", "Per-sample scores, on the samples that the reference settles"
        )

    def published(self) -> Table:
        title = "Published per-sample F1, not measured here"
        return self.workspace.table(
            "published", _PUBLISHED, title, data="the authors' own splits of QTDB"
        )

    def boundaries(self) -> Table:
        return self._table(
            "boundaries", "Boundaries within 150 ms; errors are prediction minus reference"
        )

    def by_rhythm(self) -> Table:
        own = [
            outcome
            for outcome in self._outcomes
            if outcome.method == self._main and outcome.case.groups
        ]
        table = evaluation.rhythm_table(evaluation.boundary_counts(own)).drop(columns="method")
        return self.workspace.table(
            "rhythms", table, f"{self._main} by rhythm", data=f"{own[0].case.data}, test split"
        )

    def beats(self) -> Table | str:
        if "beats" not in self._tables:
            return "Beat detection is scored on MIT-BIH, in the standard and thesis profiles."
        return self._table("beats", "Beats within 150 ms, outside ventricular flutter")

    def worst_cases(self) -> Figure:
        """The worst lead of the worst records, by misses and false waves and then by error."""
        own = {
            (o.case.data, o.case.record.name): o
            for o in self._outcomes
            if o.method == self._main and o.case.data != "mitdb"
        }
        sums = evaluation.boundary_counts(list(own.values())).query("boundary != 'QRS duration'")
        sums = (
            sums.assign(false=(sums["found"] - sums["hits"]).fillna(0))
            .groupby(["data", "record", "lead"])
            .sum(numeric_only=True)
        )
        cost = (
            sums["squared_error"] + 150**2 * (sums["true"] - sums["hits"] + sums["false"])
        ) / sums["true"].clip(lower=1)
        worst = (
            cost.sort_values(ascending=False)
            .groupby(["data", "record"])
            .head(1)
            .groupby("data")
            .head(3)
        )
        strips = [
            _strip(own[data, name], lead, f"{data} {name} {', '.join(own[data, name].case.groups)}")
            for data, name, lead in worst.index
        ]
        return self.workspace.figure("worst_cases", plot_strips(strips), data=self._data)

    @cached_property
    def _cases(self) -> dict[str, list[Case]]:
        names = [SIMULATED] if self._quick else ["ludb", "qtdb", "mitdb"]
        return {name: list(evaluation.cases_of(name, "test", simulated=5)) for name in names}

    @cached_property
    def _outcomes(self) -> list[Outcome]:
        everywhere = {self._main: evaluation.method_of(self.model)}
        if not self._quick and neurokit.is_installed():
            everywhere["NeuroKit2"] = neurokit.neurokit_waves
        thesis = {name: evaluation.method_of(model) for name, model in self.thesis_models.items()}
        cases = [case for found in self._cases.values() for case in found]
        return evaluation.run_methods(everywhere, cases) + evaluation.run_methods(
            thesis, self._cases[self._thesis_data]
        )

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return evaluation.tables(self._outcomes)

    @property
    def _data(self) -> str:
        return "test splits of " + ", ".join(
            f"{name} ({len(cases)} records)" for name, cases in self._cases.items()
        )

    def _table(self, name: str, title: str) -> Table:
        table = self._tables[name].sort_values("data", kind="stable")
        return self.workspace.table(
            name, table, f"{title}; 95 % intervals over patients", data=self._data
        )


def _first_mark(record: Record) -> float:
    return max(0.0, float(np.floor(5 * record.marks.select(WAVES).middle.min() - 1) / 5))


def _marked_part(record: Record, seconds: float) -> Record:
    return Record.load(record, _first_mark(record), _first_mark(record) + seconds)


def _strip(outcome: Outcome, lead: str, title: str) -> tuple:
    part = _marked_part(outcome.case.record, 7.0).select([lead])
    return title, part, outcome.waves.shifted(-_first_mark(outcome.case.record)), part.marks
