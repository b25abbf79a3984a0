"""How well each method finds P waves, and whether it finds those that are not there."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from ecgjax.datasets.cache import prepare
from ecgjax.datasets.corpus import get_corpus
from ecgjax.datasets.diagnoses import rhythm_of
from ecgjax.dsp.resampling import Resampled
from ecgjax.metrics.bootstrap import with_intervals
from ecgjax.record import Record
from ecgjax.segments import Segments
from ecgjax.studies.pwave.variants import SHIPPED, Variants
from ecgjax.studies.workspace import NEEDS_DATA, Table
from ecgjax.tasks.pwave import evaluation, scoring
from ecgjax.tasks.pwave.data.cases import Case
from ecgjax.tasks.pwave.data.records import LUDB, RECOMPOSED
from ecgjax.tasks.pwave.preprocessing import FS, LEADS, EightLeads
from ecgjax.tasks.pwave.scoring import summary

_PUBLISHED = pd.DataFrame(
    [
        ("MIL", "all rhythms", 0.801, 0.60, 0.62),
        ("3MIL", "all rhythms", 0.811, 0.63, 0.69),
        ("SIM", "all rhythms", 0.819, 0.72, 0.82),
        ("SIM", "sinus", np.nan, 0.88, 0.86),
    ],
    columns=["method", "records", "bag_f1", "se", "ppv"],
)
_FEWER_LEADS = (LEADS, ("I", "II"), ("II", "V1"), ("II",), ("V5",))


class PWaveTables:
    def __init__(self, variants: Variants) -> None:
        self._variants, self._table = variants, variants.workspace.table

    def validation(self) -> Table:
        """What the shipped variant was chosen by."""
        variants, rows = self._variants, []
        for name, models in variants.models.items():
            bags = [
                1 - min(row["val_bag_error"] for row in m.provenance["history"]) for m in models
            ]
            rows.append(
                {
                    "method": name,
                    "bag_f1": np.mean(bags),
                    "worst_seed": min(bags),
                    "best_seed": max(bags),
                }
            )
            for data in variants.data:
                cases = variants.cases(data, "val")
                rows[-1][f"peak_f1_{data}"] = summary(cases, self._counted(name, cases))["f1"]
        title = f"Means of {variants.seeds} seeds. The supervised model's bags are of whole marks"
        return self._table("validation", pd.DataFrame(rows), title, data="val splits")

    def peaks(self) -> Table:
        rows = [
            {"data": data, "waves": waves, "method": name}
            | summary(self._variants.cases(data), counts[name], waves)
            for data, counts in self._counts.items()
            for waves in (["all"] if data == LUDB else ["visible", "hidden"])
            for name in counts
        ]
        title = "P peaks within 60 ms; 95 % intervals over patients and seeds"
        return self._table("peaks", pd.DataFrame(rows), title, data="test splits")

    def against_mil(self) -> Table | str:
        if self._variants.quick:
            return NEEDS_DATA
        rows = [
            {"data": data, "method": name}
            | scoring.gain(self._variants.cases(data), counts[name], counts["MIL"])
            for data, counts in self._counts.items()
            for name in list(self._variants.models)[1:]
        ]
        title = "Peak F1 less that of MIL; 95 % intervals over patients and seeds"
        return self._table("against_mil", pd.DataFrame(rows), title, data="test splits")

    def published(self) -> Table:
        return self._table(
            "published",
            _PUBLISHED,
            "Published by Hejč (2023), not measured here",
            data="private patients",
        )

    def by_rhythm(self) -> Table:
        rows = []
        for data, counts in self._counts.items():
            groups = np.array([case.group for case in self._variants.cases(data)])
            for group in dict.fromkeys(groups.tolist()):
                sums = {
                    name: own[:, groups == group].sum((1, 2)).mean(0)
                    for name, own in counts.items()
                }
                if waves := int(sums[SHIPPED][0]):
                    f1 = {name: (own[1] + own[3]) / (own[0] + own[2]) for name, own in sums.items()}
                    rows.append(
                        {
                            "data": data,
                            "rhythm": group,
                            "records": (groups == group).sum(),
                            "n": waves,
                            **f1,
                        }
                    )
        return self._table("rhythms", pd.DataFrame(rows), "Peak F1 by rhythm", data="test splits")

    def in_fibrillation(self) -> Table | str:
        if self._variants.quick:
            return NEEDS_DATA
        chapman = [
            r
            for r in prepare(get_corpus("chapman"), FS).split("test")
            if rhythm_of(r.entry.labels) == "AF"
        ]
        nothing = Segments()
        sets = {
            "ludb, AF or flutter": [
                c for c in self._variants.cases(LUDB) if c.group.startswith("AF")
            ],
            "chapman, AF": [
                Case(
                    Record.load(Resampled(EightLeads(r), FS)),
                    nothing,
                    nothing,
                    nothing,
                    (0, 10),
                    r.entry.patient,
                    "",
                ).with_templates(False)
                for r in chapman[:200]
            ],
        }
        rows = []
        for data, cases in sets.items():
            minutes = np.array([np.ptp(case.known) / 60 for case in cases])
            for name in self._variants.methods if cases else ():
                counts = self._counted(name, cases).sum(2).mean(0)
                false = counts[:, 2] - counts[:, 3]
                rate = with_intervals(
                    lambda i, f=false, m=minutes: {"false_per_minute": f[i].sum() / m[i].sum()},
                    [c.patient for c in cases],
                )
                rows.append({"data": data, "method": name, "patients": len(cases), **rate})
        return self._table(
            "fibrillation",
            pd.DataFrame(rows),
            "P waves reported where there are none",
            data="test splits",
        )

    def shortcuts(self) -> Table:
        data = self._variants.data[0]
        cases = [case for case in self._variants.cases(data) if len(case.truth)]
        backward, blank = (
            [change(c).with_templates(False) for c in cases]
            for change in (evaluation.reversed_in_time, evaluation.erased)
        )
        rows = []
        for name in self._variants.methods:
            played, erased = (
                summary(backward, self._counted(name, backward), "visible"),
                summary(blank, self._counted(name, blank), "visible"),
            )
            row = {"method": name, "patients": len(cases), "n": erased["n"]}
            row |= {
                f"reversed_{key}": value for key, value in played.items() if key[:2] in ("se", "pp")
            }
            rows.append(
                row
                | {
                    f"erased_still_found{key[2:]}": v
                    for key, v in erased.items()
                    if key[:2] == "se"
                }
            )
        title = "Played backward, and with each P wave replaced by a straight line"
        return self._table("shortcuts", pd.DataFrame(rows), title, data=f"{data}, test split")

    def fewer_leads(self) -> Table | str:
        if self._variants.quick:
            return NEEDS_DATA
        rows = []
        for data, waves in ((LUDB, "all"), (RECOMPOSED, "hidden")):
            for leads in _FEWER_LEADS:
                cases = [
                    c._replace(recording=EightLeads(c.eight_leads().select(leads)))
                    for c in self._variants.cases(data)
                ]
                row = {"data": data, "waves": waves, "leads": " ".join(leads)}
                rows.append(row | summary(cases, self._counted(SHIPPED, cases), waves))
        return self._table(
            "fewer_leads", pd.DataFrame(rows), "The shipped model", data="test splits"
        )

    def _counted(self, name: str, cases: Sequence[Case]) -> np.ndarray:
        return np.array([scoring.counted(seed, cases) for seed in self._variants.methods[name]])

    @cached_property
    def _counts(self) -> dict[str, dict[str, np.ndarray]]:
        variants = self._variants
        return {
            data: {name: self._counted(name, variants.cases(data)) for name in variants.methods}
            for data in variants.data
        }
