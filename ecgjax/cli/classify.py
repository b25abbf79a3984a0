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
    import pandas as pd

    import ecgjax
    from ecgjax.files import atomic_path, write_csv
    from ecgjax.tasks.registry import model_for

    classifier, rows = model_for("rhythm", model), []

    def work(recording: "Recording") -> None:
        result = ecgjax.classify(recording, model=classifier)
        rows.append(result.to_frame().round(6))
        if len(result.timeline) > 1:
            write_csv(out / f"{recording.name}.rhythm.csv", result.timeline.round(4))
        if explain:
            with atomic_path(out / f"{recording.name}.explained.png") as scratch:
                result.explain().plot().savefig(scratch)
        typer.echo(result)

    def finish() -> None:
        if rows:
            write_csv(out / "rhythms.csv", pd.concat(rows))

    RecordBatch(records, fs, units, leads).run(work, finish)
