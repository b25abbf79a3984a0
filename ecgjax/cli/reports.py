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
            metavar="NOTEBOOK... [-p KEY VALUE]...", help="Names, paths of your own, or `all`."
        ),
    ],
    out: Out = Path("out"),
) -> None:
    """Run notebooks, into DIR/NOTEBOOK: an HTML page, tables and figures.

    -p KEY VALUE sets a notebook's parameter, such as `-p profile standard`. `all` runs every
    thesis's notebook, reusing finished runs, and writes DIR/index.html.
    """
    from ecgjax.reporting.notebooks import parameter_names, run_notebook
    from ecgjax.reporting.theses import THESES, write_index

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
    is_all = "all" in notebooks
    notebooks = [name for word in notebooks for name in (THESES if word == "all" else [word])]
    # Among several notebooks, a parameter goes to those that have it.
    known = {key for name in THESES for key in parameter_names(name)} if is_all else set()
    if is_all and (unknown := set(parameters) - known):
        raise InputError(f"no parameter {min(unknown)!r}; choose from {', '.join(sorted(known))}")
    outcomes: dict[str, str | None] = {}
    for notebook in dict.fromkeys(notebooks):
        name = Path(notebook).stem
        try:
            own = parameter_names(notebook) if is_all else parameters
            given = {key: value for key, value in parameters.items() if key in own}
            typer.echo(run_notebook(notebook, out / name, given))
            outcomes[name] = None
        except (EcgjaxError, OSError) as error:
            outcomes[name] = complain(error)
    if is_all:
        typer.echo(write_index(outcomes, out))
    if any(outcomes.values()):
        raise typer.Exit(1)


def demo(out: Out = Path("ecgjax-demo")) -> None:
    """Report on a real ECG, then train a small model and report on that. Needs no network."""
    from ecgjax.demo import run_demo

    run_demo(out, typer.echo)
