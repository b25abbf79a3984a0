"""A classifier's scores on the strips of held-out patients."""

import pandas as pd

from ecgjax.inference.model import Model
from ecgjax.tasks.rare_rhythms.prediction import probabilities
from ecgjax.tasks.rare_rhythms.scoring import class_table


def evaluate(model: Model, split: str) -> dict[str, pd.DataFrame]:
    recipe = model.recipe
    cases = recipe.held_out(split)
    table = class_table(cases, probabilities(model, cases.signal)[None], recipe.classes)
    return {"classes": table.assign(data=f"{', '.join(recipe.data)}, {split}")}
