"""The block generators: what they make, how often they succeed, and what gives them away."""

from functools import cache
from typing import Any

import jax
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecgjax import augment
from ecgjax.datasets import mitdb
from ecgjax.inference.chunking import predict_rows
from ecgjax.metrics.bootstrap import with_intervals
from ecgjax.metrics.matching import match_events
from ecgjax.plots.traces import plot_strips
from ecgjax.record import Record
from ecgjax.studies import neurokit
from ecgjax.studies.rare_rhythms.sources import SIMULATED_RECORDS, OnStrips
from ecgjax.studies.workspace import NEEDS_DATA, Table
from ecgjax.tasks.delineation.prediction import find_waves
from ecgjax.tasks.rare_rhythms.api import BLOCKS
from ecgjax.tasks.rare_rhythms.data.records import FS
from ecgjax.tasks.rare_rhythms.prediction import probabilities
from ecgjax.tasks.rare_rhythms.scoring import class_table
from ecgjax.tasks.registry import get_recipe, plain_delineator

_NAMES = {"mobitz1": "Mobitz I", "mobitz2": "Mobitz II", "avb3": "Third degree"}
_DETECTOR: dict[str, dict[str, Any]] = {
    "quick": {"width": 8, "epochs": 1, "steps_per_epoch": 20, "batch_size": 8},
    "standard": {"width": 16, "epochs": 2, "steps_per_epoch": 300, "batch_size": 32},
    "thesis": {},
}
# In sinus rhythm no RR interval is this much longer than the usual P-P.
_PAUSE = 1.3
# NeuroKit2's threshold follows the last 0.75 s, so in a pause it sinks and a blocked P wave passes
# for a beat. That happens in real block too. This window outlasts a pause.
_LONG_WINDOW_S = 4.0


class GeneratorStudy(OnStrips):
    def blocks(self, style: str) -> Figure:
        """One source, and each block made from it."""
        rows = self.cleanest(self.held_out[self.strips.rhythm[self.held_out] == "SR"])[:4]
        made = {kind: self._made(BLOCKS[kind](fs=FS, style=style), rows) for kind in BLOCKS}  # type: ignore[arg-type]
        shown = int(np.argmax(np.all([own.ok for own in made.values()], 0)))
        strips = [self._strip("Source", *(part[shown] for part in self._sources(rows)))]
        strips += [
            self._strip(f"{_NAMES[kind]}, {style} style", own.signal[shown], own.marks[shown])
            for kind, own in made.items()
        ]
        return self.workspace.figure(f"blocks_{style}", plot_strips(strips), data=self._data)

    def permutation(self) -> Figure:
        rows = np.flatnonzero((self.strips.rhythm == "AFL") & (self.strips.split == "test"))[:1]
        made = self._made(augment.CyclePermutation(fs=FS), rows)
        strips = [
            (title, self.lead_two(signal[0]), None, None)
            for title, signal in (("Flutter", self._sources(rows)[0]), ("Permuted", made.signal))
        ]
        return self.workspace.figure("permutation", plot_strips(strips), data=self._data)

    def conversion(self) -> Table:
        rows = []
        for kind, block in BLOCKS.items():
            ok = self._made(block(fs=FS), self.sinus).ok
            share = with_intervals(
                lambda i, ok=ok: {"converted": ok[i].mean()}, self.strips.patient[self.sinus]
            )
            rows.append({"block": _NAMES[kind], "sources": len(ok), **share})
            if neurokit.is_installed() and not self.quick:
                rows[-1] |= self._as_neurokit_sees(kind, avgwindow=_LONG_WINDOW_S)
                rows[-1]["seen_by_default"] = self._as_neurokit_sees(kind)["pause_or_rate_seen"]
        title = (
            "Sinus records that convert, and what NeuroKit2 finds in those of the test split, "
            f"with `avgwindow={_LONG_WINDOW_S:g}` but for the last column"
        )
        return self.workspace.table("conversion", pd.DataFrame(rows), title, data=self.source)

    def traces_left(self) -> Table:
        settings = _DETECTOR[self.workspace.profile] | {"simulated_records": SIMULATED_RECORDS}
        rows = []
        for style in ("thesis", "natural"):
            for kind in list(BLOCKS)[: 1 if self.quick else None]:
                recipe: Any = get_recipe(
                    "augmentation-detection", data=[self.source], kind=kind, style=style, **settings
                )
                cases = recipe.held_out("test")
                chances = probabilities(self.workspace.trained(recipe), cases.signal)
                scores = class_table(cases, chances[None], recipe.classes, only=["processed"])
                shown = scores.filter(regex="^(patients|auroc)").to_dict("records")[0]
                rows.append({"block": _NAMES[kind], "style": style, **shown})
        title = "Telling processed but unblocked records from untouched ones; 0.5 is chance"
        return self.workspace.table("traces_left", pd.DataFrame(rows), title, data=self._data)

    def blocked_p_waves(self) -> Table | str:
        """The record has no P marks, but a pause of 2:1 block holds two P waves."""
        if self.quick:
            return NEEDS_DATA
        record = mitdb.CORPUS.load(next(e for e in mitdb.CORPUS.entries() if e.name == "231"))
        waves = find_waves(plain_delineator(), record)[0]
        beats, block = record.marks.select("beat").peak, record.marks.select("BII")
        rr = np.diff(beats)
        within = ((beats[:-1, None] > block.onset) & (beats[1:, None] < block.offset)).any(1)
        conducted = np.median(rr[~within])
        kinds = {
            "pauses in block": (within & (rr > _PAUSE * conducted), 2),
            "conducted cycles": (~within & (rr < 1.15 * conducted), 1),
        }
        rows = []
        for lead in record.leads:
            found = np.diff(np.searchsorted(np.sort(waves.select("P", lead=lead).peak), beats))
            rows += [
                {"lead": lead, "cycles": name, "n": chosen.sum(), "p_waves_due": due}
                | {"found_exactly": np.mean(found[chosen] == due)}
                for name, (chosen, due) in kinds.items()
            ]
        data = "mitdb 231, one training patient, none of whose blocked P waves is marked"
        title = "P waves that the shipped delineator finds between two beats"
        return self.workspace.table("blocked_p_waves", pd.DataFrame(rows), title, data=data)

    @property
    def _data(self) -> str:
        return f"{self.source}, test split"

    def _sources(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.strips.raw[rows], np.stack([self.strips.marks(int(row)) for row in rows])

    def _made(self, generator: Any, rows: np.ndarray) -> augment.Generated:
        return predict_rows(lambda own: _batched(generator)(own, *self._sources(own)), rows, 16)

    def _strip(self, title: str, signal: Any, marks: Any) -> tuple:
        return title, self.lead_two(signal), augment.as_segments(marks), None

    def _as_neurokit_sees(self, kind: str, **options: float) -> dict[str, float]:
        made = self._made(BLOCKS[kind](fs=FS), self.held_out)
        seen, sums = [], np.zeros(2)
        for signal, marks in zip(made.signal[made.ok], made.marks[made.ok], strict=True):
            waves = augment.as_segments(marks)
            found = neurokit.neurokit_beats(Record(signal[:, 0], FS), **options)
            # It does not look at the first 0.3 s, nor at a complex that the end cuts.
            due = waves.select("QRS").peak
            due, found = (times[(times > 0.35) & (times < 9.85)] for times in (due, found))
            sums += 2 * len(match_events(due, found, 0.1).errors), len(due) + len(found)
            rr, pp = np.diff(found), np.median(np.diff(waves.select("P").peak))
            if kind == "avb3":
                seen.append(len(rr) > 0 and 39 <= 60 / np.median(rr) <= 61)
            else:
                seen.append(rr.max(initial=0) > _PAUSE * pp)
        shares = {"beat_f1": sums[0] / sums[1], "pause_or_rate_seen": float(np.mean(seen))}
        return {"checked": len(seen), **shares}


@cache
def _batched(generator: Any) -> Any:
    return jax.jit(jax.vmap(lambda seed, *source: generator(jax.random.key(seed), *source)))
