"""`ecgjax analyze`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecgjax.cli.common import Leads, ModelPath, Out, Rate, RecordBatch, Records, Units

if TYPE_CHECKING:
    from ecgjax.record import Recording


def analyze(
    records: Records,
    out: Out = Path(),
    fs: Rate = None,
    units: Units = None,
    leads: Leads = None,
    model: ModelPath = None,
    html: Annotated[bool, typer.Option(help="Write the pages; --no-html is quicker.")] = True,
    keep_identifiers: Annotated[
        bool, typer.Option("--keep-identifiers", help="Show the file's patient id and dates.")
    ] = False,
) -> None:
    """Everything that applies: NAME.html, NAME.json, the tables, and index.html for many."""
    import pandas as pd

    import ecgjax
    from ecgjax.analysis.findings import findings_of
    from ecgjax.files import require_ours
    from ecgjax.reporting.pages import GENERATOR
    from ecgjax.reporting.records import write_index, write_report

    own_model = ecgjax.load_model(model) if model else None
    batch = RecordBatch(records, fs, units, leads, reserved=["index"])
    tables: dict[str, list[pd.DataFrame]] = {"measurements": [], "rhythms": [], "quality": []}

    def work(recording: "Recording") -> None:
        if html:
            require_ours(out / f"{recording.name}.html", GENERATOR)
        result = ecgjax.analyze(recording, model=own_model)
        result.save(out, identifiers=keep_identifiers)
        typer.echo(result)
        if result.rhythm and result.quality:
            tables["rhythms"].append(result.rhythm.to_frame())
            tables["quality"].append(pd.DataFrame([result.quality.summary()]))
        if html:
            typer.echo(f"  {write_report(findings_of(result, keep_identifiers), out)}")
        tables["measurements"].append(result.to_frame())

    def finish() -> None:
        whole = {name: batch.write_table(out / f"{name}.csv", own) for name, own in tables.items()}
        is_many = len(whole["measurements"]) + len(batch.failures) > 1
        if html and (is_many or any(path.is_dir() for path in records)):
            typer.echo(write_index(whole["measurements"], batch.failures, out))

    batch.run(work, finish)
