"""`ecgjax delineate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecgjax.cli.batch import RecordBatch
from ecgjax.cli.common import Leads, ModelPath, Out, Rate, Records, Shard, Units, command_model

if TYPE_CHECKING:
    from ecgjax.tasks.delineation.result import Delineation


def delineate(
    records: Records,
    out: Out = Path(),
    fs: Rate = None,
    units: Units = None,
    leads: Leads = None,
    model: ModelPath = None,
    shard: Shard = None,
    wfdb: Annotated[
        bool, typer.Option("--wfdb", help="Also write WFDB annotations, NAME.wave.")
    ] = False,
    grade: Annotated[bool, typer.Option(help="Flag beats in unusable signal.")] = True,
) -> None:
    """Mark P, QRS and T, and measure each beat: NAME.waves.csv and NAME.beats.csv."""
    import ecgjax

    delineator = command_model("delineation", model)

    def infer(recordings: list[Any]) -> list["Delineation"]:
        return ecgjax.delineate(recordings, model=delineator, grade=grade)

    def save(result: "Delineation") -> None:
        result.save(out, wfdb=wfdb)
        typer.echo(result)

    settings = delineator.fingerprint, wfdb, grade
    RecordBatch(records, fs, units, leads).predict("delineate", settings, out, shard, infer, save)
