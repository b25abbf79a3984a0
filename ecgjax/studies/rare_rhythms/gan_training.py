"""Drawing samples from a GAN, also while it trains."""

from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np

from ecgjax.files import StrPath, atomic_path
from ecgjax.inference.chunking import predict_rows
from ecgjax.inference.model import Model
from ecgjax.tasks.gan.data.records import unscaled
from ecgjax.tasks.gan.recipes.gan import GANRecipe
from ecgjax.tasks.registry import load_model, model_for
from ecgjax.training.checkpoints import Position
from ecgjax.training.examples import training_batch
from ecgjax.training.run import Run

_KEPT = 4


def sample(model: Model | StrPath, count: int, seed: int = 0) -> np.ndarray:
    """`(count, time)` at the recipe's `fs`, within [-1, 1]."""
    model = model_for("gan", model)
    return _sample(model.recipe, model.on_device, count, seed)


def train_with_samples(recipe: GANRecipe, out: StrPath) -> tuple[Model, dict[int, np.ndarray]]:
    """Train, resume or load a run, and give samples from the same noise after each epoch."""
    run, folder = Run(out), Path(out) / "samples"
    if run.model_file.is_file():
        run.claim(recipe, resume=True)
        model = load_model(run.folder)
    else:
        model = _train(recipe, run, folder)
    files = sorted(folder.glob("*.npy"), key=lambda file: int(file.stem))
    return model, {int(file.stem): np.load(file, allow_pickle=False) for file in files}


def _train(recipe: GANRecipe, run: Run, folder: Path) -> Model:
    from ecgjax.training import checkpoints
    from ecgjax.training.steps import Steps
    from ecgjax.training.trainer import train

    def first_state(batch: Any) -> Any:
        variables = recipe.initialize(jax.random.key(0), batch)
        return Steps(recipe, 1, jax.local_devices()).initial_state(variables, 0), variables

    shapes = jax.eval_shape(first_state, training_batch(recipe.load_data().train, 0, 0, 1))
    like = jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes)

    def keep_samples(row: dict[str, Any]) -> None:
        (state, _), _ = checkpoints.restore(run.checkpoints, Position(row["epoch"]), like)
        with atomic_path(folder / f"{row['epoch']}.npy") as scratch:
            np.save(scratch, _sample(recipe, state.for_use, _KEPT, 0))

    return train(recipe, run.folder, resume=True, on_epoch=keep_samples)


def _sample(recipe: GANRecipe, variables: Any, count: int, seed: int) -> np.ndarray:
    noise = np.random.default_rng(seed).standard_normal((count, recipe.length), np.float32)
    return unscaled(predict_rows(partial(_generate, recipe, variables), noise, 32), recipe.scaling)


@jax.jit(static_argnums=0)
def _generate(recipe: GANRecipe, variables: Any, noise: jax.Array) -> Any:
    return recipe.network().apply(variables, noise)
