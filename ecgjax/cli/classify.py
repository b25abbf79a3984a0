"""`ecgjax classify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecgjax.cli.batch import RecordBatch, Rows, one_by_one
from ecgjax.cli.common import Leads, ModelPath, Out, Rate, Records, Shard, Units, command_model

if TYPE_CHECKING:
    from ecgjax.tasks.rhythm.result import Rhythm


def classify(
    records: Records,
    out: Out = Path(),
    fs: Rate = None,
    units: Units = None,
    leads: Leads = None,
    model: ModelPath = None,
    shard: Shard = None,
    explain: Annotated[
        bool,
        typer.Option("--explain", help="Also draw what drove each label, in NAME.explained.png."),
    ] = False,
) -> None:
    """Name the rhythm: rhythms.csv, and a timeline NAME.rhythm.csv for a record over 10 s."""
    import ecgjax
    from ecgjax.files import atomic_path

    classifier = command_model("rhythm", model)
    infer = one_by_one(lambda recording: ecgjax.classify(recording, model=classifier))

    def save(result: "Rhythm") -> Rows:
        result.save(out)
        if explain:
            with atomic_path(out / f"{result.record.name}.explained.png") as scratch:
                result.explain().plot().savefig(scratch)
        typer.echo(result)
        return {"rhythms": result.to_frame()}

    settings = classifier.fingerprint, explain
    RecordBatch(records, fs, units, leads).predict("classify", settings, out, shard, infer, save)
