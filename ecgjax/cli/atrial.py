"""`ecgjax atrial`."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from ecgjax.cli.common import Leads, ModelPath, Out, Rate, RecordBatch, Records, Units

if TYPE_CHECKING:
    from ecgjax.record import Recording


def atrial(
    records: Records,
    out: Out = Path(),
    fs: Rate = None,
    units: Units = None,
    leads: Leads = None,
    model: ModelPath = None,
) -> None:
    """Find atrial beats and fibrillation in coronary-sinus electrograms: NAME.atrial.csv.

    The shipped model was trained on simulation, and is not validated on annotated patients.
    """
    import ecgjax
    from ecgjax.leads import coronary_sinus
    from ecgjax.tasks.registry import model_for

    finder = model_for("electrogram", model)

    def work(recording: "Recording") -> None:
        is_by_name = len(coronary_sinus(recording.leads)) == len(recording.leads) or not leads
        result = ecgjax.atrial(
            recording, leads=None if is_by_name else recording.leads, model=finder
        )
        result.save(out)
        typer.echo(result)

    RecordBatch(records, fs, units, leads).run(work)
