"""The shipped model, the thesis's network and the envelope baseline on the same records."""

from functools import cached_property, partial
from typing import Any

import jax
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecgjax.inference.model import Model
from ecgjax.leads import is_intracardiac
from ecgjax.metrics.comparison import compare_paired
from ecgjax.metrics.matching import match_events
from ecgjax.plots.electrograms import plot_electrogram, plot_electrograms
from ecgjax.plots.learning import plot_learning
from ecgjax.plots.signals import plot_curves
from ecgjax.record import Record
from ecgjax.studies.electrogram import envelope, real
from ecgjax.studies.electrogram.sizes import thesis_recipe
from ecgjax.studies.workspace import Table, Workspace
from ecgjax.tasks.delineation.api import delineate
from ecgjax.tasks.electrogram import evaluation
from ecgjax.tasks.electrogram.api import atrial
from ecgjax.tasks.electrogram.data.records import Case, simulated_cases
from ecgjax.tasks.electrogram.prediction import find_activity
from ecgjax.tasks.electrogram.recipes.base import SIMULATION_NOTICE
from ecgjax.tasks.electrogram.scoring import TOLERANCE_S, scores
from ecgjax.tasks.registry import get_recipe, model_for

_FS = 1000.0
_DEFAULT, _THESIS, _ENVELOPE = "U-Net", "thesis network", "envelope"
_USUAL, _UNUSUAL = "simulated, training ranges", "simulated, outside them"
_PUBLISHED = pd.DataFrame(
    [
        ("Hejč 2023", 0.889, 8.4, 7.5, 0.54, 0.81, 1.0),
        ("its envelope baseline", 0.763, *[np.nan] * 5),
    ],
    columns=[
        "method",
        "f1",
        "onset_rmse_ms",
        "offset_rmse_ms",
        "within_5_ms",
        "within_10_ms",
        "count_error_percent",
    ],
)


class MethodStudy:
    """`run` is the model to report on, and empty for the shipped one."""

    def __init__(self, out: str, profile: str, run: str = "") -> None:
        self.workspace, self.model = Workspace(out, profile), model_for("electrogram", run or None)
        self._count = 12 if profile == "quick" else 120

    @cached_property
    def thesis_model(self) -> Model:
        longer = {"epochs": 24} if self.workspace.profile == "standard" else {}
        return self.workspace.trained(thesis_recipe(self.workspace.profile, **longer))

    def parameters(self) -> Table:
        network = get_recipe("electrogram-pyramid").network()
        shapes = jax.eval_shape(network.init, jax.random.key(0), np.zeros((1, 256, 5), np.float32))
        counts = {
            "Hejč 2023 (published)": 413_740,
            "electrogram-pyramid at the thesis's settings": sum(
                x.size for x in jax.tree.leaves(shapes["params"])
            ),
            f"{_THESIS}, as trained here": self.thesis_model.n_parameters,
            _DEFAULT: self.model.n_parameters,
        }
        table = pd.DataFrame(counts.items(), columns=["network", "parameters"])
        return self.workspace.table("parameters", table, "Sizes", data="none")

    def learning_curves(self) -> Figure:
        figure = plot_learning({_DEFAULT: self.model, _THESIS: self.thesis_model}, "dice_error")
        return self.workspace.figure(
            "learning_curves", figure, data="simulated, train and val splits"
        )

    def scores(self) -> Table:
        rows = [
            {"data": data, "method": method} | evaluation.summary(self._sets[data], counts)
            for (data, method), counts in self._counts.items()
        ]
        title = "All rhythms; 95 % intervals over patients"
        return self.workspace.table(
            "scores", pd.DataFrame(rows), title, data="simulated test patients"
        )

    def published(self) -> Table:
        return self.workspace.table(
            "published",
            _PUBLISHED,
            "Published, not measured here",
            data="private annotated patients",
        )

    def tests(self) -> Table:
        def each(method: str) -> pd.DataFrame:
            return pd.DataFrame(map(scores, self._counts[_UNUSUAL, method]))

        measures = ("f1", "onset_rmse_ms", "offset_rmse_ms")
        rows = [
            {"against": method, "measure": measure}
            | compare_paired(each(_DEFAULT)[measure], each(method)[measure], 6)
            for method in (_THESIS, _ENVELOPE)
            for measure in measures
        ]
        title = f"{_DEFAULT} less the other, by patient; p values with Bonferroni's correction"
        return self.workspace.table("tests", pd.DataFrame(rows), title, data=_UNUSUAL)

    def by_rhythm(self) -> Table:
        table = evaluation.by_group(self._sets[_UNUSUAL], self._counts[_UNUSUAL, _DEFAULT])
        return self.workspace.table(
            "rhythms", table.drop(columns=["se", "ppv", "mcc"]), _DEFAULT, data=_UNUSUAL
        )

    def edge_errors(self) -> Figure:
        bins, panels = np.arange(-35, 36, 2), dict[str, Any]()
        found = {
            name: [method(c.recording) for c in self._sets[_USUAL]]
            for name, method in self._methods.items()
        }
        for edge in ("onset", "offset"):
            panels[edge] = {}
            for name, own in found.items():
                pairs = zip(self._sets[_USUAL], own, strict=True)
                errors = [
                    match_events(getattr(c.marks, edge), getattr(f, edge), TOLERANCE_S).errors
                    for c, f in pairs
                ]
                panels[edge][name] = (
                    bins[1:] - 1,
                    np.histogram(1000 * np.concatenate(errors), bins)[0],
                )
        return self.workspace.figure(
            "edge_errors", plot_curves(panels, "Error (ms)", "Edges"), data=_USUAL
        )

    def examples(self) -> Figure:
        """The four worst patients, and two middling ones."""
        cases = self._sets[_UNUSUAL]
        f1 = np.nan_to_num([scores(row)["f1"] for row in self._counts[_UNUSUAL, _DEFAULT]])
        panels = []
        for row in np.argsort(f1)[[0, 1, 2, 3, len(f1) // 2, len(f1) // 2 + 1]]:
            case = cases[row]
            title, found = (
                f"{case.group}, F1 {f1[row]:.2f}",
                self._methods[_DEFAULT](case.recording),
            )
            panels.append((title, Record.load(case.recording, 0, 3), found, case.marks))
        return self.workspace.figure("examples", plot_electrograms(panels), data=_UNUSUAL)

    def robustness(self) -> Table:
        title = "F1 with noise added at an SNR in dB, or with bipoles zeroed"
        return self.workspace.table("robustness", self._disturbed, title, data=_USUAL)

    def robustness_curves(self) -> Figure:
        panels = {
            str(kind): {
                str(name): (own["level"].to_numpy(), own["f1"].to_numpy())
                for name, own in rows.groupby("method")
            }
            for kind, rows in self._disturbed.groupby("change", sort=False)
        }
        figure = plot_curves(panels, "SNR (dB), or bipoles zeroed", "F1")
        return self.workspace.figure("robustness", figure, data=_USUAL)

    def real_scores(self) -> Table | str:
        rows = []
        for name, record in real.real_records(self.workspace.profile).items():
            surface = [lead for lead in record.leads if not is_intracardiac(lead)]
            beats = len(delineate(record.select(surface), grade=False).beats)
            rows.append(
                {"data": real.CREDITS[name], "seconds": record.duration, "surface_qrs": beats}
                | atrial(record, model=self.model).summary()
            )
        if not rows:
            return real.MISSING
        title = f"The model is {SIMULATION_NOTICE}. These records have no marks"
        return self.workspace.table("real", pd.DataFrame(rows), title, data="as listed")

    def real_trace(self, name: str) -> Figure | str:
        if not (record := real.real_records(self.workspace.profile).get(name)):
            return real.MISSING
        result, start = atrial(record, model=self.model), 0 if name == real.AVNRT else 20
        figure = plot_electrogram(
            Record.load(record, start, start + 3.5),
            result.segments,
            start=start,
            title=repr(result),
        )
        return self.workspace.figure(record.name, figure, data=real.CREDITS[name])

    @cached_property
    def _sets(self) -> dict[str, list[Case]]:
        usual = simulated_cases("test", self._count, _FS, False)
        return {
            _USUAL: usual,
            _UNUSUAL: simulated_cases("unusual test", 2 * self._count, _FS, False),
        }

    @cached_property
    def _methods(self) -> dict[str, evaluation.Method]:
        threshold = envelope.best_threshold(simulated_cases("val", self._count // 2, _FS, False))
        return {
            _DEFAULT: partial(find_activity, self.model),
            _THESIS: partial(find_activity, self.thesis_model),
            _ENVELOPE: partial(envelope.by_envelope, threshold=threshold),
        }

    @cached_property
    def _counts(self) -> dict[tuple[str, str], np.ndarray]:
        return {
            (data, name): evaluation.counted(method, cases)
            for data, cases in self._sets.items()
            for name, method in self._methods.items()
        }

    @cached_property
    def _disturbed(self) -> pd.DataFrame:
        changes = [(kind, snr) for kind in ("white noise", "mains") for snr in (20, 10, 5, 0)]
        rows, rng = [], np.random.default_rng(0)
        for kind, level in [*changes, *(("zeroed", count) for count in range(4))]:
            cases = [_changed(rng, case, kind, level) for case in self._sets[_USUAL][:60]]
            for name in (_DEFAULT, _THESIS):
                own = evaluation.summary(cases, evaluation.counted(self._methods[name], cases), 200)
                shown = {key: own[key] for key in ("patients", "f1", "f1_low", "f1_high")}
                rows.append({"change": kind, "level": level, "method": name, **shown})
        return pd.DataFrame(rows)


def _changed(rng: np.random.Generator, case: Case, kind: str, level: int) -> Case:
    record = Record.load(case.recording)
    signal = record.signal
    if kind == "zeroed":
        signal[:, rng.permutation(signal.shape[1])[:level]] = 0
    else:
        cycles = 50 * np.arange(len(signal))[:, None] / record.fs + rng.random(signal.shape[1])
        noise = (
            2**0.5 * np.sin(2 * np.pi * cycles)
            if kind == "mains"
            else rng.normal(size=signal.shape)
        )
        signal += noise * signal.std(0) * 10 ** (-level / 20)
    return case._replace(recording=record)
