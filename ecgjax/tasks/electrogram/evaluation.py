"""Any method's scores on marked electrograms."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from ecgjax.errors import DataError
from ecgjax.inference.model import Model
from ecgjax.metrics.bootstrap import with_intervals
from ecgjax.record import Recording
from ecgjax.segments import Segments
from ecgjax.tasks.electrogram.data.records import SIMULATED, Case, simulated_cases
from ecgjax.tasks.electrogram.prediction import find_activity
from ecgjax.tasks.electrogram.scoring import count_errors, scores

Method = Callable[[Recording], Segments]
_WITH_LIMITS = ("f1", "onset_rmse_ms", "offset_rmse_ms", "count_error_percent")


def evaluate(model: Model, split: str) -> dict[str, pd.DataFrame]:
    recipe = model.recipe
    sets = {", ".join(recipe.data): recipe.cases(split)[0]}
    if SIMULATED in recipe.data and split != "train":
        sets["simulated, unusual settings"] = simulated_cases(
            f"unusual {split}", 240, recipe.fs, False
        )
    if not all(sets.values()):
        raise DataError(f"the {split} split has no marked record; add records of more patients")
    tables = [
        by_group(cases, counted(partial(find_activity, model), cases)).assign(data=data)
        for data, cases in sets.items()
    ]
    return {"activations": pd.concat(tables, ignore_index=True)}


def counted(method: Method, cases: Sequence[Case]) -> np.ndarray:
    """A row of counts for each case."""
    return np.array([count_errors(case, method(case.recording)) for case in cases])


def summary(cases: Sequence[Case], counts: np.ndarray, resamples: int = 1000) -> dict[str, float]:
    patients = [case.patient for case in cases]
    limited = with_intervals(lambda i: scores(counts[i].sum(0)), patients, _WITH_LIMITS, resamples)
    return {"patients": len(set(patients)), "segments": int(counts[:, 5].sum()), **limited}


def by_group(cases: Sequence[Case], counts: np.ndarray) -> pd.DataFrame:
    """All records; those without fibrillation, whose long episodes flatter F1; and each rhythm."""
    groups = np.array([case.group for case in cases])
    is_single = np.array([not len(case.marks.select("fibrillation")) for case in cases])
    chosen = {"all": groups != "", "without fibrillation": is_single}
    chosen |= {
        name: groups == name for name in dict.fromkeys(groups.tolist()) if len(set(groups)) > 1
    }
    return pd.DataFrame(
        {"records": name}
        | summary([cases[n] for n in np.flatnonzero(rows).tolist()], counts[rows], 300)
        for name, rows in chosen.items()
        if rows.any()
    )
