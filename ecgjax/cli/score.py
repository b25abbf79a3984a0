"""`ecgjax score`."""

from pathlib import Path
from typing import Annotated

import typer

from ecgjax.cli.common import Leads, ModelPath, Modules, Out, Records, complain, show_table
from ecgjax.inference.modules import import_modules

_SHOWN = ["record", "qrs_se", "qrs_ppv", "v_se", "v_ppv", "s_se", "s_ppv"]


def score(
    records: Records,
    out: Out = Path(),
    test: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Score the annotation files in this folder, not ecgjax."),
    ] = None,
    annotator: Annotated[
        str | None, typer.Option(metavar="EXT", help="Their extension; holter by default.")
    ] = None,
    start: Annotated[
        float, typer.Option(metavar="S", help="The seconds of learning that are not scored.")
    ] = 300.0,
    leads: Leads = None,
    model: ModelPath = None,
    modules: Modules = None,
) -> None:
    """Score beats, runs and episodes against each record's .atr, as EC57 does: ec57.csv."""
    import ecgjax
    from ecgjax.files import write_result

    import_modules(modules)
    names, failures = leads and [name.strip() for own in leads for name in own.split(",")], []
    table = ecgjax.score(
        records,
        test=test,
        annotator=annotator,
        model=model,
        leads=names,
        start=start,
        on_error=lambda error: failures.append(complain(error)),
    )
    if len(table):
        write_result(out / "ec57.csv", table, decimals=6)
        show_table(str(out / "ec57.csv"), table[_SHOWN])
        if paced := table["record"][table["paced"].fillna(False)].tolist():
            typer.echo(f"Gross and average leave out the paced records: {', '.join(paced)}")
    if failures:
        raise typer.Exit(1)
