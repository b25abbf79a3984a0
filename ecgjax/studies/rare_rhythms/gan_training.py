"""Training a GAN, and keeping its samples after each epoch."""

from pathlib import Path
from typing import Any

import jax
import numpy as np

from ecgjax.files import StrPath, atomic_path
from ecgjax.inference.model import Model
from ecgjax.tasks.gan.prediction import sample_with
from ecgjax.tasks.gan.recipes.gan import GANRecipe
from ecgjax.tasks.registry import load_model
from ecgjax.training.checkpoints import Position
from ecgjax.training.examples import training_batch
from ecgjax.training.run import Run

_KEPT = 4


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
            np.save(scratch, sample_with(recipe, state.for_use, _KEPT, 0))

    return train(recipe, run.folder, resume=True, on_epoch=keep_samples)
