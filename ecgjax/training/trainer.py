"""The one training loop."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NoReturn

import jax
import numpy as np

from ecgjax.datasets.usage import noting
from ecgjax.errors import TrainingError
from ecgjax.files import StrPath
from ecgjax.inference.model import Model
from ecgjax.inference.patients import Patients
from ecgjax.progress import progress_bar
from ecgjax.training import checkpoints, hosts
from ecgjax.training.checkpoints import Position
from ecgjax.training.examples import Example, TrainingData
from ecgjax.training.loading import WAITING, Batches, Loader
from ecgjax.training.locking import locked
from ecgjax.training.recipe import Mean, Recipe
from ecgjax.training.run import DESCRIPTION_FILE, Run
from ecgjax.training.steps import Sums, Variables, first_variables, forget_if_own, shared_steps

# Reading a loss makes the host wait for the device, so it is done only now and then.
_STEPS_BETWEEN_CHECKS = 20


def train(
    recipe: Recipe,
    out: StrPath,
    *,
    init: Model | None = None,
    resume: bool = False,
    devices: Sequence[jax.Device] | None = None,
    on_epoch: Callable[[dict[str, float]], None] | None = None,
    workers: int | None = None,
) -> Model:
    """Train into the folder `out`, and return the model that did best on validation data.

    `init` gives the first weights. `resume` goes on from the folder's last checkpoint, if it has
    one, and ends with the same weights as a run that was never stopped. `on_epoch` gets each row
    of the metrics log. After `hosts.join`, every process calls this, with a folder that all share.
    A folder in which another run is training is refused.

    `workers` has no effect, since one thread loads the batches. Release 0.2's programs pass it.
    """
    run = Run(out)
    recipe = (run.continued(recipe) if resume else recipe).resolved()
    forget_if_own(recipe)
    with locked(run.folder, DESCRIPTION_FILE):
        run.claim(recipe, resume)
        hosts.wait_for_all("claimed")
        return _train(recipe, run, init, tuple(devices or jax.devices()), on_epoch)


def _train(
    recipe: Recipe,
    run: Run,
    init: Model | None,
    devices: tuple[Any, ...],
    on_epoch: Callable[[dict[str, Any]], None] | None,
) -> Model:
    data, patients = _data_and_patients(recipe)
    if not data.train.size or not data.val.size:
        raise TrainingError("the train or the val split is empty; add records of more patients")
    per_epoch = recipe.steps_per_epoch or math.ceil(data.train.size / recipe.batch_size)
    steps = shared_steps(recipe.program(), per_epoch, devices)
    batches = Batches(data.train, data.val, recipe.seed, recipe.batch_size, steps.places)

    best = _first_variables(recipe, batches.load("train", 0), init)
    state = steps.initial_state(best, recipe.seed)
    origin = init.digest if init else None
    hosts.by_leader(lambda: run.begin(recipe, data.sources, init))
    epoch, done = position = checkpoints.latest(run.checkpoints)
    sums: list[Sums] = []
    if epoch or done:
        (state, best), notes = checkpoints.restore(run.checkpoints, position, (state, best))
        sums += [{name: Mean(*pair) for name, pair in notes.items()}] if notes else []
    elif run.description["init"] != origin:
        raise TrainingError(
            f"{run.folder}: stopped before its first checkpoint; give the same --init again"
        )
    # The log is written before the checkpoint, so it may be an epoch ahead, and never behind.
    history = _logged(run)[:epoch]
    if len(history) < epoch:
        raise TrainingError(
            f"{run.folder}: metrics.csv is missing or cut; start a new run with --init"
        )

    bar = progress_bar(recipe.name, recipe.epochs * per_epoch, show=hosts.is_leader())
    loader = Loader(batches.load, batches.order(position, recipe.epochs, per_epoch))
    with bar as update, hosts.termination() as is_due, loader:
        while epoch < recipe.epochs and (pace := recipe.pace(history)):
            started, first = time.perf_counter(), epoch * per_epoch
            for step in range(first + done, first + per_epoch):
                state, step_sums = steps.train(state, loader.take(sums[-1:]), pace)
                sums.append(step_sums)
                if is_due():
                    _require_finite(state, run, epoch)
                    _stop(run, Position(epoch, step + 1 - first), (state, best), sums)
                if step % _STEPS_BETWEEN_CHECKS == 0:
                    loss = _means(sums[-1:])["loss"]
                    _require_finite(loss, run, epoch)
                    update(step + 1, f"epoch {epoch + 1}, loss {loss:.4f}")

            val_sums: list[Sums] = []
            for _ in batches.val_starts:
                val_sums += steps.evaluate(state.for_use, *loader.take(sums[-1:] + val_sums[-1:]))
            val = _means(val_sums)
            trained = _means(sums)
            _require_finite((trained["loss"], val[recipe.monitor], state), run, epoch)
            epoch, done, sums = epoch + 1, 0, []
            row: dict[str, Any] = {"epoch": epoch, "step": epoch * per_epoch}
            row |= {f"train_{name}": value for name, value in trained.items()}
            row |= {f"val_{name}": value for name, value in val.items()}
            seconds = time.perf_counter() - started
            waiting = hosts.largest(loader.waited() / seconds)
            history.append(row | {"seconds": round(seconds, 2), WAITING: round(waiting, 3)})
            if recipe.epochs_since_best(history) == 0:
                best = state.for_use
            hosts.by_leader(partial(_save_epoch, run, history, (state, best)))
            if on_epoch:
                on_epoch(history[-1])
    return _export(recipe, best, data, patients | run.init_patients, run, history)


def _data_and_patients(recipe: Recipe) -> tuple[TrainingData, Patients]:
    with noting() as usage:
        data = recipe.load_data()
    frozen = recipe.frozen_models()
    has_unnamed_weights = bool(data.frozen) and not frozen
    patients = Patients(usage.people("train"), usage.people("val"), not has_unnamed_weights)
    for model in frozen:
        patients |= model.patients
    return data, patients


def _logged(run: Run) -> list[dict[str, Any]]:
    """The rows of the log. Those that version 0.1 wrote have no share of waiting."""
    return [
        {name: value for name, value in row.items() if name != WAITING or math.isfinite(value)}
        for row in run.history().to_dict("records")
    ]


def _save_epoch(run: Run, history: list[dict[str, Any]], arrays: Any) -> None:
    run.log(history)
    checkpoints.save(run.checkpoints, Position(len(history)), arrays)


def _stop(run: Run, position: Position, arrays: Any, sums: list[Sums]) -> NoReturn:
    hosts.by_leader(lambda: checkpoints.save(run.checkpoints, position, arrays, _totals(sums)))
    raise TrainingError(
        f"{run.folder}: told to stop (SIGTERM) in epoch {position.epoch + 1}; "
        "a checkpoint is saved, so go on with --resume"
    )


def _first_variables(recipe: Recipe, batch: Example, init: Model | None) -> Variables:
    """Random, or `init`'s wherever the shapes agree: a new set of classes gets a new last layer."""
    fresh = first_variables(recipe.program(), recipe.seed, batch)
    if init is None:
        return fresh
    # What `init` held frozen is the start of a part of that name that now trains.
    given = dict(jax.tree.leaves_with_path({"params": init.variables.get("frozen", {})}))
    given |= dict(jax.tree.leaves_with_path(init.variables))
    fitting = {
        path: given[path]
        for path, leaf in jax.tree.leaves_with_path(fresh)
        if path in given and given[path].shape == leaf.shape
    }
    if 2 * sum(x.size for x in fitting.values()) < sum(x.size for x in jax.tree.leaves(fresh)):
        raise TrainingError(
            f"the weights given with --init ({init.recipe.name}) do not fit this network; "
            "use the same recipe and sizes"
        )
    return jax.tree.map_with_path(fitting.get, fresh)


def _totals(sums: list[Sums]) -> dict[str, list[float]]:
    totals = jax.tree.map(lambda *xs: float(np.sum(xs, dtype=float)), *jax.device_get(sums))
    return {name: list(pair) for name, pair in totals.items()}


def _means(sums: list[Sums]) -> dict[str, float]:
    return {name: total / max(weight, 1e-9) for name, (total, weight) in _totals(sums).items()}


def _require_finite(values: Any, run: Run, finished_epochs: int) -> None:
    if all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(values)):
        return
    kept = (
        f"the checkpoint of epoch {finished_epochs} is kept" if finished_epochs else "no checkpoint"
    )
    raise TrainingError(
        f"{run.folder}: the loss became NaN or infinite in epoch {finished_epochs + 1} ({kept}); "
        "lower optimizer.learning_rate, or look for broken values in the data"
    )


def _export(
    recipe: Recipe,
    best: Variables,
    data: TrainingData,
    patients: Patients,
    run: Run,
    history: list[dict[str, Any]],
) -> Model:
    provenance = {"data": data.sources, "init": run.description["init"], "history": history}
    provenance["patients"] = patients.to_json()
    provenance["commit"] = run.description.get("commit")
    variables = best | ({"frozen": data.frozen} if data.frozen else {})
    model = Model(recipe, jax.device_get(variables), {}, provenance)
    model = Model(recipe, model.variables, recipe.describe(model, data), provenance)
    hosts.by_leader(lambda: model.save(run.model_file))
    return model
