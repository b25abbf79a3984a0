"""Training every model that the verbs use by default, in order, from the data alone."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ecgjax.datasets.corpus import get_corpus
from ecgjax.errors import TrainingError
from ecgjax.inference.model import Model
from ecgjax.pipeline.models import DEFAULT_MODELS, ENCODER, SEQUENCE, get_recipe
from ecgjax.recipes.simulated import SIMULATED
from ecgjax.settings import override
from ecgjax.training import hosts
from ecgjax.training.run import Run
from ecgjax.training.trainer import train

FIRST_ENCODER = "encoder-first"
"""The run in which the encoder learns from ordinary signals, and from which its second starts."""
_SECOND_ENCODER = {"seed": 1, "made_strips": 10000, "hard_strips": 7000, "ludb_weight": 1.6}
_SECOND_ENCODER |= {"epochs": 6, "optimizer.learning_rate": 0.002}

_BRIEF = {"optimizer.kind": "adam", "optimizer.learning_rate": 0.008, "epochs": 2}
QUICK: dict[str, dict[str, Any]] = {
    ENCODER: _BRIEF
    | {"data": [SIMULATED], "simulated_records": 52, "made_strips": 120, "widths": [24, 24, 24]}
    | {"dilations": [2], "window": 1024, "batch_size": 8, "steps_per_epoch": 200},
    SEQUENCE: _BRIEF
    | {
        "data": [SIMULATED],
        "strips": 400,
        "width": 16,
        "members": 2,
        "dilations": [1, 2],
        "steps_per_epoch": 100,
    },
    "electrogram": _BRIEF | {"widths": [8, 8, 8], "simulated_records": 24, "steps_per_epoch": 30},
}
"""Small networks on simulated records: enough to try the whole way, and not to read an ECG by."""
_QUICK_SECOND_ENCODER = {"hard_strips": 40, "epochs": 1, "steps_per_epoch": 50}


def train_weights(
    out: Path, quick: bool, on_epoch: Callable[[str, dict[str, Any]], None]
) -> dict[str, Model]:
    """Write `NAME.npz` for each of `DEFAULT_MODELS`, whose runs go into `out/runs`.

    A run that was stopped goes on, and one that has finished is not repeated.
    """
    recipes = {name: get_recipe(name, **QUICK[name] if quick else {}) for name in DEFAULT_MODELS}
    second = override(recipes[ENCODER], _QUICK_SECOND_ENCODER if quick else _SECOND_ENCODER)
    recipes = {FIRST_ENCODER: recipes[ENCODER]} | recipes | {ENCODER: second}
    for name, recipe in recipes.items():
        if (out / f"{name}.npz").exists() and not Run(out / "runs" / name).exists:
            raise TrainingError(f"{out}: holds a {name}.npz of another run; choose another --out")
        # Now, and not after an hour of training the model before it.
        for data in set(recipe.data) - {SIMULATED}:
            get_corpus(data).survey()
    recipes[SEQUENCE] = replace(recipes[SEQUENCE], encoder=str((out / "runs" / ENCODER).resolve()))

    def trained(name: str, init: Model | None = None) -> Model:
        run, recipe = Run(out / "runs" / name), recipes[name]
        if run.model_file.is_file() and run.stored.recipe() == recipe.resolved():
            return Model.load(run.folder)
        return train(recipe, run.folder, init=init, resume=True, on_epoch=partial(on_epoch, name))

    models = {}
    for name in DEFAULT_MODELS:
        init = trained(FIRST_ENCODER) if name == ENCODER else None
        models[name] = _without_paths(trained(name, init))
        if hosts.is_leader():
            models[name].save(out / f"{name}.npz")
    return models


def _without_paths(model: Model) -> Model:
    """In a set, which may be moved or shipped, a sequence model finds its encoder beside it."""
    if model.design.task != SEQUENCE:
        return model
    stored = replace(model.stored, settings=model.stored.settings | {"encoder": ENCODER})
    return replace(model, design=stored.design(), stored=stored)
