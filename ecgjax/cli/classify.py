"""`ecgjax classify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecgjax.cli.common import Leads, ModelPath, Out, Rate, RecordBatch, Records, Units

if TYPE_CHECKING:
    from ecgjax.record import Recording


def classify(
    records: Records,
    out: Out = Path(),
    fs: Rate = None,
    units: Units = None,
    leads: Leads = None,
    model: ModelPath = None,
    explain: Annotated[
        bool,
        typer.Option("--explain", help="Also draw what drove each label, in NAME.explained.png."),
    ] = False,
) -> None:
    """Name the rhythm: rhythms.csv, and a timeline NAME.rhythm.csv for a record over 10 s."""
    import ecgjax
    from ecgjax.files import atomic_path
    from ecgjax.tasks.registry import model_for

    classifier, rows = model_for("rhythm", model), []

    def work(recording: "Recording") -> None:
        result = ecgjax.classify(recording, model=classifier)
        result.save(out)
        rows.append(result.to_frame())
        if explain:
            with atomic_path(out / f"{recording.name}.explained.png") as scratch:
                result.explain().plot().savefig(scratch)
        typer.echo(result)

    batch = RecordBatch(records, fs, units, leads)
    batch.run(work, lambda: batch.write_table(out / "rhythms.csv", rows))
