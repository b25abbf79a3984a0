"""`ecgjax quality`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecgjax.cli.common import Leads, ModelPath, Out, Rate, RecordBatch, Records, Units

if TYPE_CHECKING:
    from ecgjax.record import Recording


def quality(
    records: Records,
    out: Out = Path(),
    step: Annotated[
        float | None,
        typer.Option(metavar="S", help="A row per S seconds, not per run of one grade."),
    ] = None,
    fs: Rate = None,
    units: Units = None,
    leads: Leads = None,
    model: ModelPath = None,
    thresholds: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOWER UPPER", help="The scores from which grades 2 and 3 start."),
    ] = None,
    stride: Annotated[
        float | None, typer.Option(metavar="S", help="Between a window model's windows.")
    ] = None,
    clean: Annotated[
        bool | None, typer.Option(help="Whether a window model filters the signal first.")
    ] = None,
) -> None:
    """Grade each stretch 1, 2 or 3: NAME.quality.csv, and quality.csv for all records."""
    import pandas as pd

    import ecgjax
    from ecgjax.tasks.registry import model_for

    grader, rows = model_for("quality", model), []

    def work(recording: "Recording") -> None:
        result = ecgjax.quality(
            recording, model=grader, thresholds=thresholds, stride=stride, clean=clean
        )
        result.save(out, step)
        rows.append(pd.DataFrame([result.summary()]))
        typer.echo(result)

    batch = RecordBatch(records, fs, units, leads)
    batch.run(work, lambda: batch.write_table(out / "quality.csv", rows))
