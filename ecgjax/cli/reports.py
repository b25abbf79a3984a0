"""`ecgjax report` and `ecgjax demo`."""

from pathlib import Path
from typing import Annotated

import typer

from ecgjax.cli.common import Out, complain
from ecgjax.errors import EcgjaxError, InputError


def report(
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="NOTEBOOK... [-p KEY VALUE]...", help="Names, or paths of your own."
        ),
    ],
    out: Out = Path("out"),
) -> None:
    """Run notebooks, into DIR/NOTEBOOK: an HTML page, tables and figures.

    -p KEY VALUE sets a notebook's parameter, such as `-p profile standard`.
    """
    from ecgjax.reporting import run_notebook

    notebooks, parameters = [], {}
    rest = iter(words)
    for word in rest:
        if word in ("-p", "--parameter"):
            key, value = next(rest, None), next(rest, None)
            if key is None or value is None:
                raise InputError("-p is incomplete; write it as -p KEY VALUE")
            parameters[key] = value
        else:
            notebooks.append(word)
    if not notebooks:
        raise InputError("no notebook given; name one, such as delineation")
    failed = False
    for notebook in notebooks:
        try:
            typer.echo(run_notebook(notebook, out / Path(notebook).stem, parameters))
        except EcgjaxError as error:
            complain(error)
            failed = True
    if failed:
        raise typer.Exit(1)


def demo(out: Out = Path("ecgjax-demo")) -> None:
    """Measure a real ECG, train a small model and make a report. Needs no network."""
    from ecgjax.demo import run_demo

    run_demo(out, typer.echo)
