"""`ecgjax train`, `evaluate` and `recipes`."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

from ecgjax.cli.common import Assignments, Modules, show_table
from ecgjax.inference.modules import import_modules


def train(
    recipe: Annotated[str, typer.Argument(help="A name from `ecgjax recipes`.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run's folder; runs/RECIPE by default.")
    ] = None,
    assignments: Assignments = None,
    init: Annotated[
        str | None,
        typer.Option(
            metavar="RUN", help="Start from a run's weights, or a shipped model's by name."
        ),
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the last checkpoint.")
    ] = False,
    distributed: Annotated[
        bool, typer.Option("--distributed", help="Join the other processes of a Slurm or TPU job.")
    ] = False,
    coordinator: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Join by hand: process 0's address.")
    ] = None,
    processes: Annotated[int | None, typer.Option(min=1, help="How many there are.")] = None,
    process_id: Annotated[int | None, typer.Option(min=0, help="This one's number.")] = None,
    workers: Annotated[
        int | None,
        typer.Option(min=0, help="Has no effect: one thread loads the batches."),
    ] = None,
    modules: Modules = None,
) -> None:
    """Train a recipe on all devices, of this host or of several."""
    from ecgjax.training import hosts

    if distributed or (coordinator, processes, process_id) != (None, None, None):
        hosts.join(coordinator, processes, process_id)

    from ecgjax.pipeline.models import get_recipe, load_model
    from ecgjax.settings import override, parse_assignments
    from ecgjax.training import trainer
    from ecgjax.training.run import Run

    import_modules(modules)
    run = Run(out or Path("runs", recipe))
    is_resumed = resume and run.exists and run.description["recipe"] == recipe
    base = run.stored.recipe() if is_resumed else get_recipe(recipe)
    chosen = override(base, parse_assignments(assignments or []))

    def show(row: dict[str, Any]) -> None:
        if hosts.is_leader():
            typer.echo("  ".join(f"{key} {value:.5g}" for key, value in row.items()))

    start = load_model(init) if init else None
    model = trainer.train(chosen, run.folder, init=start, resume=resume, on_epoch=show)
    if hosts.is_leader():
        typer.echo(f"{model} is in {run.model_file}")


def evaluate(
    run: Annotated[
        str, typer.Argument(help="A run's folder, a model file, or a shipped model's name.")
    ],
    split: Annotated[
        str, typer.Option(help="val for choosing, test for the final figure.")
    ] = "test",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the tables go; RUN/scores by default.")
    ] = None,
    modules: Modules = None,
) -> None:
    """Score a model on the data sets that it was trained for."""
    from ecgjax.datasets.corpus import check_split
    from ecgjax.files import write_csv
    from ecgjax.pipeline.models import load_model

    import_modules(modules)
    check_split(split)
    model = load_model(run)
    if not model.patients.is_complete:
        typer.echo(
            f"note: {run} has no full list of the patients that it learnt from, "
            "so scoring it on some of them may go unnoticed",
            err=True,
        )
    if out is None and Path(run).is_dir():
        out = Path(run, "scores")
    for name, table in model.recipe.evaluate(model, split).items():
        show_table(name, table)
        if out:
            write_csv(out / f"{name}.{split}.csv", table)


def recipes(
    name: Annotated[str | None, typer.Argument(help="Show this one's fields.")] = None,
    modules: Modules = None,
) -> None:
    """List the recipes, or describe one."""
    from ecgjax.inference.catalog import built_in_recipes, own_recipes
    from ecgjax.pipeline import models as registry
    from ecgjax.settings import flattened, to_json

    import_modules(modules)
    if name is None:
        for known, kind in sorted((own_recipes() | built_in_recipes()).items()):
            typer.echo(f"{known:32}{(inspect.getdoc(kind) or ' ').splitlines()[0]}")
        return
    recipe = registry.get_recipe(name)
    typer.echo(f"{inspect.getdoc(recipe)}\n")
    for key, value in flattened(to_json(recipe)).items():
        typer.echo(f"{key}={','.join(map(str, value)) if isinstance(value, list) else value}")
