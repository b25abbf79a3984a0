"""`ecgjax delineate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecgjax.cli.common import Leads, ModelPath, Out, Rate, RecordBatch, Records, Units

if TYPE_CHECKING:
    from ecgjax.record import Recording


def delineate(
    records: Records,
    out: Out = Path(),
    fs: Rate = None,
    units: Units = None,
    leads: Leads = None,
    model: ModelPath = None,
    wfdb: Annotated[
        bool, typer.Option("--wfdb", help="Also write WFDB annotations, NAME.wave.")
    ] = False,
    grade: Annotated[bool, typer.Option(help="Flag beats in unusable signal.")] = True,
) -> None:
    """Mark P, QRS and T, and measure each beat: NAME.waves.csv and NAME.beats.csv."""
    import ecgjax
    from ecgjax.tasks.registry import model_for

    delineator = model_for("delineation", model)

    def work(recording: "Recording") -> None:
        result = ecgjax.delineate(recording, model=delineator, grade=grade)
        result.save(out, wfdb=wfdb)
        typer.echo(result)

    RecordBatch(records, fs, units, leads).run(work)
