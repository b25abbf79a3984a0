"""`ecgjax tune`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ecgjax.cli.common import Assignments, Modules, show_table
from ecgjax.inference.modules import import_modules


def tune(
    recipe: Annotated[str, typer.Argument(help="A name from `ecgjax recipes`.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The study's folder; runs/RECIPE-search by default."),
    ] = None,
    trials: Annotated[int, typer.Option(min=1, help="In all, counting those already done.")] = 20,
    search: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=RANGE",
            help="LOW..HIGH, LOW..HIGH:log or A|B, in place of the recipe's own.",
        ),
    ] = None,
    repeats: Annotated[
        int, typer.Option(min=1, help="A trial is the best of this many seeds.")
    ] = 1,
    assignments: Assignments = None,
    range_test: Annotated[
        bool,
        typer.Option("--range-test", help="Only show the loss against a rising learning rate."),
    ] = False,
    modules: Modules = None,
    reduction_factor: Annotated[
        int, typer.Option(min=2, help="One trial in this many passes each of Hyperband's checks.")
    ] = 5,
) -> None:
    """Search a recipe's settings with TPE and Hyperband. Run it again to go on."""
    from ecgjax.files import write_csv
    from ecgjax.pipeline.models import get_recipe
    from ecgjax.settings import parse_assignments
    from ecgjax.training import search as searching

    import_modules(modules)
    chosen = get_recipe(recipe, **parse_assignments(assignments or []))
    if range_test:
        table = searching.range_test(chosen)
        file = (out or Path("runs")) / f"{recipe}.range_test.csv"
        write_csv(file, table)
        lowest = table["rate"][table["smoothed"].idxmin()]
        typer.echo(f"The loss is lowest at a rate of {lowest:.2g}; stay well below it. See {file}")
        return

    def show(row: dict[str, Any]) -> None:
        typer.echo("  ".join(f"{key} {value}" for key, value in row.items() if value))

    folder = out or Path("runs", f"{recipe}-search")
    space = parse_assignments(search or [])
    table = searching.tune(chosen, folder, trials, space, show, repeats, reduction_factor)
    show_table(
        "The best trials",
        table[table["state"] == "complete"].nsmallest(5, "value").drop(columns="error"),
    )
    typer.echo(f"The best model is {folder / 'model.npz'}")
