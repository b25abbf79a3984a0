"""`ecgjax atrial`."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from ecgjax.cli.batch import RecordBatch, one_by_one
from ecgjax.cli.common import Leads, ModelPath, Out, Rate, Records, Shard, Units, command_model

if TYPE_CHECKING:
    from ecgjax.record import Recording
    from ecgjax.tasks.electrogram.result import AtrialActivity


def atrial(
    records: Records,
    out: Out = Path(),
    fs: Rate = None,
    units: Units = None,
    leads: Leads = None,
    model: ModelPath = None,
    shard: Shard = None,
) -> None:
    """Find atrial beats and fibrillation in coronary-sinus electrograms: NAME.atrial.csv.

    The shipped model was trained on simulation, and is not validated on annotated patients.
    """
    import ecgjax
    from ecgjax.leads import coronary_sinus

    finder = command_model("electrogram", model)

    @one_by_one
    def infer(recording: "Recording") -> "AtrialActivity":
        is_by_name = len(coronary_sinus(recording.leads)) == len(recording.leads) or not leads
        return ecgjax.atrial(recording, leads=None if is_by_name else recording.leads, model=finder)

    def save(result: "AtrialActivity") -> None:
        result.save(out)
        typer.echo(result)

    batch = RecordBatch(records, fs, units, leads)
    batch.predict("atrial", finder.fingerprint, out, shard, infer, save)
