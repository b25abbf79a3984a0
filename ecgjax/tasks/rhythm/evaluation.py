"""A classifier's scores on whole data sets."""

from collections.abc import Sequence

import pandas as pd

from ecgjax.errors import DataError
from ecgjax.inference.model import Model
from ecgjax.tasks.rhythm.api import classify
from ecgjax.tasks.rhythm.data.labels import class_of
from ecgjax.tasks.rhythm.data.records import Case
from ecgjax.tasks.rhythm.scoring import af_table, class_table, confusion, label_table, summary_table


def evaluate(model: Model, split: str) -> dict[str, pd.DataFrame]:
    recipe, tables = model.recipe, {}
    main = recipe.data[0]
    judged = judge_split(model, main, "fold" if recipe.folds and split == "val" else split)
    if recipe.several_labels:
        return {"labels": label_table(judged, model).assign(data=main)}
    tables["summary"] = summary_table(judged, recipe.classes).assign(data=main)
    tables["classes"] = class_table(judged, recipe.classes).assign(data=main)
    tables["confusion"] = (
        confusion(judged, recipe.classes).reset_index(names="true").assign(data=main)
    )
    if "cinc2017" in recipe.data:
        tables["af"] = af_table(judge_split(model, "cinc2017", split)).assign(data="cinc2017")
    return tables


def judge_split(model: Model, data: str, split: str) -> pd.DataFrame:
    cases = [
        case
        for case in model.recipe.cases(data, model.recipe.chunking().fs)[0]
        if case.split == split
    ]
    if not cases:
        raise DataError(f"{data}: the {split} split is empty; add records of more patients")
    return judge(model, cases)


def judge(model: Model, cases: Sequence[Case]) -> pd.DataFrame:
    """A row per case: what `ecgjax classify` writes, with its patient, labels and `truth`."""
    rows = []
    for case in cases:
        result = classify(case.recording, model=model)
        known = {
            "patient": case.patient,
            "labels": case.labels,
            "truth": class_of(case.labels, model.recipe.classes),
        }
        chances = {f"p_{name}": value for name, value in result.probabilities.items()}
        rows.append({"record": case.recording.name, "label": result.label, **chances, **known})
    return pd.DataFrame(rows)
