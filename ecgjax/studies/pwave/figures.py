"""The labels, the models' outputs and their embeddings."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ecgjax.plots.electrograms import plot_electrogram
from ecgjax.plots.embeddings import plot_embeddings
from ecgjax.plots.learning import plot_learning
from ecgjax.plots.signals import plot_grid
from ecgjax.plots.style import ATRIAL_COLOURS, WAVE_COLOURS
from ecgjax.plots.traces import P_COLOUR, plot_strips
from ecgjax.record import Record
from ecgjax.segments import Segments
from ecgjax.simulate import simulate_ecg, simulate_electrogram
from ecgjax.studies.electrogram import real
from ecgjax.studies.pwave.variants import SHIPPED, Variants
from ecgjax.tasks.electrogram.api import atrial
from ecgjax.tasks.pwave import scoring
from ecgjax.tasks.pwave.api import pwaves
from ecgjax.tasks.pwave.data.cases import Case
from ecgjax.tasks.pwave.prediction import chances_of, embeddings_of
from ecgjax.tasks.pwave.preprocessing import FS, LEADS, EightLeads

_SHOWN_S = 4.0
_KINDS = {"background": "#bbb", "QRS": WAVE_COLOURS["QRS"], "T": WAVE_COLOURS["T"]}
_KINDS |= {"visible P": WAVE_COLOURS["P"], "hidden P": "#cc3311"}


class PWaveFigures:
    def __init__(self, variants: Variants) -> None:
        self._variants, self._figure = variants, variants.workspace.figure
        self._hiding = variants.data[-2:][0]

    def labels(self) -> Figure:
        strips = []
        for data in self._variants.data:
            case = max(
                self._variants.cases(data)[:12],
                key=lambda c: c.is_hidden(c.truth.middle).sum() + (len(c.truth) > 0),
            )
            strips.append((f"{data}, {case.group}", _lead_two(case), case.weak, case.truth))
        figure = plot_strips(strips, P_COLOUR)
        figure.axes[-1].set_xlabel(
            "Time (s). Shading is the weak label, bars are the whole P wave."
        )
        return self._figure("labels", figure, data="test splits")

    def learning_curves(self) -> Figure:
        models = {name: own[0] for name, own in self._variants.models.items()}
        figure = plot_learning(models | {SHIPPED: self._variants.shipped}, "bag_error")
        return self._figure("learning_curves", figure, data="train and val splits, first seed")

    def outputs(self) -> Figure:
        """The thesis's four rhythms: lead II, the true P waves, and each variant's probability."""
        scenes = {
            "premature beats": "atrial_ectopy",
            "AF": "fibrillation",
            "re-entrant tachycardia": "avrt",
        }
        records = {
            title: simulate_electrogram(3, rhythm=scene, seconds=8, fs=1000)
            for title, scene in scenes.items()
        }
        records["first-degree block"] = simulate_ecg(3, rhythm="avb1")
        models = {name: own[0] for name, own in list(self._variants.models.items())[:3]} | {
            SHIPPED: self._variants.shipped
        }
        times, columns = np.arange(_SHOWN_S * FS) / FS, {}
        for title, record in records.items():
            true = record.marks.select("P")
            signals: dict[str, Any] = {
                "II": Record.load(record, 0, _SHOWN_S).select(["II"]).signal[:, 0]
            }
            signals["P waves"] = (
                (times[:, None] > true.onset) & (times[:, None] < true.offset)
            ).any(1)
            columns[title] = signals | {
                n: chances_of(m, EightLeads(record))[: len(times)] for n, m in models.items()
            }
        figure = plot_grid(columns, _SHOWN_S)
        for ax in figure.axes[len(columns) :]:
            ax.set_ylim(-0.05, 1.05)
        return self._figure("outputs", figure, data="simulated")

    def examples(self) -> Figure:
        """The three worst records, and two middling ones."""
        cases = [case for case in self._variants.cases(self._hiding) if len(case.truth)]
        find = self._variants.methods[SHIPPED][0]
        sums = scoring.counted(find, cases).sum(1)
        f1 = (sums[:, 1] + sums[:, 3]) / (sums[:, 0] + sums[:, 2])
        strips = [
            (
                f"{cases[n].group}, F1 {f1[n]:.2f}",
                _lead_two(cases[n]),
                find(cases[n].recording),
                cases[n].truth,
            )
            for n in np.argsort(f1)[[0, 1, 2, len(f1) // 3, len(f1) // 2]]
        ]
        return self._figure(
            "examples",
            plot_strips(strips, P_COLOUR),
            data=f"{self._hiding}, test split; the shipped model",
        )

    def embeddings(self) -> Figure:
        cases, trained = self._variants.cases(self._hiding)[::3], self._variants.models
        models = {name: trained[name][0] for name in ("MIL", "SIM") if name in trained} | {
            SHIPPED: self._variants.shipped
        }
        found = {
            name: [embeddings_of(model, c.recording) for c in cases]
            for name, model in models.items()
        }
        labels = np.concatenate(
            [_kinds(case, times) for case, (times, _) in zip(cases, found[SHIPPED], strict=True)]
        )
        rng, most = np.random.default_rng(0), 30 if self._variants.quick else 150
        rows = np.concatenate(
            [rng.permutation(np.flatnonzero(labels == kind))[:most] for kind in _KINDS]
        )
        panels = {
            name: np.concatenate([vectors for _, vectors in own])[rows]
            for name, own in found.items()
        }
        return self._figure(
            "embeddings",
            plot_embeddings(panels, labels[rows], _KINDS),
            data=f"{self._hiding}, test split",
        )

    def real_avnrt(self) -> Figure | str:
        if not (record := real.real_records(self._variants.workspace.profile).get(real.AVNRT)):
            return real.MISSING
        found, beats = pwaves(record, model=self._variants.shipped).waves, atrial(record).segments
        title = f"{len(found)} P waves from the surface leads; {len(beats)} model-labelled CS beats"
        figure = plot_electrogram(
            record,
            found,
            Segments("P", beats.onset, beats.offset),
            title=title,
            colours={"P": ATRIAL_COLOURS["beat"]},
        )
        return self._figure("avnrt", figure, data=real.CREDITS[real.AVNRT])


def _lead_two(case: Case) -> Record:
    return Record.load(case.recording, 0, 8).select([LEADS[1]])


def _kinds(case: Case, times: np.ndarray) -> np.ndarray:
    def within(marks: Segments) -> Any:
        return ((times[:, None] >= marks.onset) & (times[:, None] <= marks.offset)).any(1)

    is_hidden = case.is_hidden(case.truth.middle)
    choices = [within(case.weak[is_hidden]), within(case.weak[~is_hidden]), within(case.truth)]
    choices += [within(case.ventricles.select(wave)) for wave in ("QRS", "T")]
    return np.select(choices, ["hidden P", "visible P", "", "QRS", "T"], "background")
