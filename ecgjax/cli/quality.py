"""`ecgjax quality`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecgjax.cli.batch import RecordBatch, Rows
from ecgjax.cli.common import Leads, ModelPath, Out, Rate, Records, Shard, Units, command_model

if TYPE_CHECKING:
    from ecgjax.tasks.quality.result import Quality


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
    shard: Shard = None,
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

    grader = command_model("quality", model)
    options: Any = {"thresholds": thresholds, "stride": stride, "clean": clean}

    def infer(recordings: list[Any]) -> list["Quality"]:
        return ecgjax.quality(recordings, model=grader, **options)

    def save(result: "Quality") -> Rows:
        result.save(out, step)
        typer.echo(result)
        return {"quality": pd.DataFrame([result.summary()])}

    settings = grader.fingerprint, step, options
    RecordBatch(records, fs, units, leads).predict("quality", settings, out, shard, infer, save)
