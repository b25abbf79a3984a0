"""`ecgjax weights`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ecgjax.cli.common import show_table


def weights(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the set goes.")] = Path("weights"),
    quick: Annotated[
        bool, typer.Option("--quick", help="Small models on simulated records, to try it out.")
    ] = False,
    scores: Annotated[bool, typer.Option(help="End with the scores on test patients.")] = True,
) -> None:
    """Train every model that the verbs use, from ECGJAX_DATA. Run it again to go on after a stop.

    The verbs then take the folder as --model DIR.
    """
    from ecgjax.evaluation.cards import CARDS, card_tables
    from ecgjax.files import write_csv
    from ecgjax.recipes.sequence.folds import cross_validated_tables
    from ecgjax.recipes.weights import train_weights

    def show(name: str, row: dict[str, Any]) -> None:
        typer.echo(f"{name}  " + "  ".join(f"{key} {value:.5g}" for key, value in row.items()))

    models = train_weights(out, quick, show)
    for name, model in models.items():
        typer.echo(f"{model} is in {out / name}.npz")
    if not scores:
        return
    of_cards = card_tables(models, data=["simulated"] if quick else None)
    tables = {name: (CARDS[name].title, table) for name, table in of_cards.items()}
    if not quick:
        for name, table in cross_validated_tables(models["sequence"], models["encoder"]).items():
            tables[f"cross_validated_{name}"] = f"{CARDS[name].title}, cross-validated", table
    atrial = models["electrogram"]
    for name, table in atrial.recipe.evaluate(atrial, "test").items():
        tables[f"electrogram_{name}"] = f"Electrograms: {name}", table
    for name, (title, table) in tables.items():
        show_table(title, table)
        write_csv(out / "scores" / f"{name}.csv", table)
